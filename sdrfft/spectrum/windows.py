"""Periodic windows, computed in plain IEEE arithmetic so that every machine gets the same bits."""

from typing import Any

import numpy as np

from .._errors import UsageError
from ..settings.windows import WINDOWS, check_window
from ..transform.coefficients import cos_sin

_LONGEST = 1 << 26  # samples in a frame
_COSINE_SUMS = {
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
    "flat-top": (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368),
}


def make_window(spec: Any, size: int, taps: int = 1) -> np.ndarray | None:
    """The window as float64, or None for the rectangular one. With more taps, a filter bank's prototype."""
    if taps * size > _LONGEST:
        raise UsageError(f"{taps} taps of {size:,} make a frame of more than {_LONGEST:,} samples: lower one of them")
    window = _taper(spec, taps * size)
    return window if taps == 1 else _check_array(sinc(size, taps) * (1 if window is None else window), taps * size)


def sinc(size: int, taps: int) -> np.ndarray:
    """`sinc(i / size - taps / 2)`, the ideal filter that is one bin wide."""
    halves = 2 * np.arange(taps * size) - taps * size
    sines = np.resize(cos_sin(halves[: 2 * size], 4 * size)[1], len(halves))
    return np.divide(sines, halves / size * (np.pi / 2), out=np.ones(len(halves)), where=halves != 0)


def _taper(spec: Any, size: int) -> np.ndarray | None:
    name = check_window(spec)
    if not isinstance(name, str):
        return _check_array(name, size)
    if name.startswith("kaiser:"):
        return _kaiser(size, float(name.removeprefix("kaiser:")))
    if name == "rectangular":
        return None
    half = np.arange(size // 2 + 1)
    cos, (constant, *terms) = cos_sin(half, size)[0], _COSINE_SUMS[name]
    window = np.full(len(half), constant)
    for order, term in enumerate(terms, 1):
        index = order * half % size
        window += (-1) ** order * term * cos[np.minimum(index, size - index)]
    return np.concatenate([window, window[(size - 1) // 2 : 0 : -1]])


def _kaiser(size: int, beta: float) -> np.ndarray:
    position = (2 * np.arange(size) - size) / size
    quarter_square = beta * beta * (1 - position * position) / 4
    bessel = np.ones(size)
    for k in range(int(beta) + 25, 0, -1):  # the power series of I0
        bessel = 1 + bessel * quarter_square / (k * k)
    return bessel / bessel.max()


def _check_array(spec: Any, size: int) -> np.ndarray:
    try:
        array = np.asarray(spec)
    except ValueError:
        array = np.empty(0)
    if array.shape != (size,) or array.dtype.kind not in "biuf":
        raise UsageError(f"a window must be an array of {size} real numbers, or one of {WINDOWS}")
    window = array.astype(np.float64)
    if not np.isfinite(window).all() or not window.any() or abs((window / np.abs(window).max()).sum()) < 1e-6:
        raise UsageError("a window must be finite and must not sum to zero, since levels are relative to its sum")
    return window / np.abs(window).max()
