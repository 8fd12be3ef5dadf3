"""Input frames for test vectors. The same arguments give the same integers under every version of NumPy."""

from collections.abc import Callable

import numpy as np

from .coefficients import cos_sin


def _noise(size: int, seed: int) -> np.ndarray:
    return np.random.RandomState(seed).standard_normal((size, 2)) * np.sqrt(0.5)  # this generator's stream is frozen


def _tone(size: int, seed: int) -> np.ndarray:
    """A third of a bin above bin `size // 8`, so that it reaches every bin."""
    return np.stack(cos_sin(np.arange(size) * (3 * (size // 8) + 1), 3 * size), -1)


def _impulse(size: int, seed: int) -> np.ndarray:
    """At sample 1, so that the spectrum is the coefficient memory."""
    frame = np.zeros((size, 2))
    frame[1, 0] = 1
    return frame


def _corners(size: int, seed: int) -> np.ndarray:
    """The corner nearest to a tone on bin 1, which makes that bin as large as it can be."""
    return np.where(np.stack(cos_sin(np.arange(size), size), -1) < 0, -1.0, 1.0)


# Each makes a frame for a full scale of 1, and has a usual level in dBFS.
STIMULI: dict[str, tuple[Callable[[int, int], np.ndarray], float]] = {
    "noise": (_noise, -15),
    "tone": (_tone, -3),
    "impulse": (_impulse, -6),
    "corners": (_corners, 0),
}


def stimulus(name: str, size: int, precision: int, level_db: float, seed: int) -> np.ndarray:
    """Integers of `precision` bits, shaped (size, 2), clipped as a converter would clip them."""
    full_scale = 1 << precision - 1
    frame = STIMULI[name][0](size, seed) * (full_scale * 10 ** (level_db / 20))
    return np.clip(np.rint(frame), -full_scale, full_scale - 1).astype(np.int64)
