"""What a plan costs, counted by running its coefficient address generator. All arithmetic is complex."""

from dataclasses import dataclass

import numpy as np

from .addresses import coefficient_address
from .coefficients import is_bypassed
from .sizes import prime_factors
from .stage import FftStage
from .tree import Branch

_CHUNK = 1 << 15  # addresses generated at once


@dataclass(frozen=True)
class Work:
    """Costs that add up over stages and processors."""

    butterflies: int = 0
    multiplies: int = 0
    bypassed: int = 0  # multipliers whose coefficient is ±1 or ±j
    distinct_multiplies: int = 0  # once a butterfly shares the products that differ only by ±1 or ±j
    adds: int = 0
    factored_adds: int = 0  # once the adder matrix is factored
    words_moved: int = 0  # from one processor to another, or to a combination phase

    def __add__(self, other: "Work") -> "Work":
        return Work(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Path:
    """The critical path. Units are pipelined, and a combination phase has one for each processor below it."""

    stages: int = 0
    phases: int = 0  # with a BPE for every output
    bpe_delay: int = 0  # in phases, with one BPE a processor
    serial_delay: int = 0  # in phases, with one multiplier and one adder a processor

    def then(self, stage: FftStage, processors: int) -> "Path":
        outputs = -(-stage.size // processors)
        return Path(
            self.stages + 1,
            self.phases + phases(stage),
            self.bpe_delay + outputs + phases(stage) - 1,
            self.serial_delay + outputs * (stage.radix - 1) + 1,
        )


@dataclass(frozen=True)
class Counts:
    size: int
    processors: int
    work: Work
    path: Path
    coefficient_words: int  # the entries of the memory that some multiply reads
    by_stage: dict[FftStage, Work]  # for one run of each stage


def butterfly_stages(branch: Branch) -> list[FftStage]:
    """A branch's own stages, less one of radix 1, which only scales."""
    return [stage for stage in branch.stages if stage.radix > 1]


def phases(stage: FftStage) -> int:
    """One multiply phase, then the levels of the adder tree."""
    return 1 + (stage.radix - 1).bit_length()


def count(root: Branch) -> Counts:
    read = np.zeros(root.size, bool)
    shapes: dict[tuple[int, int, int, bool], Work] = {}  # stages that differ only in scaling cost the same
    by_stage: dict[FftStage, Work] = {}
    work: dict[Branch, Work] = {}
    paths: dict[Branch, Path] = {}
    for branch in root.kinds():
        below = [vars(paths[child]).values() for child in branch.children]
        paths[branch] = Path(*map(max, zip(*below, strict=True)))
        work[branch] = sum((work[child] + Work(words_moved=child.size) for child in branch.children), Work())
        for stage in butterfly_stages(branch):
            shape = (stage.size, stage.radix, stage.stride, stage.dit)
            if shape not in shapes:
                shapes[shape] = _count_stage(stage, read[:: root.size // stage.size])
            by_stage[stage] = shapes[shape]
            work[branch] += by_stage[stage]
            paths[branch] = paths[branch].then(stage, branch.partials)
    read[:: root.size // np.gcd(root.size, 4)] = False  # ±1 and ±j
    return Counts(root.size, root.partials, work[root], paths[root], int(np.count_nonzero(read)), by_stage)


def _count_stage(stage: FftStage, read: np.ndarray) -> Work:
    """Count one stage, and mark in `read` each address that it generates."""
    size, radix, stride = stage.size, stage.radix, stage.stride
    butterflies = size // radix
    multipliers = _multipliers(stage)
    made = distinct = 0
    for start in range(0, butterflies, _CHUNK * stride):
        # Runs of `stride` butterflies share their coefficients, so the first of a run stands for it.
        k = np.arange(start, min(start + _CHUNK * stride, butterflies), stride, dtype=np.int32)
        for m, l, shared in multipliers:
            address = coefficient_address(stage, k, m, l)
            read[address] = True
            products = stride * (len(k) - int(np.count_nonzero(is_bypassed(address, size))))
            made += products
            distinct += 0 if shared else products
    return Work(
        butterflies=butterflies,
        multiplies=made,
        bypassed=butterflies * len(multipliers) - made,
        distinct_multiplies=distinct,
        adds=size * (radix - 1),
        factored_adds=size * sum(prime - 1 for prime in prime_factors(radix)),
    )


def _multipliers(stage: FftStage) -> list[tuple[int, int, bool]]:
    """A butterfly's multipliers: input `m`, output `l`, and whether an earlier one's product would serve.

    Input 0 in DIT and output 0 in DIF have none, since their address is always 0. Every other input (DIT) or output
    (DIF) has one twiddle, so which of its coefficients lie whole quarter turns apart does not depend on the word.
    """
    multipliers, seen = [], set()
    for twiddled in range(1, stage.radix):
        for other in range(stage.radix):
            m, l = (twiddled, other) if stage.dit else (other, twiddled)
            product = (twiddled, 4 * int(coefficient_address(stage, np.array(0), m, l)) % stage.size)
            multipliers.append((m, l, product in seen))
            seen.add(product)
    return multipliers


def count_radix_2(size: int, processors: int) -> Counts:
    """The textbook in-place FFT, whose butterfly is one multiply and two adds, with both numbers raised to powers of 2.

    Each processor holds adjacent words, so in `log2(processors)` of the stages every word has its partner elsewhere.
    """
    stages, exchanges = (size - 1).bit_length(), (processors - 1).bit_length()
    size, processors = 1 << stages, 1 << exchanges
    butterflies, adds = stages * size // 2, stages * size
    bypassed = (size - 1) + (size // 2 - 1)  # by 1, and by -j
    made = butterflies - bypassed
    delay = stages * (size // processors + 1)
    work = Work(butterflies, made, bypassed, made, adds, adds, size * exchanges)
    return Counts(size, processors, work, Path(stages, 2 * stages, delay, delay), max(size // 2 - 2, 0), {})
