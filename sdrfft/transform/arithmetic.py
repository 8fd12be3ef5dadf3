"""Word formats and rounding. Every bit that the transform discards is discarded here.

A complex integer is a pair along the last axis, held as int64 so that sums of products are exact.
"""

import numpy as np

# The exponent of an all-zero block. It is below every other, so that it never sets a common exponent.
SILENT = -(1 << 20)


def fraction_bits(precision: int) -> int:
    """Coefficients are Q14, Q22 or Q30, so that +1 is exact."""
    return precision - 2


def word_type(precision: int) -> np.dtype:
    return np.dtype("i2" if precision == 16 else "i4")


def peak(words: np.ndarray) -> np.ndarray:
    """The largest component of each block of `words`, shaped (..., n, 2)."""
    return np.abs(words).max(axis=(-2, -1))


def headroom(peak: np.ndarray, ceiling: int) -> np.ndarray:
    """The largest `k`, negative or not, with `peak * 2**k <= ceiling`. A peak of zero counts as one."""
    fraction, exponent = np.frexp(np.where(peak == 0, 1, peak).astype(np.float64))
    top_fraction, top_exponent = np.frexp(float(ceiling))
    return top_exponent - exponent.astype(np.int64) - (fraction > top_fraction)


def round_half_up(sums: np.ndarray, shift: np.ndarray | int) -> np.ndarray:
    """`sums / 2**shift` to the nearest integer. Unbiased only where ties are rare."""
    return (sums + ((np.int64(1) << shift) >> 1)) >> shift


def round_half_even(sums: np.ndarray, shift: np.ndarray | int) -> np.ndarray:
    """`sums / 2**shift` to the nearest integer, with ties to even."""
    odd = (sums >> shift) & (np.asarray(shift) > 0)
    return (sums + (((np.int64(1) << shift) - 1) >> 1) + odd) >> shift


def round_half_away(sums: np.ndarray, shift: int) -> np.ndarray:
    """`sums / 2**shift` to the nearest integer, with ties away from zero."""
    return np.sign(sums) * round_half_up(np.abs(sums), shift)


def multiply(x: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The exact complex product."""
    return np.stack([x[..., 0] * w[..., 0] - x[..., 1] * w[..., 1], x[..., 0] * w[..., 1] + x[..., 1] * w[..., 0]], -1)


def each_block(values: np.ndarray) -> np.ndarray:
    """One value for each block, shaped to broadcast against words."""
    return np.asarray(values)[..., None, None]
