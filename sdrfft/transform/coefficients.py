"""The coefficient memory: `w(e) = exp(-2πj·e/N)`, as integers."""

import numpy as np

from .arithmetic import fraction_bits, word_type


def cos_sin(index: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The cosine and sine of `2π·index/size`.

    Both come from one octant, so the circle's symmetries hold exactly, and from a series in plain IEEE arithmetic,
    so no maths library can change a bit. The result depends on the fraction `index/size` alone.
    """
    octant, rest = np.divmod(8 * (np.asarray(index, np.int64) % size), size)
    angle = np.where(octant & 1, size - rest, rest) / size * (np.pi / 4)
    square = angle * angle
    cos = sin = np.ones_like(angle)
    for n in range(18, 0, -2):
        cos = 1 - cos * square / (n * (n - 1))
        sin = 1 - sin * square / (n * (n + 1))
    sin = np.where(angle == np.pi / 4, cos, sin * angle)
    swap = (octant + 1) & 2
    cos, sin = np.where(swap, sin, cos), np.where(swap, cos, sin)
    return np.where((octant + 2) & 4, -cos, cos), np.where(octant & 4, -sin, sin)


def coefficient_memory(size: int, precision: int) -> np.ndarray:
    """`w(e)` for every `e < size`, shaped (size, 2). Every `R`-th entry makes the memory for `size / R`."""
    memory = np.empty((size, 2), word_type(precision))
    one = 1 << fraction_bits(precision)
    count = size // 4 if size % 4 == 0 else size
    for start in range(0, count, 1 << 14):
        stop = min(start + (1 << 14), count)
        cos, sin = cos_sin(np.arange(start, stop), size)
        memory[start:stop, 0], memory[start:stop, 1] = np.rint(cos * one), np.rint(-sin * one)
    for start in range(count, size, count):  # w(e + N/4) = -j·w(e)
        before = memory[start - count : start]
        memory[start : start + count, 0], memory[start : start + count, 1] = before[:, 1], -before[:, 0]
    memory.flags.writeable = False
    return memory


def is_bypassed(address: np.ndarray, size: int) -> np.ndarray:
    """Where `w(address)` is ±1 or ±j, which needs no multiplier."""
    return 4 * address % size == 0
