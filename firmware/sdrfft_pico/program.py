"""A plan's tree, turned into steps: one for each stage, in the order they run, with its address generators set.

Word `k = g*stride + i` of a stage, with input `m` and output `l`, has the addresses

    read         READ + i + g*READ_GROUP + m*READ_PORT
    coefficient  l*m*TURN + g*TWIDDLE*(m in DIT, l in DIF), modulo the table's size
    write        WRITE + i + g*WRITE_GROUP + l*WRITE_PORT

The memory has two halves. Each stage reads one and writes the other, and the last writes at address 0.
"""

from micropython import const

# A stage is described as (role, radix, fixed shift or BLOCK, limit on its outputs or 0 for no rounding).
# A combination comes before its branches. A partial DFT's stages come in order.
DIT = const(0)
DIF = const(1)
COMBINATION = const(2)
BLOCK = const(255)

# The fields of a step. bpe.py and thumb.py repeat those they need, since constants do not cross modules.
FLAGS = const(0)
RADIX = const(1)
STRIDE = const(2)
GROUPS = const(3)
READ = const(4)
READ_PORT = const(5)
READ_GROUP = const(6)
WRITE = const(7)
WRITE_PORT = const(8)
WRITE_GROUP = const(9)
TWIDDLE = const(10)
TURN = const(11)
LIMIT = const(12)
BOUND = const(13)  # what block scaling holds a peak to
FIXED = const(14)
SOURCE = const(15)  # a partial DFT's first sample
SOURCE_STEP = const(16)
SPAN = const(17)  # the steps of the branch that this one ends
SHIFT = const(18)  # this and the rest are results
EXPONENT = const(19)
PEAK = const(20)  # 0 only for silence
CUT = const(21)
FIELDS = const(22)

PLAIN = const(1)  # a first stage that needs no multiplier
COMBINES = const(2)
LAZY = const(4)  # need not scale up, since the next stage will
UNWATCHED = const(8)  # no shift depends on its peak
HANDS_ON = const(16)  # it and the next step both take the fast path
FAST = const(32)
FIRST = const(64)
IN_FREQUENCY = const(128)


def ceiling(role, radix, limit):
    """The largest input peak for which a shift of 16 bits keeps a stage's outputs within `limit`."""
    multipliers = radix if role == DIF else radix - 1
    return (limit << 16) // ((radix - multipliers) * 16384 + multipliers * 23171)


class _Builder:
    def __init__(self, steps, size, stages):
        self.steps, self.size, self.stages = steps, size, stages
        self.taken = self.count = 0

    def take(self, points):
        """The next stage, whose radix must divide `points`."""
        if self.taken == len(self.stages):
            raise ValueError("stages are missing")
        role, radix, fixed, limit = stage = self.stages[self.taken]
        self.taken += 1
        if role > COMBINATION or 8 < fixed < BLOCK or not (limit == 0 or 16384 <= limit <= 32767):
            raise ValueError("no such stage")
        if not (2 <= radix <= 32 or (radix == points == 1 and role != COMBINATION)) or points % radix:
            raise ValueError("the radix does not fit")
        return stage

    def branch(self, points, source, base, half):
        """Add the steps that leave the DFT of `points` samples, from `source` on, at `base` in the given half."""
        first = self.count
        stage = self.take(points)
        if stage[0] == COMBINATION:
            ratio = stage[1]
            for j in range(ratio):
                self.branch(points // ratio, source + j * self.size // points, base + j * points // ratio, 1 - half)
                self.steps[(self.count - 1) * FIELDS + FLAGS] |= 0 if stage[3] else UNWATCHED
            self.add(stage, points, 1, base, half, COMBINES)
        else:
            self.partial(stage, points, source, base, half)
        self.steps[(self.count - 1) * FIELDS + SPAN] = self.count - first

    def partial(self, stage, points, source, base, half):
        stages, left = [stage], points // stage[1]
        while left > 1:
            stages.append(self.take(left))
            left //= stages[-1][1]
        done = 1
        for index, stage in enumerate(stages):
            role, radix = stage[0], stage[1]
            if role != stages[0][0]:
                raise ValueError("a partial DFT has one decimation")
            after = len(stages) - 1 - index
            flags = 0 if index else FIRST
            if not index and radix in (1, 2, 4) and (role == DIT or radix == points):
                flags |= PLAIN
                if after and stages[1][2] == BLOCK and stages[1][3]:
                    flags |= LAZY
            stride = done if role == DIF else points // (done * radix)
            at = self.add(stage, points, stride, base, half ^ (after & 1), flags)
            self.steps[at + SOURCE] = source
            done *= radix

    def add(self, stage, points, stride, base, half, flags):
        role, radix, fixed, limit = stage
        steps, at, words = self.steps, self.count * FIELDS, points // radix
        if at == len(steps):
            raise ValueError("too many stages")
        self.count += 1
        steps[at + FLAGS] = flags | (IN_FREQUENCY if role == DIF else 0)
        steps[at + RADIX], steps[at + STRIDE], steps[at + GROUPS] = radix, stride, words // stride
        steps[at + READ], steps[at + WRITE] = base + (1 - half) * self.size, base + half * self.size
        steps[at + READ_PORT], steps[at + READ_GROUP] = (stride, radix * stride) if role == DIT else (words, stride)
        steps[at + WRITE_PORT], steps[at + WRITE_GROUP] = (stride, radix * stride) if role == DIF else (words, stride)
        steps[at + TWIDDLE], steps[at + TURN] = stride * self.size // points, self.size // radix
        steps[at + LIMIT], steps[at + FIXED] = limit, fixed
        steps[at + BOUND] = limit if flags & PLAIN else ceiling(role, radix, limit)
        steps[at + SOURCE_STEP], steps[at + CUT] = self.size // points, 0
        return at


def build(steps, size, stages):
    """Fill `steps` for a DFT of `size` points, and return their count. Stages that make no such DFT are refused."""
    builder = _Builder(steps, size, stages)
    builder.branch(size, 0, 0, 0)
    if builder.taken < len(stages):
        raise ValueError("stages are left over")
    last = (builder.count - 1) * FIELDS
    for at in range(0, last, FIELDS):
        if not steps[at + LIMIT]:
            raise ValueError("only the last stage may go unrounded")
    steps[last + FLAGS] |= UNWATCHED
    return builder.count


def mark_fast(steps, count, wide):
    """Flag the steps that thumb.py can run. `wide` says whether 32 bits will do for an unrounded last stage."""
    for at in range(0, count * FIELDS, FIELDS):
        flags, radix, limit = steps[at + FLAGS], steps[at + RADIX], steps[at + LIMIT]
        suits = limit and radix in (2, 4) if flags & PLAIN else radix == 4 and (limit or wide)
        if suits and steps[at + FIXED] == BLOCK and not flags & IN_FREQUENCY:
            steps[at + FLAGS] |= FAST
            if at and steps[at - FIELDS + FLAGS] & FAST:
                steps[at - FIELDS + FLAGS] |= HANDS_ON
