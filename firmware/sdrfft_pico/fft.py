"""The FFT of an `array('h')` on the board alone, with a window and power."""

import math
from array import array

import micropython

from . import program as p
from .processor import Processor, blank, headroom

# The weights of cos(0), cos(x), cos(2x), ... in each periodic window.
WINDOWS = {
    "rectangular": (1.0,),
    "hann": (0.5, -0.5),
    "hamming": (0.54, -0.46),
    "blackman": (0.42, -0.5, 0.08),
    "blackman-harris": (0.35875, -0.48829, 0.14128, -0.01168),
    "flat-top": (0.21557895, -0.41663158, 0.277263158, -0.083578947, 0.006947368),
}
_TWO_PI = 0x6487ED5110B4611A  # with 60 fraction bits


def fill_coefficients(table, size, fraction=14):
    """`exp(-2*pi*j*e/size) * 2**fraction`, for as many `e` as the table holds: up to `size/4` at least.

    Floats have 24 bits here, which would round some entries the wrong way.
    """
    angle, term, step = _TWO_PI // size, 1 << 60, [0, 0]
    for n in range(24):  # the series of exp(j*angle)
        step[n & 1] += -term if n & 2 else term
        term = (term * angle >> 60) // (n + 1)
    cos, sin, quarter = 1 << 60, 0, size // 4
    for e in range(size // 8 + 1):
        c, s = ((cos >> 59 - fraction) + 1) >> 1, ((sin >> 59 - fraction) + 1) >> 1
        table[2 * e], table[2 * e + 1] = c, -s
        table[2 * (quarter - e)], table[2 * (quarter - e) + 1] = s, -c
        cos, sin = (cos * step[0] - sin * step[1]) >> 60, (sin * step[0] + cos * step[1]) >> 60
    for at in range(2 * quarter, len(table), 2):  # each quarter is the one before, times -j
        table[at], table[at + 1] = table[at - 2 * quarter + 1], -table[at - 2 * quarter]


def default_stages(size):
    """The host's default plan for a power of two: four partial DFTs of radix 4, after one stage of 2 if need be."""
    radices, points = [], size // 4
    while points > 1:
        radices.insert(0, min(points, 4))
        points //= 4
    limit = 24999  # the most that a twiddled radix-4 stage takes
    return [(p.COMBINATION, 4, p.BLOCK, 0)] + [(p.DIT, radix, p.BLOCK, limit) for radix in radices] * 4


@micropython.viper
def largest(samples: ptr16, count: int) -> int:
    top = 0
    for n in range(count):
        value = (samples[n] ^ 0x8000) - 0x8000
        if value < 0:
            value = 0 - value
        if value > top:
            top = value
    return top


@micropython.viper
def _interleave(words: ptr16, samples: ptr16, size: int):
    for n in range(size):
        words[n << 1] = samples[n]
        words[(n << 1) + 1] = 0


@micropython.viper
def _apply_window(words: ptr16, samples: ptr16, window: ptr16, size: int, real: int, up: int):
    """Scale up by `up` bits, which keeps a weak signal's, and round the products with ties to even."""
    for n in range(size << 1):
        value = 0
        if real == 0 or n & 1 == 0:
            value = (((samples[n >> real] ^ 0x8000) - 0x8000) << up) * ((window[n >> 1] ^ 0x8000) - 0x8000)
        words[n] = (value + 0x3FFF + ((value >> 15) & 1)) >> 15


@micropython.viper
def _square(power: ptr16, memory: ptr16, size: int, real: int, exponent: int):
    """Each bin's power times `2**exponent`, as the bits of a 32-bit float: a Python float would be allocated."""
    half = size >> 1
    for n in range(half + 1 if real else size):
        at = (n if real else n ^ half) << 2
        re = (((memory[at + 1] ^ 0x8000) - 0x8000) << 16) + memory[at]
        im = (((memory[at + 3] ^ 0x8000) - 0x8000) << 16) + memory[at + 2]
        scale = exponent + 127 + 23
        if real and n != 0 and n != half:
            scale += 2
        while re > 32767 or im > 32767 or re + 32767 < 0 or im + 32767 < 0:
            re >>= 1
            im >>= 1
            scale += 2
        bits = re * re + im * im
        if bits:
            while bits >> 24:
                bits >>= 1
                scale += 1
            while bits >> 23 == 0:
                bits <<= 1
                scale -= 1
            bits += (scale - 1) << 23  # its leading one adds the other 1
        power[n << 1] = bits
        power[(n << 1) + 1] = bits >> 16


@micropython.viper
def find_strongest(power: ptr32, start: int, count: int) -> int:
    """Floats that are not negative sort as their bits do."""
    top = 0
    best = start
    for n in range(start, count):
        if power[n] > top:
            top = power[n]
            best = n
    return best


def holds_halfwords(samples):
    """A memoryview will not do: it may start between two words, which the chip cannot load."""
    return isinstance(samples, array) and len(bytes(samples[:1])) == 2


def weights_of(window):
    if window not in WINDOWS:
        raise ValueError("the window must be one of " + ", ".join(sorted(WINDOWS)))
    return WINDOWS[window]


def decibels(power):
    """A power in dBFS. Silence reads -200."""
    return 10 * math.log10(max(power, 1e-20))


class FFT:
    """A transform of `size` points, a power of two from 8 to 4096. All its memory is allocated here, once.

    Samples are an `array('h')`: I, Q, I, Q, ..., or with `real` one value for each. `window` applies to `power`.
    `precision` is the width of the transform's words: 16, or 24 for up to 2048 points.
    """

    def __init__(self, size, window="hann", real=False, precision=16):
        if not isinstance(size, int) or not 8 <= size <= 4096 or size & (size - 1):
            raise ValueError("the size must be a power of two from 8 to 4096")
        if precision != 16 and (precision != 24 or size > 2048):
            raise ValueError("the precision must be 16, or 24 for up to 2048 points")
        if precision == 24:  # first, while there is room to compile it
            from .fft24 import DefaultPlan24
        weights = weights_of(window)
        self.size, self.real = size, int(bool(real))
        self.bins = size // 2 + 1 if real else size
        stages = default_stages(size)
        self._processor = Processor(size, len(stages))
        self._processor.configure(size, stages, wide=True)
        fill_coefficients(self._processor.coefficients, size)
        self.mantissa = memoryview(self._processor.memory)[: 2 * size]
        self._words, self._window, self._power = blank("h", 2 * size), blank("h", size), blank("f", self.bins)
        self._checked = None
        self._gain_bits = self._fill_window(weights)
        if precision == 24:
            self._processor = DefaultPlan24(self._processor, stages)

    def transform(self, samples):
        """The DFT, with no window: bin `k` is `(mantissa[2*k] + 1j*mantissa[2*k + 1]) * 2**exponent`.

        Returns the exponent. The integers are those of `sdrfft.fft` on the host.
        """
        self._check(samples)
        if self.real:
            _interleave(self._words, samples, self.size)
            samples = self._words
        return self._processor.run(samples, self._words)

    def power(self, samples):
        """The windowed spectrum, in ascending frequency, as an `array('f')` that the next call overwrites.

        A full-scale tone on a bin reads 1.0, and so does a full-scale sine when `real`.
        """
        self._check(samples)
        up = max(0, headroom(largest(samples, len(samples)), 32767))
        _apply_window(self._words, samples, self._window, self.size, self.real, up)
        exponent = self._processor.run(self._words, self._words) - up - self._gain_bits - 15
        _square(self._power, self._processor.memory, self.size, self.real, 2 * exponent)
        return self._power

    def strongest(self, start=0):
        """The strongest bin of the last `power`, from `start` on."""
        if not 0 <= start < self.bins:
            raise ValueError("there is no such bin")
        return find_strongest(self._power, start, self.bins)

    def frequency(self, index, sample_rate=1.0):
        """The frequency of a bin of `power`."""
        return (index if self.real else index - self.size // 2) * sample_rate / self.size

    def _check(self, samples):
        """Native code checks nothing. An array's item size has no attribute, so each new one is measured, once."""
        count = (2 * self.size) >> self.real
        if len(samples) != count or (samples is not self._checked and not holds_halfwords(samples)):
            raise ValueError("the samples must be an array('h') of " + str(count) + " values")
        self._checked = samples

    def _fill_window(self, weights):
        """Store it in Q15, scaled so that its sum is a power of two, and return the exponent of that sum."""
        table, size = self._processor.coefficients, self.size
        halvings = headroom(1 << 20, int(sum(map(abs, weights)) / weights[0] * (1 << 20)) + 16) + 1
        for n in range(size):
            value = sum(weight * table[2 * (n * k % size)] for k, weight in enumerate(weights))
            self._window[n] = round(2 * value / weights[0] / (1 << halvings))
        return headroom(1, size) - halvings
