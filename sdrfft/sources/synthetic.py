"""A busy band, made from a seed, for the demo.

Each signal is made at the low rate that it needs, and its spectrum is set into the band's. One inverse transform then
gives the samples, which repeat with no seam.
"""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from .base import Event, SourceInfo

RATE = 1_024_000
CENTER = 433_920_000
LENGTH = 1 << 22
SECONDS = LENGTH / RATE
NOISE_DB = -52.0  # over the whole band
_CHUNK = 1 << 18
_PACED_CHUNK = 1 << 14

Maker = Callable[[np.ndarray, np.random.Generator], np.ndarray]  # from the times of its samples


def _noise(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(math.sqrt(0.5))


def _band_noise(t: np.ndarray, rng: np.random.Generator, width: float) -> np.ndarray:
    """Of unit power, and `width` hertz wide."""
    inside = np.abs(np.fft.fftfreq(len(t), t[1])) < width / 2
    return np.fft.ifft(_noise(len(t), rng) * inside) * len(t) / math.sqrt(inside.sum())


def _speech(t: np.ndarray, rng: np.random.Generator, highest: float) -> np.ndarray:
    return _band_noise(t, rng, 2 * highest).real * np.abs(_band_noise(t, rng, 7))


def _fm(t: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.cumsum(hertz - hertz.mean()) * t[1])


def _smooth(values: np.ndarray, t: np.ndarray, seconds: float) -> np.ndarray:
    return np.fft.irfft(np.fft.rfft(values) * np.exp(-((np.fft.rfftfreq(len(t), t[1]) * seconds * 2) ** 2)))


def _keying(t: np.ndarray, pattern: str, edge: float = 0.004) -> np.ndarray:
    """On where `pattern`, stretched over the whole time, has a #."""
    return _smooth(np.array([mark == "#" for mark in pattern])[(t / SECONDS * len(pattern)).astype(int)], t, edge)


def _broadcast(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _fm(t, 13e3 * _speech(t, rng, 5e3) + 5e3 * _band_noise(t, rng, 16e3).real)


def _ofdm(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    echo = _band_noise(t, rng, 120e3)
    return (echo + 0.4 * np.roll(echo, 7)) * _keying(t, ".####..#..######...##.#...#####.")


def _chirps(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _fm(t, 90e3 * (t / SECONDS * 8 % 1 - 0.5))


def _hopper(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    channels = np.repeat(rng.integers(-3, 4, 32), len(t) // 32)
    bits = _smooth(np.repeat(rng.choice([-1.0, 1.0], len(t) // 64), 64), t, 2e-4)
    return _fm(t, 17e3 * (channels - channels.mean()) + 2.4e3 * bits) * _keying(t, ".####." * 32)


def _handhelds(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    calls = [(-25e3, 1.0, ".######....###.."), (0.0, 0.3, "#....#######..##"), (25e3, 0.6, "...###...#####..")]
    return np.sum([a * _fm(t, 1.4e3 * _speech(t, rng, 2e3)) * _keying(t, on) * _tone(t, f) for f, a, on in calls], 0)


def _am(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 1 + 0.25 * _speech(t, rng, 9e3)


def _morse(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _keying(t, ".###.#.###.#...###.###.#.###....", 0.01)  # CQ


def _satellite(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _fm(t, 14e3 * np.sin(2 * np.pi * t / SECONDS))


def _tone(t: np.ndarray, hertz: float) -> np.ndarray:
    return np.exp(2j * np.pi * hertz * t)


# A name, hertz from the centre, dBFS while it is on, the rate that it is made at, and how.
SIGNALS: list[tuple[str, int, float, int, Maker]] = [
    ("wide FM", -380_000, -17, 256_000, _broadcast),
    ("Morse", -268_000, -38, 8_000, _morse),
    ("chirps", -185_000, -35, 128_000, _chirps),
    ("AM", -90_000, -15, 32_000, _am),
    ("OFDM", 25_000, -29, 128_000, _ofdm),
    ("voice", 150_000, -25, 128_000, _handhelds),
    ("Doppler", 236_000, -56, 64_000, _satellite),
    ("hopping FSK", 365_000, -31, 256_000, _hopper),
]


def synthesise(seed: int = 1) -> np.ndarray:
    """int16 (LENGTH, 2)."""
    rng = np.random.default_rng(seed)
    band = _noise(LENGTH, rng)
    band *= 10 ** (NOISE_DB / 20) / math.sqrt(LENGTH)
    for _, offset, level, rate, make in SIGNALS:
        count = LENGTH * rate // RATE
        first = LENGTH // 2 + round(offset * SECONDS) - count // 2
        lines = np.fft.fftshift(np.fft.fft(make(np.arange(count) / rate, rng)))
        band[first : first + count] += lines * (10 ** (level / 20) / count)
    band /= np.sqrt(1 + np.linspace(-1.07, 1.07, LENGTH, dtype=np.float32) ** 32)  # a receiver's filter
    samples = np.fft.ifft(np.fft.ifftshift(band)).astype(np.complex64, copy=False).view(np.float32)
    samples *= 32768.0 * LENGTH
    return np.rint(samples, out=samples).astype(np.int16).reshape(-1, 2)


class SyntheticBand:
    """A source of `seconds` of the band, or of no end with None."""

    def __init__(self, seconds: float | None, paced: bool) -> None:
        self.info = SourceInfo(
            name="the demo band",
            sample_rate=RATE,
            center_freq=CENTER,
            length=None if seconds is None else round(seconds * RATE),
        )
        self._samples = synthesise()
        self._paced = paced
        self._stopped = False

    def __iter__(self) -> Iterator[Event]:
        began, position = time.monotonic(), 0
        end = math.inf if self.info.length is None else self.info.length
        while position < end and not self._stopped:
            count = int(min(_PACED_CHUNK if self._paced else _CHUNK, end - position))
            if self._paced and (early := began + (position + count) / RATE - time.monotonic()) > 0:
                yield self._samples[:0]
                time.sleep(early)
            yield self._samples[position % LENGTH :][:count]
            position += count

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        pass
