"""The job of turning frames into power: everything that decides its result, and the records that it keeps."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .entry import largest_window, window_gain
from .plan import Plan, root_of

# The precision is chosen for each run of this many frames, counted from the start of a spectrum.
RUN = 16
SILENCE_DB = -200.0

_COUNTS = ("clipped", "clipped_before", "nonfinite", "nonfinite_before")
# What is known of a frame once it has entered. The layout is the C kernels' too.
#   exponent: its words stand for `word × 2**exponent` of full scale
#   level: at 16 and 32 bits, its largest component is at least `2**(level - 1)` of full scale
#   inexact: whether entering rounded it
#   clipped, nonfinite: among its newest `hop` samples; `_before`: among the others, which overlap the frame before
HEAD = np.dtype([(name, "i4") for name in ("exponent", "level", "inexact", *_COUNTS)])
# What is known of a spectrum, or of a piece of one. The layout is the C kernels' too.
#   noise, spur: the expected error power in one bin, and the bound on it, gathered over frames as the power is
#   wide: runs computed at 32 bits
#   near_floor: runs that came too near the floor of 16 or 24 bits. See `power.run_power`
#   clipped, nonfinite: summed over frames; `_before`: the first frame's
TALLY = np.dtype([(name, "f8") for name in ("noise", "spur", "wide", "near_floor", *_COUNTS)])


@dataclass(frozen=True)
class Width:
    """What a job is at one precision."""

    plan: Plan
    gain: float  # the factor by which the window is stored
    power_scale: float  # brings its power to the job's own gain
    entry_noise: float  # the error power that an inexact entry leaves in one bin, in the unit of `SCALE`
    entry_reach: float  # the bound on that error's magnitude
    frames_a_transform: int


@dataclass(frozen=True, eq=False)
class Job:
    plan: Plan  # at 16 bits
    hop: int
    window: np.ndarray | None = None  # None is rectangular
    precision: int | str = "auto"
    hold: str | None = None  # "max" or "min" in place of the sum
    remove_dc: bool = False
    bits: int | None = None  # where full scale is not that of the samples' dtype
    real: bool = False  # all samples will be real
    _widths: dict[int, Width] = field(default_factory=dict, init=False, repr=False)

    @property
    def precisions(self) -> tuple[int, ...]:
        """The narrower first."""
        return (24, 32) if self.precision == "auto" else (int(self.precision),)

    def frames_a_transform(self, precision: int) -> int:
        """Two real frames can be one complex one, where only the sum of their powers counts."""
        return 2 if precision == 24 and self.real and not self.hold else 1

    def at(self, precision: int) -> Width:
        if precision not in self._widths:
            self._widths[precision] = self._width(replace(self.plan, precision=precision))
        return self._widths[precision]

    def _width(self, plan: Plan) -> Width:
        """The errors are those of rounding the samples, the window, and their product."""
        size, taper = plan.size, np.broadcast_to(1.0, plan.size) if self.window is None else self.window
        weight = float(np.abs(taper).mean())
        if plan.precision == 24:
            gain = largest_window(taper, root_of(plan))
            reach = size * (math.sqrt(0.5) + 0.5 + 3 * gain * weight / 2**24)
            return Width(plan, gain, (self.gain / gain) ** 2, size * 1.25, reach, self.frames_a_transform(24))
        noise, roundings = (1.0, 1.0) if self.window is None else (1.25, 2 + self.gain * weight)
        return Width(plan, self.gain, 1.0, size * noise, size * roundings * math.sqrt(0.5), 1)

    @cached_property
    def gain(self) -> float:
        """The factor that the window adds to every amplitude, which the levels must divide out."""
        return 1.0 if self.window is None else window_gain(self.window, root_of(self.plan))

    @cached_property
    def window_sum(self) -> float:
        return float(self.plan.size if self.window is None else np.cumsum(self.window)[-1])

    def span(self, frames: int) -> int:
        """The samples that this many consecutive frames cover."""
        return self.plan.size + (frames - 1) * self.hop if frames else 0

    def full_scale_bits(self, dtype: np.dtype) -> int:
        """Full scale is `2**this`, for samples as `signed` gives them."""
        return scale_of(dtype, self.bits)[0]

    def rails(self, dtype: np.dtype) -> tuple[int, int]:
        """Integer samples at or beyond these, as `signed` gives them, count as clipped."""
        return scale_of(dtype, self.bits)[1:]


def scale_of(dtype: np.dtype, bits: int | None) -> tuple[int, int, int]:
    """`Job.full_scale_bits`, and then `Job.rails`."""
    if dtype.kind == "u":
        return 8, -255, 255
    top = 0 if dtype.kind == "f" else (bits or 8 * dtype.itemsize) - 1
    return top, -(1 << top), (1 << top) - 1


def signed(samples: np.ndarray) -> np.ndarray:
    """Unsigned bytes have their zero at 127.5, which twice the value makes exact."""
    return 2 * samples.astype(np.int16) - 255 if samples.dtype.kind == "u" else samples
