"""The zoom's C twins, behind the interface that its model has."""

import numpy as np

from ..transform.downconverter import BLOCK, COEFFICIENT_BITS, Downconverter, block_starts, half_bands, phasors

# The layout is that of `c/zoom/cascade.h`.
_FILTER = np.dtype([("taps", "i8"), ("held", "i8"), ("coefficients", "f8", 16), ("planes", "f8", 4 * (BLOCK + 8) + 2)])


class NativeDownconverter:
    def __init__(self, step: int, halvings: int, kernel: str) -> None:
        from ._native import downconvert

        self._downconvert, self._step, self._wide = downconvert, step, kernel.startswith("avx")
        self._filters = _aligned(halvings + 1, _FILTER)
        for stage, taps in enumerate(half_bands(halvings)):
            self._filters["taps"][stage] = len(taps)
            self._filters["coefficients"][stage, : len(taps)] = np.ldexp(taps, -COEFFICIENT_BITS)
        within = np.ldexp(phasors(step, np.arange(BLOCK + 4)), -COEFFICIENT_BITS)
        self._within = _aligned(2 * within.size, within.dtype)
        self._within[:] = np.ravel([within, within[:, ::-1] * (-1, 1)])

    def convert(
        self, samples: np.ndarray, scale: tuple[int, int, int], position: int, faults: np.ndarray, place: int
    ) -> np.ndarray:
        out = np.empty(((len(samples) >> len(self._filters) - 1) + 1, 2))
        oscillator = block_starts(self._step, position, len(samples) or 1).astype(float), self._within, position % BLOCK
        return out[: self._downconvert(self._wide, (samples, *scale), self._filters, *oscillator, faults, place, out)]


def make_downconverter(step: int, halvings: int, kernel: str) -> Downconverter | NativeDownconverter:
    return Downconverter(step, halvings) if kernel == "numpy" else NativeDownconverter(step, halvings, kernel)


def _aligned(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeros that start on a cache line."""
    room = np.zeros(count * dtype.itemsize + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][: count * dtype.itemsize].view(dtype)
