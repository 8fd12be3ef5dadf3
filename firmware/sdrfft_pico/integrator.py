"""Frames of ADC samples in, their mean or extreme power out.

Even samples are the real parts, and odd ones the imaginary parts, of a complex transform of half the size.
sdrfft/board/sensor_model.py, on the host, is the model whose bits this gives. The viper keeps the rules of bpe.py.
"""

from array import array

import micropython
from micropython import const

from .fft import default_stages, fill_coefficients
from .integrator_thumb import enter, gather, to_floats
from .processor import Processor, blank, headroom

MOST_FRAMES = const(4000)  # a frame's power has 52 bits, and a total 64
HOLDS = (None, "max", "min")

# The fields of a task. The Thumb code knows the first seven.
_START = const(1)
_SHIFT = const(2)
_MODE = const(3)  # 0 for a spectrum's first frame, and then _HOLD
_CLIPPED = const(4)  # in this frame
_FACTOR = const(5)
_SCALE = const(6)
_HOLD = const(7)  # 1 for a sum, 2 for the maximum, 3 for the minimum
_BITS = const(8)  # the transform has 2**this points
_STEPS = const(9)

# The fields of a tally, which describes the frames of a spectrum.
FRAMES = const(0)
CLIPPED = const(1)
_SQUARES = const(2)
_SIZES = const(3)

# The fields of a step (program.py).
_STRIDE = const(2)
_EXPONENT = const(19)
_PEAK = const(20)
_FIELDS = const(22)


@micropython.viper
def _note_frame(task: ptr32, tally: ptr32, steps: ptr32):
    """Set the task for a transform that has just run, and add the frame to the tally.

    For the host's `errors`, that holds the squares and the sizes of the last bits of the rounded words that one
    output is made from. The last step rounds nothing, but errs by its coefficients and its alignment.
    """
    squares = 0
    sizes = 0
    exponent = -32  # silence
    offset = 12 - task[_BITS]
    last = (task[_STEPS] - 1) * _FIELDS
    for at in range(0, last + 1, _FIELDS):
        if steps[at + _PEAK]:
            exponent = ((steps[at + _EXPONENT] & 0xFFFF) ^ 0x8000) - 0x8000
            bit = exponent + offset + (14 if at == last else 0)
            if bit < 0:
                bit = 0
            squares += (2 if at == last else steps[at + _STRIDE]) << (bit + bit)
            sizes += (7 if at == last else steps[at + _STRIDE]) << bit
    squares = (squares + 1023) >> 10
    task[_SHIFT] = task[_BITS] - 9 - exponent
    task[_MODE] = task[_HOLD] if tally[FRAMES] else 0
    if task[_MODE] == 0:
        tally[CLIPPED] = 0
        tally[_SQUARES] = 0
        tally[_SIZES] = 0
    tally[FRAMES] = tally[FRAMES] + 1
    tally[CLIPPED] = tally[CLIPPED] + task[_CLIPPED]
    if task[_HOLD] == 1:
        squares += tally[_SQUARES]
    if squares > tally[_SQUARES]:
        tally[_SQUARES] = squares
    if sizes > tally[_SIZES]:
        tally[_SIZES] = sizes


class Integrator:
    """For frames as long as `window`, an `array('h')` in Q15. All its memory is allocated here, once.

    A line of Python costs a thousand cycles or more, so `load` and `add` leave all that they can to native code.
    """

    def __init__(self, window, hold):
        size, stages = len(window), default_stages(len(window) // 2)
        self._processor = Processor(size // 2, len(stages))
        self._processor.configure(size // 2, stages, wide=True)
        self._totals, self.power = bytearray(4 * size + 8), blank("f", size // 2 + 1)
        self._words = self.power  # a frame passes through the memory that will hold the result
        self._window, self._twiddles = window, blank("h", size // 2 + 2)
        fill_coefficients(self._processor.coefficients, size // 2)
        fill_coefficients(self._twiddles, size)
        self._task = array("i", (size, 0, 0, 0, 0, 0, 0, HOLDS.index(hold) + 1, headroom(2, size), len(stages)))
        self.tally, self._hold = array("i", (0, 0, 0, 0)), hold
        square = sum(window) ** 2  # a full-scale sine has the power `square * 2**20 / size**2`
        bits = headroom(1, square) + 29
        self._gain, self._scale = (1 << bits) // square, 2 * headroom(1, size) - 20 - bits

    def load(self, ring, start):
        """Take a copy of the frame that begins at sample `start` of the ring."""
        self._task[_START] = start
        enter(self._task, ring, self._window, self._words)

    def add(self):
        """Gather the power of the frame that was loaded."""
        task, processor, words = self._task, self._processor, self._words
        processor.run(words, words)
        _note_frame(task, self.tally, processor.steps)
        gather(task, processor.memory, self._twiddles, self._totals)

    def finish(self):
        """Set `power`, and start a new spectrum. Returns how many frames the old one has."""
        task, frames = self._task, self.tally[FRAMES]
        factor, extra = self._gain // (1 if self._hold else frames), 0
        while factor >> extra > 32767:
            extra += 1
        task[_FACTOR], task[_SCALE], self.tally[FRAMES] = factor >> extra, self._scale + extra, 0
        to_floats(task, self._totals, self.power)
        return frames
