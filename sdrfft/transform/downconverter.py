"""The zoom's arithmetic: a mixer, and then half-band filters that each halve the rate. All of it is in integers.

Words have full scale at 2**28, and coefficients have 1 at 2**22. Each sum of products is exact, and is rounded once,
with ties to even. No sum reaches 2**53, so float64 holds the same integers, and the C twins use that.
Samples beyond full scale, which floats can be, go on in float64. There the order of the sums is part of the result.
"""

from functools import cache

import numpy as np

from .arithmetic import multiply, round_half_even
from .coefficients import cos_sin
from .entry import LARGEST_SAMPLE
from .job import signed

WORD_BITS, COEFFICIENT_BITS = 28, 22
TURN = 1 << 64  # of the oscillator's phase
BLOCK = 256  # samples. The oscillator is its value at the start of each block, times its advance within the block
LEAST_RATE = 1.3  # of the output, in widths of the band that the filters keep flat and free of aliases

# Equiripple half-band filters, the last one first. Each has 1/2 in the middle and these at ±1, ±3, ±5 and so on.
# Each passes that band to 0.0001 dB, and takes 109 dB or more off what its halving would fold into it.
_HALF_BANDS = (
    (1327702, -423311, 232240, -144843, 93765, -60712, 38520, -23604, 13795, -7588, 3864, -1781, 717, -235, 53),
    (1282614, -308445, 93094, -21270, 2588),
    (1258461, -258301, 54427, -6011),
    (1230199, -206910, 25288),
    (1180208, -131634),
    *[(1179648, -131072)] * 4,
    (1048576,),
)
_TABLE_BITS = 12
_ROUNDER = 1.5 * 2**52  # a float64 that this is added to loses its fraction


def half_bands(halvings: int) -> list[tuple[int, ...]]:
    """In the order that the signal meets them. Early ones keep a small share of their rate, and so are short."""
    return [_HALF_BANDS[min(later, len(_HALF_BANDS) - 1)] for later in reversed(range(halvings))]


def delay_of(halvings: int) -> int:
    """Output `i` is made of the inputs within this many of input `delay + i * 2**halvings`, and of no others."""
    return sum((2 * len(taps) - 1) << stage for stage, taps in enumerate(half_bands(halvings)))


def phasors(step: int, indices: np.ndarray) -> np.ndarray:
    """The oscillator at these samples, shaped (n, 2). Its phase is exact, and the top 24 bits are looked up."""
    phase = (indices.astype(np.uint64) * np.uint64(step % TURN) >> np.uint64(64 - 2 * _TABLE_BITS)).astype(np.intp)
    coarse, fine = _circle()
    exact = coarse[phase >> _TABLE_BITS] * fine[phase & (1 << _TABLE_BITS) - 1]
    return np.rint(exact.view(np.float64) / (1 << COEFFICIENT_BITS)).astype(np.int64).reshape(-1, 2)


@cache
def _circle() -> list[np.ndarray]:
    """Complex numbers whose parts are integers, so that their products are exact."""
    parts = (np.stack(cos_sin(np.arange(1 << _TABLE_BITS), 1 << n * _TABLE_BITS), axis=1) for n in (1, 2))
    return [np.rint(part * (1 << COEFFICIENT_BITS)).view(np.complex128)[:, 0] for part in parts]


def block_starts(step: int, position: int, count: int) -> np.ndarray:
    """The oscillator at the start of each block that holds one of `count` samples from `position` on."""
    return phasors(step, np.arange(position - position % BLOCK, position + count, BLOCK))


class Downconverter:
    """Turns each sample by `step / TURN` more than the one before, and halves the rate `halvings` times."""

    def __init__(self, step: int, halvings: int) -> None:
        self._step, self._filters = step, half_bands(halvings)
        self._held = [np.empty((0, 2), np.int64) for _ in self._filters]

    def convert(
        self, samples: np.ndarray, scale: tuple[int, int, int], position: int, faults: np.ndarray, place: int
    ) -> np.ndarray:
        """The outputs that these samples complete: float64 (n, 2), with full scale at 1.

        scale: log2 of the samples' full scale, and their two rails. position: the first one's, for the oscillator.
        faults: int64 (n, 2). Sample `i` adds to row `(place + i) >> halvings` if it is clipped, or is not finite.
        """
        bits, low, high = scale
        values = np.zeros((len(samples), 2))
        values[:, : samples.shape[1]] = parts = signed(samples)
        if samples.dtype.kind == "f":
            faulty, column = ~(np.abs(values) <= LARGEST_SAMPLE).all(axis=1), 1
            values[faulty] = 0
        else:
            faulty, column = ((parts <= low) | (parts >= high)).any(axis=1), 0
        np.add.at(faults[:, column], (place + np.flatnonzero(faulty)) >> len(self._filters), 1)
        words = _rounded(np.ldexp(values, WORD_BITS - bits), 0)
        if np.abs(words).max(initial=0) <= 1 << WORD_BITS:
            words = words.astype(np.int64)
        words = _rounded(multiply(words, self._oscillator(position, len(words))))
        for stage, taps in enumerate(self._filters):
            words, self._held[stage] = _halve(np.concatenate([self._held[stage], words]), taps)
        return words / (1 << WORD_BITS)

    def _oscillator(self, position: int, count: int) -> np.ndarray:
        starts, within = block_starts(self._step, position, count), phasors(self._step, np.arange(BLOCK))
        return _rounded(multiply(starts[:, None], within)).reshape(-1, 2)[position % BLOCK :][:count]


def _halve(words: np.ndarray, taps: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Every other output of a half-band filter, and the words that later outputs need."""
    middle = 2 * len(taps) - 1
    count = max(0, (len(words) + 1) // 2 - middle)

    def at(offset: int) -> np.ndarray:
        return words[middle + offset :: 2][:count]

    sums = at(0) * (1 << COEFFICIENT_BITS - 1)
    for k, tap in enumerate(taps):
        sums += (at(-2 * k - 1) + at(2 * k + 1)) * tap
    return _rounded(sums), words[2 * count :].copy()


def _rounded(sums: np.ndarray, shift: int = COEFFICIENT_BITS) -> np.ndarray:
    return round_half_even(sums, shift) if sums.dtype.kind == "i" else sums / (1 << shift) + _ROUNDER - _ROUNDER
