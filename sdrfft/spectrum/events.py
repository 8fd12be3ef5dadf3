"""An event: a signal that was on the air. It is a dict here, and a JSON object on the feed and in files."""

from typing import Any

Event = dict[str, Any]
Span = tuple[int, int]  # a first sample, and the one after the last

VERSION = 1
COUNTS = ("first_sample", "samples")
NUMBERS = ("time", "duration", "low_freq", "high_freq", "peak_freq", "peak_db", "snr_db")
ASSUMED_RATE = 1e6  # turns the hang time, --before and --after into samples, where no rate is known


def span_of(event: Event) -> Span:
    return event["first_sample"], event["first_sample"] + event["samples"]
