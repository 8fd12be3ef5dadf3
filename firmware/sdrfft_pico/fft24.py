"""What fft.py needs at 24 bits. It is imported only then, to spare the heap."""

import micropython

from . import program as p
from .fft import fill_coefficients, largest
from .processor import blank, headroom
from .processor24 import Processor24


@micropython.viper
def _select(memory: ptr32, samples: ptr16, count: int, start: int, source: int, up: int):
    """Copy every fourth sample, `up` bits larger, to the words from `start`."""
    for n in range(start, start + count):
        memory[n << 1] = ((samples[source << 1] ^ 0x8000) - 0x8000) << up
        memory[(n << 1) + 1] = ((samples[(source << 1) + 1] ^ 0x8000) - 0x8000) << up
        source += 4


class DefaultPlan24(Processor24):
    """Takes over from `host`, which has the default plan of 16 bits, and runs on 16-bit samples as that did."""

    def __init__(self, host, stages):
        super().__init__(host)
        radices = [stage[1] for stage in stages[1 : len(stages) // 4 + 1]]
        shifts = [min(n, 2) for n in range(len(radices))]  # as the host's schedule has them
        last = min(len(radices) - 1, 1)
        partial = [(p.DIT, radix, shifts[n], 32767) for n, radix in enumerate(radices)]
        self.configure(host.size, [(p.COMBINATION, 4, last, 0)] + partial * 4)
        self.coefficients = blank("i", host.size + 2)
        fill_coefficients(self.coefficients, host.size, 22)
        self._exponent = sum(shifts) + last
        self._limit = 2954235 // radices[0]  # 2**22 * (255/256) / sqrt(2), shared by a first butterfly's inputs
        self._up = 0

    def run(self, samples, _):
        self._up = headroom(largest(samples, 2 * self.size), self._limit)
        Processor24.run(self, samples)
        return self._exponent - self._up

    def _take(self, samples, start, source, step):
        _select(self.memory, samples, self.size // step, start, source, self._up)
