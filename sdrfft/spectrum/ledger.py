"""The account of every sample, and the clock that they keep."""

from dataclasses import dataclass
from typing import Any, NamedTuple

LARGEST_COUNT = 1 << 62  # of frames or samples. No stream gets this far, and int64 holds it with room to spare.


@dataclass(eq=False)
class Ledger:
    """`samples` is the sum of the used, dropped, skipped and tail ones."""

    samples: int = 0
    frames: int = 0
    spectra: int = 0
    samples_used: int = 0
    samples_dropped: int = 0
    samples_skipped: int = 0
    samples_tail: int = 0
    samples_missed: int = 0
    gaps: int = 0
    clipped: int = 0
    samples_nonfinite: int = 0
    spectra_at_32_bits: int = 0

    @property
    def position(self) -> int:
        """The index of the next sample on the source's clock."""
        return self.samples + self.samples_missed

    @property
    def pending(self) -> int:
        """Samples that have no fate yet."""
        return self.samples - self.samples_used - self.samples_dropped - self.samples_skipped - self.samples_tail


class Clock(NamedTuple):
    """With no known rate, it ticks once a sample."""

    sample_rate: float | None
    anchor_sample: int
    anchor_time: float

    def time_at(self, sample: Any) -> Any:
        """Of one sample, or of an array of them."""
        return self.anchor_time + (sample - self.anchor_sample) / (self.sample_rate or 1.0)

    def reset(self, sample: int, sample_rate: float | None, time: float | None) -> "Clock":
        """The clock from `sample` on. The first rate that is known holds for the samples before it too."""
        if time is None and self.sample_rate is None:
            return Clock(sample_rate, self.anchor_sample, self.anchor_time)
        return Clock(sample_rate, sample, self.time_at(sample) if time is None else time)
