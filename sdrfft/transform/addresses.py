"""The three address generators, for word `k < N/r`, input `m < r` and output `l < r` of a stage.

They keep input and output in natural order, with two buffers and no bit reversal. `N` is the stage's own size: in a
memory made for a larger transform, the coefficient address is multiplied by the ratio of the sizes.
"""

import numpy as np

from .stage import FftStage


def read_address(stage: FftStage, k: np.ndarray, m: int) -> np.ndarray:
    n, r, s = stage.size, stage.radix, stage.stride
    return k % s + m * s + k // s * r * s if stage.dit else k + m * n // r


def coefficient_address(stage: FftStage, k: np.ndarray, m: int, l: int) -> np.ndarray:
    n, r, s = stage.size, stage.radix, stage.stride
    return (l * m * n // r + k // s * (m if stage.dit else l) * s) % n


def twiddle_address(stage: FftStage, k: np.ndarray, m: int) -> np.ndarray:
    """At 24 bits, the factor for input `m`, apart from the adder matrix. In DIF it is left from the stage before."""
    if stage.dit:
        return coefficient_address(stage, k, m, 0)
    word, before = read_address(stage, k, m), stage.stride // stage.previous_radix
    return word // stage.stride * (word % stage.stride // before) * before


def write_address(stage: FftStage, k: np.ndarray, l: int) -> np.ndarray:
    n, r, s = stage.size, stage.radix, stage.stride
    return k + l * n // r if stage.dit else k % s + l * s + k // s * r * s
