"""The job of turning frames into power: everything that decides its result, and the records that it keeps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .entry import window_gain
from .plan import Plan, root_of

# The precision is chosen for each run of this many frames, counted from the start of a spectrum.
RUN = 16
SILENCE_DB = -200.0

# What is known of a frame once it has entered. The layout is the C kernels' too.
#   exponent: its words stand for `word × 2**exponent` of full scale
#   inexact: whether entering rounded it
#   clipped, nonfinite: among its newest `hop` samples; `_before`: among the others, which overlap the frame before
HEAD = np.dtype(
    [(name, "i4") for name in ("exponent", "inexact", "clipped", "clipped_before", "nonfinite", "nonfinite_before")]
)
# What is known of a spectrum, or of a piece of one. The layout is the C kernels' too.
#   noise, spur: the expected error power in one bin, and the bound on it, gathered over frames as the power is
#   wide: runs computed at 32 bits; shallow: runs left at 16 bits that needed 32
#   clipped, nonfinite: summed over frames; `_before`: the first frame's
TALLY = np.dtype([(name, "f8") for name in ("noise", "spur", "wide", "shallow", *(HEAD.names or ())[2:])])


@dataclass(frozen=True, eq=False)
class Job:
    plan: Plan  # at 16 bits
    hop: int
    window: np.ndarray | None = None  # None is rectangular
    precision: int | str = "auto"
    hold: str | None = None  # "max" or "min" in place of the sum
    remove_dc: bool = False
    bits: int | None = None  # where full scale is not that of the samples' dtype

    @property
    def precisions(self) -> tuple[int, ...]:
        """The one that runs first, then the one that may redo it."""
        return (16, 32) if self.precision == "auto" else (int(self.precision),)

    def plan_at(self, precision: int) -> Plan:
        return self.plan if precision == 16 else self._wide_plan

    @cached_property
    def _wide_plan(self) -> Plan:
        return replace(self.plan, precision=32)

    @cached_property
    def gain(self) -> float:
        """The factor by which the window is stored, which the levels must divide out."""
        return 1.0 if self.window is None else window_gain(self.window, root_of(self.plan))

    @property
    def entry_noise(self) -> float:
        """The error power that an inexact entry leaves in one bin, in the unit of `SCALE`."""
        return self.plan.size * (1.0 if self.window is None else 1.25)  # the window's own table is rounded too

    @cached_property
    def entry_reach(self) -> float:
        """The bound on that error's magnitude: from rounding the samples, the window, and their product."""
        roundings = 1.0 if self.window is None else 2 + self.gain * float(np.abs(self.window).mean())
        return self.plan.size * roundings * 0.5**0.5

    def span(self, frames: int) -> int:
        """The samples that this many consecutive frames cover."""
        return self.plan.size + (frames - 1) * self.hop if frames else 0

    def full_scale_bits(self, dtype: np.dtype) -> int:
        """Full scale is `2**this`, for samples as `signed` gives them."""
        if dtype.kind == "f":
            return 0
        return 8 if dtype.kind == "u" else (self.bits or 8 * dtype.itemsize) - 1

    def rails(self, dtype: np.dtype) -> tuple[int, int]:
        """Integer samples at or beyond these, as `signed` gives them, count as clipped."""
        top = 1 << self.full_scale_bits(dtype)
        return (-255, 255) if dtype.kind == "u" else (-top, top - 1)


def signed(samples: np.ndarray) -> np.ndarray:
    """Unsigned bytes have their zero at 127.5, which twice the value makes exact."""
    return 2 * samples.astype(np.int16) - 255 if samples.dtype.kind == "u" else samples
