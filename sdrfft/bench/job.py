"""The job: int16 IQ in memory, a Hann window, the FFT, power, the mean of 16 frames, decibels."""

import time
from collections.abc import Callable

import numpy as np

from .._errors import SdrfftError

AVERAGE = 16
TOLERANCE_DB = 0.25

# Takes samples (n, 2) to levels (spectra, size).
Contender = Callable[[np.ndarray], np.ndarray]


def make_noise(count: int) -> np.ndarray:
    """Gaussian, at -15 dBFS."""
    parts = np.random.default_rng(1).standard_normal((count, 2), np.float32)
    return np.rint(parts * (32768 * 10 ** (-15 / 20) / 2**0.5)).clip(-32768, 32767).astype(np.int16)


def scaled_window(size: int) -> np.ndarray:
    """With it, the sum of the frames' power is their mean in units of full scale."""
    window = 1 - np.cos(2 * np.pi * np.arange(size) / size)
    return window / (window.sum() * 32768 * AVERAGE**0.5)


def check(contenders: dict[str, Contender], samples: np.ndarray, size: int) -> None:
    frames = samples.astype(np.float64).view(np.complex128).reshape(-1, AVERAGE, size)
    power = (np.abs(np.fft.fft(frames * scaled_window(size))) ** 2).sum(axis=1)
    expected = 10 * np.log10(np.fft.fftshift(power, axes=1))
    for name, contender in contenders.items():
        levels = contender(samples)
        if levels.shape != expected.shape or not np.abs(levels - expected).max() <= TOLERANCE_DB:
            raise SdrfftError(f"{name} is more than {TOLERANCE_DB} dB from float64 at size {size}, so it was not timed")


def race(contenders: dict[str, Contender], samples: np.ndarray, rounds: int) -> dict[str, float]:
    """Each one's median samples a second. They take turns, so that the machine's drift falls on all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            contender(samples)  # the one before has emptied the caches, each in its own way
            start = time.perf_counter()
            contender(samples)
            seconds[name].append(time.perf_counter() - start)
    return {name: len(samples) / float(np.median(times)) for name, times in seconds.items()}
