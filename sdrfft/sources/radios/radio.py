"""What the tunable sources share."""

import math
import time

from ..._errors import UsageError
from ..base import Missed, Source, SourceOptions
from ..excerpt import check_stream_options, excerpt
from ..live import shed
from .sweep import Sweeper
from .tuner import Radio

SETTLE = 0.05  # seconds


def check_radio_options(name: str, options: SourceOptions) -> None:
    check_stream_options(name, options)
    for flag, value in [("--gain", options.gain), ("--ppm", options.ppm), ("--center", options.center_freq)]:
        if value is not None and not math.isfinite(value):
            raise UsageError(f"{flag} is {value}: give a finite number")
    if options.sample_rate is not None and not 0 < options.sample_rate < math.inf:
        raise UsageError(f"--rate is {options.sample_rate:g}: give a rate above 0, such as 2.4M")
    if not 0 <= settle_time(options) <= 10:
        raise UsageError(f"--settle is {options.settle:g}: give from 0 to 10 seconds")
    if options.crop is not None and not (options.sweep and 0 <= options.crop <= 0.9):
        raise UsageError("--crop is the fraction of each hop that --sweep leaves out: give both, with 0 to 0.9")
    if options.sweep and not 0 <= options.sweep[0] < options.sweep[1] < math.inf:
        raise UsageError("--sweep goes from a lower frequency to a higher one, as in 88M:108M")
    if options.sweep and options.center_freq is not None:
        raise UsageError("--sweep sets the centre frequency itself: leave --center out")


def settle_time(options: SourceOptions) -> float:
    return SETTLE if options.settle is None else options.settle


def estimate_gap(last_heard: float, sample_rate: float | None, arrived: int) -> Missed:
    """What a source with no index lost between `last_heard`, on the monotonic clock, and `arrived` new samples."""
    return Missed(max(1, round((time.monotonic() - last_heard) * (sample_rate or 0.0)) - arrived))


def serve(radio: Radio, options: SourceOptions) -> Source:
    """An open radio as the block reads it."""
    source: Source = radio
    if options.sweep:
        source = Sweeper(radio, options.sweep, settle_time(options), options.crop)
    return shed(excerpt(source, options))
