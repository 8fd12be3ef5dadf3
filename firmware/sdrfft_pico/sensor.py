"""A spectrum analyser on the board alone: the ADC runs without a break, and `read` returns averaged spectra."""

import gc
import math
import time

from micropython import const

from .capture import FASTEST, LAP, Capture
from .fft import find_strongest, holds_halfwords, weights_of
from .integrator import CLIPPED, FRAMES, HOLDS, MOST_FRAMES, Integrator
from .processor import blank

CLOCK = const(48_000_000)  # the ADC's, in Hz
_SLOWEST = const(65536)
_LONG_MS = const(500_000)  # half of the shortest lap
_UNDER_WAY = const(8)  # samples that the DMA may have written, and not yet counted


def _window_table(window, size):
    if not isinstance(window, str):
        if not holds_halfwords(window) or len(window) != size or not sum(window) or min(window) < -32767:
            raise ValueError("a window must be a name, or an array('h') of `size` values from -32767, with a sum")
        return window
    weights, table = weights_of(window), blank("h", size)
    gain = 32767 / sum(map(abs, weights))
    for n in range(size // 2 + 1):
        value = sum(weight * math.cos(2 * math.pi * k * n / size) for k, weight in enumerate(weights))
        table[n] = table[-n] = round(gain * value)
    return table


class Sensor:
    """Spectra of the voltage on GP`pin`, from 0 Hz to half of `rate`. It samples only inside a `with` block.

    A spectrum is the mean power of `average` frames of `size` samples, or with `hold` their "max" or "min".
    `rate` becomes the nearest that the ADC's divider gives. All memory is allocated here, once.

    After `read`, `first_frame`, `frames` and `clipped` describe the spectrum. `dropped` counts the frames that were
    overwritten before their turn came. A spectrum ends early where that happens, so its frames have no gap.
    """

    def __init__(self, size=1024, rate=500_000, window="hann", average=32, hold=None, pin=26):
        if not isinstance(size, int) or not 16 <= size <= 4096 or size & (size - 1):
            raise ValueError("the size must be a power of two from 16 to 4096")
        if not CLOCK // _SLOWEST <= rate <= CLOCK // FASTEST:
            raise ValueError("the rate must be from 732 to 500000 samples a second")
        if not isinstance(average, int) or not 1 <= average <= MOST_FRAMES:
            raise ValueError("the average must be from 1 to 4000 frames")
        if hold not in HOLDS:
            raise ValueError("hold must be 'max', 'min' or None")
        if not isinstance(pin, int) or not 26 <= pin <= 29:
            raise ValueError("the pin must be 26, 27, 28 or 29")
        period = min(round(CLOCK / rate), _SLOWEST)  # a fraction would make the clock jitter, and raise spurs
        self.size, self.rate, self.average, self.bins = size, CLOCK / period, average, size // 2 + 1
        self._period, self._length = period, 8192 if size <= 1024 else 16384
        gc.collect()  # each time, so that small objects go low in the heap, and leave room for large ones
        self._capture, table = Capture(pin, period, self._length), _window_table(window, size)
        gc.collect()
        self.integrator = Integrator(table, hold)
        self._running = False
        self.next_frame = self.first_frame = self.frames = self.dropped = self.clipped = 0

    def __enter__(self):
        self.next_frame = self.dropped = self._taken = self.integrator.tally[FRAMES] = 0
        self._visited = time.ticks_ms()
        self._capture.start()
        self._running = True
        return self

    def __exit__(self, *_):
        self._capture.stop()
        self._running = False

    def read(self):
        """Wait for the next spectrum: an `array('f')` that the next call overwrites. A full-scale sine reads 1.0."""
        while not self.advance(self.average):
            pass
        return self.finish()

    def strongest(self, start=2):
        """The strongest bin of the last spectrum, from `start` on. The input's bias fills bins 0 and 1."""
        if not 0 <= start < self.bins:
            raise ValueError("there is no such bin")
        return find_strongest(self.integrator.power, start, self.bins)

    def frequency(self, index):
        """That of a bin, in Hz."""
        return index * self.rate / self.size

    def advance(self, frames):
        """Take in the frames that wait, towards a spectrum of `frames`. True means that `finish` is due."""
        if not self._running:
            raise ValueError("the sensor samples only inside a block that starts `with Sensor() as sensor:`")
        capture, integrator = self._capture, self.integrator  # four names at once would allocate a tuple
        size, length = self.size, self._length
        self._count_laps()
        taken, mask, gathered = self._taken, LAP - 1, integrator.tally[FRAMES]
        ready = min(((capture.position() - taken) & mask) // size, frames - gathered)
        if not ready:
            time.sleep_ms(1)
            return False
        for done in range(ready):
            integrator.load(capture.ring, taken & (length - 1))
            if (capture.position() - taken) & mask > length - _UNDER_WAY:  # the DMA has come round to this frame
                self._pass(done)
                if not gathered + done:
                    self._drop(((capture.position() - taken) & mask) // size - 1)  # all but the newest
                return gathered + done > 0
            integrator.add()
            taken += size
        self._pass(ready)
        return gathered + ready == frames

    def finish(self):
        if self._capture.is_broken():
            raise OSError("the ADC lost samples before the DMA took them: leave it and the DMA to the sensor")
        self.frames, self.clipped = self.integrator.finish(), self.integrator.tally[CLIPPED]
        self.first_frame = self.next_frame - self.frames
        return self.integrator.power

    def _pass(self, frames):
        self.next_frame += frames
        self._taken = (self._taken + frames * self.size) & (LAP - 1)

    def _drop(self, frames):
        self.dropped += frames
        self._pass(frames)

    def _count_laps(self):
        """After a pause of many minutes, only the clock can say how often the capture's position has gone round."""
        now = time.ticks_ms()
        if time.ticks_diff(now, self._visited) > _LONG_MS:
            samples = time.ticks_diff(now, self._visited) * (CLOCK // 1000) // self._period
            behind = (self._capture.position() - self._taken) % LAP
            self._drop((samples - behind + LAP // 2) // LAP * (LAP // self.size))
        self._visited = now
