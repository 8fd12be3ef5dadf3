"""Blocks of words with their exponent, and the account of rounding that travels with them."""

from dataclasses import dataclass

import numpy as np

from .stage import FftStage

# What a block carries beside its words. The layout is the C kernels' too.
#   exponent: the words stand for `word × 2**exponent`, counted from the frame as it entered the transform
#   noise: the expected rounding error power in one word, in sixths (a rounding to integers adds 1/12 a component)
#   reach: the bound on one word's error magnitude
#   saturated: components that a fixed schedule has cut off
SCALE = np.dtype([("exponent", "i4"), ("noise", "f4"), ("reach", "f4"), ("saturated", "i4")])


@dataclass(frozen=True)
class Scaled:
    words: np.ndarray  # integers (..., n, 2)
    scale: np.ndarray  # SCALE (...)


def power_of_two(exponent: np.ndarray) -> np.ndarray:
    return np.ldexp(np.float32(1), np.asarray(exponent, np.int32))


def spread(scale: np.ndarray, radix: int) -> np.ndarray:
    """The scale of sums of `radix` words: their errors add up."""
    scale = scale.copy()
    scale["noise"] *= np.float32(radix)
    scale["reach"] *= np.float32(radix)
    return scale


def shifted(scale: np.ndarray, stage: FftStage, shift: np.ndarray) -> np.ndarray:
    """The scale once a stage's sums are shifted right by `shift`, with the error that the stage itself adds.

    `noise` decides the precision under "auto", so the type and order of its sums are part of the specification.
    """
    scale = scale.copy()
    before = scale["exponent"].copy()
    scale["exponent"] += shift.astype(np.int32) - stage.fraction
    inexact = (shift > stage.fraction) | (not stage.plain)
    if stage.limit is None:  # no rounding, but the coefficients' own error remains
        scale["noise"] += np.float32(stage.drift) * power_of_two(2 * before)
    else:
        scale["noise"] += inexact * power_of_two(2 * scale["exponent"])
    scale["reach"] += inexact * np.float32(stage.slack) * power_of_two(scale["exponent"])
    return scale
