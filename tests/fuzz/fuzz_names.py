"""Fuzz the parsers of file names, frequencies and durations."""

import contextlib
import math
import os

import harness

from sdrfft._errors import UsageError
from sdrfft._units import parse_duration, parse_frequency
from tests.sources.recordings import NAMES, check_name


def check(data):
    text = os.fsdecode(data[:255])
    check_name(text)
    for parse in (parse_frequency, parse_duration):
        with contextlib.suppress(UsageError):
            assert math.isfinite(parse(text))


if __name__ == "__main__":
    harness.fuzz(check, [name.encode() for name in [*NAMES, "2.4e6 MS/s", "1h30m", "1:02:03.5"]])
