"""How samples enter the transform: scaled by a power of two for each frame, and windowed."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .arithmetic import each_block, headroom, peak, round_half_away, round_half_up, word_type
from .schedule import FILL, top_bits
from .stage import FftStage
from .tree import Branch

# Anything larger counts as infinite, so that its square is finite.
LARGEST_SAMPLE = 1e100
# The job scales no frame up further, so that the factor is a float. Such a frame has no power that a float can hold.
MOST_UPSHIFT = 900
# Scaled up by more bits than this, samples end in so many zeros that windowing them meets ties often.
RARE_TIES_UPSHIFT = 4


@dataclass(frozen=True)
class Entered:
    words: np.ndarray  # integers (..., N, 2)
    exponent: np.ndarray  # (...): the samples are `words × 2**exponent`
    rounded: np.ndarray  # (...): whether that may have lost bits


def first_stages(root: Branch) -> list[FftStage]:
    return [branch.stages[0] for branch in root.kinds() if not branch.children]


def entry_limit(root: Branch) -> int:
    """The largest component that every partial DFT of the tree takes."""
    if root.stages[0].precision == 24:
        return int(_mean_magnitude(root) * math.sqrt(0.5))
    return min(stage.input_limit for stage in first_stages(root))


def _mean_magnitude(root: Branch) -> float:
    """At 24 bits, the most that the inputs of any first butterfly may have."""
    return FILL * 2 ** top_bits(root) / root.size


def plain_radix(root: Branch) -> int | None:
    """The radix that every partial DFT starts with, if that stage needs no multiplier."""
    radices = {stage.radix if stage.plain else None for stage in first_stages(root)}
    return radices.pop() if len(radices) == 1 else None


def enter(frames: np.ndarray, limit: int, scale_up: bool, most_bits: int = MOST_UPSHIFT) -> Entered:
    """Fit signed integers or finite floats, shaped (..., N, 2), within `limit`.

    Integers that fit already, a lone `-limit - 1` included, are scaled up only on request. That loses nothing.
    """
    values = frames.astype(np.float64)
    top = peak(values)
    up = np.minimum(headroom(top, limit), most_bits)
    if frames.dtype.kind == "f":
        rounded = top > 0
    else:
        rounded = (values.max(axis=(-2, -1)) > limit) | (top > limit + 1)
        up = np.where(rounded, up, np.maximum(up, 0) * scale_up)
    words = np.rint(np.ldexp(values, each_block(up).astype(np.int32))).astype(np.int64)
    return Entered(words, -up, rounded)


def level_of(peak: np.ndarray) -> np.ndarray:
    """An exponent that `enter_by_magnitude` is sure to reach, from a frame's largest component."""
    return np.frexp(peak * (1 - 2**-20))[1]


def weighted_mean(values: np.ndarray, window: np.ndarray | None, window_sum: float) -> np.ndarray:
    """Of each frame, shaped (..., 1, 2). Taking it off empties the centre bin, and adds no other signal's leakage.

    The order of the sums is part of the specification: every 16th sample in turn, and then those sums in turn.
    """
    *frames, size, _ = values.shape
    terms = np.zeros((*frames, -(-size // 16) * 16, 2))
    terms[..., :size, :] = values if window is None else values * window[:, None]
    sums = np.cumsum(terms.reshape(*frames, -1, 16, 2), axis=-3)[..., -1, :, :]
    return np.cumsum(sums, axis=-2)[..., -1:, :] / window_sum


def fold(values: np.ndarray, taps: int, axis: int = 0) -> np.ndarray:
    """The sum of `taps` equal pieces, added in turn."""
    return reduce(np.add, np.split(values, taps, axis))


def enter_by_magnitude(values: np.ndarray, mean: Any, table: np.ndarray, weights: np.ndarray | None) -> Entered:
    """The way in at 24 bits, for float64 (..., N, 2): scaled to a magnitude under 1, and then times the window.

    Samples keep 24 significant bits, and the peak is measured in float32. The mean goes off in two such pieces.
    A frame that is longer than the table is first multiplied by its `weights` and folded, in float32 too.
    """
    coarse = np.maximum(np.frexp(peak(values))[1], -MOST_UPSHIFT)  # so that float32 has the range
    values, mean = np.ldexp(values, -each_block(coarse)), np.ldexp(mean, -each_block(coarse))
    high = mean.astype(np.float32)
    x = (values - high).astype(np.float32) - (mean - high).astype(np.float32)
    top = (x[..., 0] * x[..., 0] + x[..., 1] * x[..., 1]).max(axis=-1)
    fine = -(-np.frexp(top)[1] // 2)
    if weights is not None and len(weights) > len(table):
        x = fold(x * weights.astype(np.float32)[:, None], len(weights) // len(table), -2)
    words = np.rint(np.ldexp(x.astype(np.float64), -each_block(fine)) * table[:, None]).astype(np.int64)
    return Entered(words, np.where(top > 0, coarse + fine, 0), top > 0)


def largest_window(window: np.ndarray, root: Branch) -> float:
    """The factor by which a window is stored for a 24-bit tree: as large as its first stages allow."""
    radices = {stage.radix for stage in first_stages(root)}
    sums = {r: np.abs(window).reshape(r, -1).cumsum(axis=0)[-1].max() for r in radices}
    return float(_mean_magnitude(root) * min(r / total for r, total in sums.items()))


def window_gain(window: np.ndarray, root: Branch) -> float:
    """The factor by which a window is stored, for a 16-bit tree.

    Where the first stage only adds, the window leaves it room: that stage then loses no bit, and runs at the working
    width. The samples that one of its butterflies adds lie N/r apart, so a tapered window needs little room.
    """
    gain = 32767 / np.abs(window).max()
    if radix := plain_radix(root):
        room = min(stage.limit or 32767 for stage in first_stages(root)) - radix
        gain = min(gain, room / np.abs(window).reshape(radix, -1).cumsum(axis=0)[-1].max())
    return float(gain) / 32768


def window_table(window: np.ndarray, gain: float, precision: int) -> np.ndarray:
    """The window as Q15 or Q31 integers, once for each component: (N, 2)."""
    table = np.rint(window * math.ldexp(gain, precision - 1)).astype(word_type(precision))
    return np.stack([table, table], -1)


def apply_window(entered: Entered, table: np.ndarray) -> np.ndarray:
    products, shift = entered.words * table, 8 * table.itemsize - 1
    ties_are_common = ~entered.rounded & (-entered.exponent > RARE_TIES_UPSHIFT) & (table.itemsize == 2)
    return np.where(each_block(ties_are_common), round_half_away(products, shift), round_half_up(products, shift))
