"""Frames of ADC samples in, their mean or extreme power out.

Even samples are the real parts, and odd ones the imaginary parts, of a complex transform of half the size.
sdrfft/board/sensor_model.py, on the host, is the model whose bits this gives. The viper keeps the rules of bpe.py.
"""

from array import array

import micropython
from micropython import const

from .fft import default_stages, fill_coefficients
from .integrator_thumb import enter, gather
from .processor import Processor, blank, headroom

MOST_FRAMES = const(4000)  # a frame's power has 52 bits, and a total 64
HOLDS = (None, "max", "min")

# The fields of a task, which is what the Thumb code is told.
_START = const(1)
_SHIFT = const(2)
_MODE = const(3)

# The fields of a step (program.py).
_STRIDE = const(2)
_EXPONENT = const(19)
_PEAK = const(20)
_FIELDS = const(22)


@micropython.viper
def _add_up_roundings(sums: ptr32, steps: ptr32, count: int, offset: int):
    """The squares, and the sizes, of the last bits of all the rounded words that one output is made from.

    Each bit is `2**(exponent + offset)`. The last step rounds nothing, but errs by its coefficients and alignment.
    """
    squares = 0
    sizes = 0
    for n in range(count):
        at = n * _FIELDS
        if steps[at + _PEAK]:
            bit = ((steps[at + _EXPONENT] & 0xFFFF) ^ 0x8000) - 0x8000 + offset
            for_squares = steps[at + _STRIDE]
            for_sizes = for_squares
            if n == count - 1:
                bit += 14
                for_squares = 2
                for_sizes = 7
            if bit < 0:
                bit = 0
            squares += for_squares << (bit + bit)
            sizes += for_sizes << bit
    sums[0] = (squares + 1023) >> 10
    sums[1] = sizes


@micropython.viper
def _to_floats(power: ptr16, totals: ptr16, bins: int, factor: int, exponent: int):
    """Each total's top 15 bits, times `factor * 2**exponent`, as the bits of a float. `factor` has 15 bits."""
    for n in range(bins):
        at = (n << 2) + 3
        while at & 3 and totals[at] == 0:
            at -= 1
        bits = totals[at] << 15
        if bits:
            scale = exponent + ((at & 3) << 4) + 156
            if at & 3:
                bits += totals[at - 1] >> 1
            if bits >> 23 == 0:
                bits <<= 8
                scale -= 8
            if bits >> 27 == 0:
                bits <<= 4
                scale -= 4
            while bits >> 30 == 0:
                bits <<= 1
                scale -= 1
            bits = (bits >> 16) * factor
            if bits >> 29 == 0:
                bits <<= 1
                scale -= 1
            bits >>= 6
            if n == 0 or n == bins - 1:  # these have no twin at a negative frequency
                scale -= 2
            bits += scale << 23  # its leading one adds the last 1 of the exponent
        power[n << 1] = bits
        power[(n << 1) + 1] = bits >> 16


class Integrator:
    """For frames as long as `window`, an `array('h')` in Q15. All its memory is allocated here, once."""

    def __init__(self, window, hold):
        size, stages = len(window), default_stages(len(window) // 2)
        self._processor = Processor(size // 2, len(stages))
        self._processor.configure(size // 2, stages, wide=True)
        self._totals, self.power = blank("I", size + 2), blank("f", size // 2 + 1)
        self._window, self._words, self._twiddles = window, blank("h", size), blank("h", size // 2 + 2)
        fill_coefficients(self._processor.coefficients, size // 2)
        fill_coefficients(self._twiddles, size)
        self._task, self._roundings = array("i", (size, 0, 0, 0)), array("i", (0, 0))
        self._hold, self._bits = HOLDS.index(hold), headroom(1, size // 2)
        square = sum(window) ** 2  # a full-scale sine has the power `square * 2**20 / size**2`
        bits = headroom(1, square) + 29
        self._gain, self._gain_exponent = (1 << bits) // square, 2 * self._bits - 18 - bits
        self.frames = self.clipped = self.noise = self.reach = self._clipped = 0

    def load(self, ring, start):
        """Take a copy of the frame at `ring[start]`."""
        self._task[_START] = start
        self._clipped = enter(self._task, ring, self._window, self._words)

    def add(self):
        """Gather the power of the frame that was loaded."""
        task, processor, roundings = self._task, self._processor, self._roundings
        task[_SHIFT] = max(0, self._bits - 9 - processor.run(self._words, self._words))  # under 0 only for silence
        task[_MODE] = self._hold + 1 if self.frames else 0
        gather(task, processor.memory, self._twiddles, self._totals)
        _add_up_roundings(roundings, processor.steps, processor.count, 12 - self._bits)
        if not self.frames:
            self.clipped = self.noise = self.reach = 0
        self.noise = max(self.noise, roundings[0]) if self._hold else self.noise + roundings[0]
        self.reach = max(self.reach, roundings[1])
        self.clipped += self._clipped
        self.frames += 1

    def finish(self):
        """Set `power`, and start a new spectrum. Returns how many frames the old one has."""
        frames, self.frames = self.frames, 0
        factor = self._gain // (1 if self._hold else frames)
        extra = headroom(1, factor) - 14
        _to_floats(self.power, self._totals, len(self.power), factor >> extra, self._gain_exponent + extra)
        return frames
