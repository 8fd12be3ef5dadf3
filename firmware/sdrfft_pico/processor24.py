"""A processor at 24 bits. Its shifts are fixed and nothing saturates, so a step has nothing to measure or report."""

from micropython import const

from . import bpe24
from . import program as p
from .chip import need_thumb

try:
    need_thumb()
    from .thumb24 import add as _add_two_or_four
    from .thumb24 import twiddle as _twiddle
except SyntaxError:  # this MicroPython has no Thumb assembler
    _add_two_or_four, _twiddle = bpe24.add, bpe24.twiddle

# Two fields that only 16 bits need, put to other use. They say which twiddle factors a step's inputs take.
_OWNER = const(18)  # the step whose groups, radix, stride and TWIDDLE they follow
_PLACE = const(19)  # that step's field READ or WRITE, whose addresses they are at
_MOST_DROPPED = const(6)


class Processor24:
    """Works in the memories of `host`, a `Processor`. Only `configure` allocates."""

    def __init__(self, host):
        self.memory, self.steps, self.coefficients = host.memory, host.steps, host.coefficients
        self.size = self.count = 0

    def configure(self, size, stages):
        """Set the plan (see program.py). The caller fills `coefficients` for that size, as bpe24.py says."""
        self.size = self.count = 0
        steps = self.steps
        count = p.build(steps, size, stages)
        for at in range(0, count * p.FIELDS, p.FIELDS):
            flags = steps[at + p.FLAGS]
            if steps[at + p.FIXED] > (0 if flags & p.FIRST else _MOST_DROPPED):
                raise ValueError("no such shift")
            owner = at - p.FIELDS if flags & p.IN_FREQUENCY else at  # in DIF they are left from the stage before
            steps[at + _OWNER], steps[at + _PLACE] = owner, owner + (p.READ if owner == at else p.WRITE)
        self.size, self.count = size, count

    def run(self, samples):
        """Transform `samples`, of three bytes a component, into the start of `memory`."""
        memory, table, steps = self.memory, self.coefficients, self.steps
        for n in range(self.count):
            at = n * p.FIELDS
            if steps[at + p.FLAGS] & p.FIRST:
                self._take(samples, steps[at + p.READ], steps[at + p.SOURCE], steps[at + p.SOURCE_STEP])
            else:
                _twiddle(memory, table, steps, at)
            add = _add_two_or_four if steps[at + p.RADIX] in (2, 4) else bpe24.add
            add(memory, table, steps, at)

    def _take(self, samples, start, source, step):
        """Source selection, for the partial DFT that reads the words from `start`."""
        bpe24.unpack(self.memory, samples, self.size // step, start, 3 * source, 3 * step)
