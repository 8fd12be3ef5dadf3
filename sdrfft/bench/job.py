"""The job: samples in memory, a Hann window, the FFT, power, the mean of some frames, decibels."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._errors import SdrfftError

TOLERANCE_DB = 0.25
# How far under each spectrum's peak the bins are checked. Float32 cannot follow sdrfft further down.
OWN_DEPTH_DB, PEER_DEPTH_DB = 140, 80

Contender = Callable[[], np.ndarray]  # gives levels (spectra, bins)


@dataclass(frozen=True)
class Case:
    samples: np.ndarray  # (n, 2), or (n, 1) if real, in their own type
    size: int
    average: int = 16
    bits: int | None = None

    def repeated(self, count: int) -> "Case":
        """With about `count` samples: the whole spectra that there are, over and over."""
        spectrum = self.size * self.average
        whole = self.samples[: len(self.samples) // spectrum * spectrum or None]
        return replace(self, samples=np.resize(whole, (max(1, count // spectrum) * spectrum, whole.shape[1])))

    @property
    def real(self) -> bool:
        return self.samples.shape[1] == 1

    @property
    def zero(self) -> float:
        return 127.5 if self.samples.dtype.kind == "u" else 0.0

    @property
    def window(self) -> np.ndarray:
        """With it, the sum of the frames' power is their mean in units of full scale."""
        dtype, window = self.samples.dtype, 1 - np.cos(2 * np.pi * np.arange(self.size) / self.size)
        full_scale = 1 if dtype.kind == "f" else 2 ** ((self.bits or 8 * dtype.itemsize) - 1)
        return window * (1 + self.real) / (window.sum() * full_scale * self.average**0.5)

    @cached_property
    def expected(self) -> np.ndarray:
        """In float64. For real input, the two end bins are still 6 dB high, so they are not compared."""
        values = np.nan_to_num(self.samples.astype(np.float64) - self.zero, posinf=0, neginf=0)
        frames = (values if self.real else values.view(np.complex128)).reshape(
            -1, self.average, self.size
        ) * self.window
        spectra = np.fft.rfft(frames) if self.real else np.fft.fftshift(np.fft.fft(frames), axes=-1)
        return 10 * np.log10(np.maximum((np.abs(spectra) ** 2).sum(axis=1), 1e-30))

    def check(self, name: str, contender: Contender) -> None:
        expected, levels = self.expected, contender()
        depth = OWN_DEPTH_DB if name == "sdrfft" else PEER_DEPTH_DB
        shown = expected > np.maximum(expected.max(axis=1, keepdims=True) - depth, -190)
        shown[:, [0, -1]] &= not self.real
        if levels.shape != expected.shape or not (np.abs(levels - expected)[shown] <= TOLERANCE_DB).all():
            raise SdrfftError(
                f"{name} is more than {TOLERANCE_DB} dB from float64 at size {self.size}, so it was not timed"
            )


def make_noise(count: int) -> np.ndarray:
    """Gaussian, at -15 dBFS."""
    parts = np.random.default_rng(1).standard_normal((count, 2), np.float32)
    return np.rint(parts * (32768 * 10 ** (-15 / 20) / 2**0.5)).clip(-32768, 32767).astype(np.int16)


def race(contenders: dict[str, Callable[[], object]], samples: int, rounds: int) -> dict[str, float]:
    """Each one's median samples a second. They take turns, so that the machine's drift falls on all alike.

    Of several builds of one library, named "library/build", the fastest counts.
    """
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            contender()  # the one before has emptied the caches, each in its own way
            start = time.perf_counter()
            contender()
            seconds[name].append(time.perf_counter() - start)
    best: dict[str, float] = {}
    for name, times in seconds.items():
        library = name.partition("/")[0]
        best[library] = max(samples / float(np.median(times)), best.get(library, 0))
    return best
