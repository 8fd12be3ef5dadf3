"""The job of turning frames into power: everything that decides its result, and the records that it keeps."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .entry import fold, largest_window, window_gain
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
    taps: int = 1  # of a polyphase filter bank: a frame and its window are this many times the size, and are folded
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
        size, envelope = plan.size, self._envelope
        if plan.precision == 24:
            gain = largest_window(envelope, root_of(plan))
            gain = gain if self.taps == 1 else math.floor(gain) * self.gain
            reach = size * (
                math.sqrt(0.5) + 0.5 + (self.taps + 2) * gain * float(envelope.mean()) / self._fold_gain / 2**24
            )
            return Width(plan, gain, (self.gain / gain) ** 2, size * 1.25, reach, self.frames_a_transform(24))
        noise, roundings = (1.0, 1.0) if self.taper is None else (1.25, 2 + self.gain * float(envelope.mean()))
        return Width(plan, self.gain, 1.0, size * noise, size * roundings * math.sqrt(0.5), 1)

    @property
    def length(self) -> int:
        """The samples in a frame."""
        return self.taps * self.plan.size

    @property
    def taper(self) -> np.ndarray | None:
        """The window that is applied in fixed point. A filter bank's is applied by its fold, before that."""
        return self.window if self.taps == 1 else None

    @cached_property
    def weights(self) -> np.ndarray | None:
        """The window, for the mean and the fold. No folded sample is larger than its frame's peak."""
        return self.window if self.window is None or self.taps == 1 else self.window * self._fold_gain

    @cached_property
    def _fold_gain(self) -> float:
        return 1.0 if self.taps == 1 or self.window is None else 1 / float(fold(np.abs(self.window), self.taps).max())

    @property
    def _envelope(self) -> np.ndarray:
        """The most that each sample of the transform's input can be, for a frame whose peak is 1."""
        return np.broadcast_to(1.0, self.plan.size) if self.weights is None else fold(np.abs(self.weights), self.taps)

    @cached_property
    def gain(self) -> float:
        """The factor that the window adds to every amplitude, which the levels must divide out."""
        return self._fold_gain if self.taper is None else window_gain(self.taper, root_of(self.plan))

    @cached_property
    def window_sum(self) -> float:
        return float(self.length if self.weights is None else np.cumsum(self.weights)[-1])

    def span(self, frames: int) -> int:
        """The samples that this many consecutive frames cover."""
        return self.length + (frames - 1) * self.hop if frames else 0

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
