"""A plan's tree: partial DFTs at the leaves, and a combination phase at every other branch."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any

from .stage import FftStage


@dataclass(frozen=True, eq=False)
class Branch:
    """Child `j` transforms every `r`-th sample from `j` on. Children that are alike are one object."""

    size: int
    stages: tuple[FftStage, ...]  # a partial DFT's stages, or the one that is the combination phase
    children: tuple["Branch", ...]

    def kinds(self) -> Iterator["Branch"]:
        """Each distinct branch of the tree once, children first."""
        for child in dict.fromkeys(self.children):
            yield from child.kinds()
        yield self

    @cached_property
    def partials(self) -> int:
        """The partial DFTs at its leaves, which is how many processors it can use."""
        return sum(child.partials for child in self.children) or 1


@dataclass(frozen=True)
class TreeBuilder:
    precision: int
    dit: bool
    radices: Callable[[int], tuple[int, ...]]  # of a partial DFT, from its size
    shift: Callable[[int, int], int | None]  # a stage's fixed shift, from its radix and the stages that follow it

    def build(self, size: int, split: tuple[Any, ...], limit: int | None = None, after: int = 0) -> Branch:
        if not split:
            return Branch(size, self._partial(size, limit, after), ())
        uniform = isinstance(split[0], int)
        ratio = split[0] if uniform else len(split)
        stage = FftStage(size, ratio, 1, True, self.precision, False, limit, self.shift(ratio, after))
        splits = [split[1:]] * ratio if uniform else split
        kinds = {rest: self.build(size // ratio, rest, stage.input_limit, after + 1) for rest in dict.fromkeys(splits)}
        return Branch(size, (stage,), tuple(kinds[rest] for rest in splits))

    def _partial(self, size: int, limit: int | None, after: int) -> tuple[FftStage, ...]:
        radices = self.radices(size) or (1,)  # a single sample is only scaled
        stages: list[FftStage] = []
        for previous, radix, done in reversed(
            list(zip((1, *radices), radices, accumulate(radices, mul), strict=False))
        ):
            stride = size // done if self.dit else done // radix
            plain = done == radix and radix in (1, 2, 4) and (self.dit or size == radix)
            shift = self.shift(radix, after + len(stages))
            stage = FftStage(size, radix, stride, self.dit, self.precision, plain, None, shift, done == radix, previous)
            stages.insert(0, replace(stage, limit=stages[0].input_limit if stages else limit))
        return tuple(stages)


def ratios_fit(size: int, split: tuple[Any, ...]) -> bool:
    """Whether every ratio of `split` divides the size that reaches it."""
    if not split:
        return True
    if isinstance(split[0], int):
        return size % split[0] == 0 and ratios_fit(size // split[0], split[1:])
    return size % len(split) == 0 and all(ratios_fit(size // len(split), rest) for rest in set(split))


def halvings(radix: int) -> int:
    """The usual fixed shift for a stage: enough for a tone, though not for every input."""
    return math.ceil(math.log2(radix))
