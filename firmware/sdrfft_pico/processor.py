"""One BPE processor: its memories, its program, and the block scaling between stages."""

from array import array

from . import bpe
from . import program as p
from .chip import need_thumb

try:
    need_thumb()
    from .thumb import run as _run_fast
except SyntaxError:  # this MicroPython has no Thumb assembler
    _run_fast = None

HAS_FAST_PATH = _run_fast is not None


def blank(code, count):
    """An array with no useful contents yet. Made from a range, it needs no second copy of itself on the heap."""
    return array(code, range(count))


def headroom(peak, bound):
    """The largest `k`, negative or not, with `peak * 2**k <= bound`. A peak of zero counts as one."""
    peak, k = peak or 1, 0
    while peak > bound:
        bound <<= 1
        k -= 1
    while peak << 1 <= bound:
        peak <<= 1
        k += 1
    return k


class Processor:
    """Room for a DFT of up to `points` points in `stages` stages. Only `configure` allocates."""

    def __init__(self, points, stages):
        self.memory = blank("i", 4 * points)
        self.steps = blank("i", stages * p.FIELDS)
        self.coefficients = blank("h", 2 * points)
        self.size = self.count = 0

    def configure(self, size, stages, wide=False):
        """Set the plan (see program.py). The caller fills `coefficients` for that size."""
        self.size = self.count = 0
        steps = self.steps
        count = p.build(steps, size, stages)
        if HAS_FAST_PATH:
            p.mark_fast(steps, count, wide)
        self._calls = [  # where each starts, and for the fast path its address
            (at, memoryview(steps)[at:] if steps[at + p.FLAGS] & p.FAST else None)
            for at in range(0, count * p.FIELDS, p.FIELDS)
            if not (at and steps[at - p.FIELDS + p.FLAGS] & p.HANDS_ON)
        ]
        self._outcome = memoryview(steps)[(count - 1) * p.FIELDS + p.EXPONENT :]  # and the peak, which follows
        self.size, self.count = size, count

    def run(self, samples, high):
        """Transform pairs of 16-bit `samples` into the start of `memory`, and return the exponent.

        An unrounded last stage that runs in viper leaves the bits above 32 in `high`, which may be `samples`.
        """
        for at, fast in self._calls:
            if fast:
                _run_fast(fast, self.memory, samples, self.coefficients)
            else:
                self._step(at, samples, high)
        return self._outcome[0] if self._outcome[1] else 0

    def _step(self, at, samples, high):
        steps, memory = self.steps, self.memory
        flags, limit, fixed = steps[at + p.FLAGS], steps[at + p.LIMIT], steps[at + p.FIXED]
        points, read, write = self._points(at), steps[at + p.READ], steps[at + p.WRITE]
        if flags & p.FIRST:
            bpe.select(memory, samples, points, read, steps[at + p.SOURCE], steps[at + p.SOURCE_STEP])
            exponent = 0
        else:
            exponent = self._align(at) if flags & p.COMBINES else steps[at - p.FIELDS + p.EXPONENT]
        peak = bpe.peak(memory, read, points)
        if not limit:
            shift = 0
        elif fixed != p.BLOCK:
            shift = 14 + fixed
        else:
            shift = 14 if flags & p.PLAIN else 16 - headroom(peak, steps[at + p.BOUND])
        bpe.stage(memory, self.coefficients, high, steps, at, shift)
        if limit:
            if fixed != p.BLOCK:
                steps[at + p.CUT] = bpe.saturate(memory, write, points, limit)
            elif flags & p.PLAIN:  # its sums are exact so far, and their own peak sets the shift
                up = headroom(bpe.peak(memory, write, points), limit)
                if up < 0 or not flags & p.LAZY:
                    bpe.rescale(memory, write, points, -up)
                    shift -= up
            peak = bpe.peak(memory, write, points)
        steps[at + p.SHIFT] = shift
        steps[at + p.EXPONENT] = exponent + shift - 14
        steps[at + p.PEAK] = peak

    def _points(self, at):
        return self.steps[at + p.RADIX] * self.steps[at + p.GROUPS] * self.steps[at + p.STRIDE]

    def _align(self, at):
        """Shift the partials that a combination joins to their highest exponent, and return it."""
        steps, common = self.steps, None
        child = at - p.FIELDS
        for _ in range(steps[at + p.RADIX]):
            if steps[child + p.PEAK] and (common is None or steps[child + p.EXPONENT] > common):
                common = steps[child + p.EXPONENT]
            child -= steps[child + p.SPAN] * p.FIELDS
        child = at - p.FIELDS
        for _ in range(steps[at + p.RADIX]):
            if steps[child + p.PEAK] and steps[child + p.EXPONENT] < common:
                shift = min(common - steps[child + p.EXPONENT], 20)  # 16 bits leave nothing already
                bpe.rescale(self.memory, steps[child + p.WRITE], self._points(child), shift)
            child -= steps[child + p.SPAN] * p.FIELDS
        return common or 0
