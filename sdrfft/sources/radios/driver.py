"""What each kind of radio provides. Its frequencies are the radio's own, after any converter."""

from typing import Protocol

from ..base import Gain, Source, SourceOptions
from .capabilities import Capabilities

SETTLE = 0.05  # seconds


class Driver(Source, Protocol):
    """Made from a spec and the options, by its module's `connect`, which changes nothing in the radio."""

    capabilities: Capabilities
    # These hold after `configure`, as does `info`:
    gain: Gain  # as accepted
    burst: float  # seconds of samples that the radio hands over at once
    tune_time: float  # seconds that the radio may need after `tune` has returned

    @property
    def busy_until(self) -> float:
        """When the radio should have obeyed all commands so far, on the monotonic clock."""

    @property
    def taken(self) -> float:
        """When the last sample given out was taken, on the monotonic clock. It lags while a backlog is read."""

    def configure(self, options: SourceOptions) -> None:
        """Set the radio up, with options that have been held against its capabilities."""

    def tune(self, center_freq: float) -> float:
        """Between two events. Returns the frequency obtained."""

    def set_gain(self, gain: Gain) -> None:
        """Between two events."""


def settle_time(options: SourceOptions) -> float:
    return SETTLE if options.settle is None else options.settle
