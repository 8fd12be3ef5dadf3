"""The plan: everything that decides a transform's bits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._errors import UsageError
from .schedule import with_schedule
from .sizes import MAX_RADIX, check_size, choose_radices, is_whole, prime_factors
from .tree import Branch, TreeBuilder, halvings, ratios_fit

PRECISIONS = (16, 24, 32)


@dataclass(frozen=True)
class Plan:
    """How a transform of `size` points is computed. One plan gives the same integers wherever it runs.

    radix: a preferred radix, used as far as the size allows, or a tuple with one for each stage of a partial DFT.
    split: `()` for one processor, `(4,)` for four, `(4, 2)` for four that each split in two, or a tuple with a split
        for each branch, such as `((2,), (), (4, 2), ())`. The default is four, or the size's smallest factor.
    decimation: "dit" or "dif", for the partial DFTs.
    precision: 16, 24 or 32 bits.
    scaling: "block" for block floating point, "fixed" to drop log2(radix) bits at each stage, or a tuple with the
        bits to drop at each stage, combination phases included. A fixed schedule saturates. The last stage stays
        wide, so its shift drops nothing. At 24 bits "block" and "fixed" are one schedule, which never saturates.
    """

    size: int
    radix: int | tuple[int, ...] = 4
    split: tuple[Any, ...] | None = None
    decimation: str = "dit"
    precision: int = 16
    scaling: str | tuple[int, ...] = "block"

    def __post_init__(self) -> None:
        size = check_size(self.size)
        radix = _check_ratio(self.radix, "radix") if not _is_list(self.radix) else _check_ratios(self.radix)
        split = _default_split(size, radix) if self.split is None else _check_split(self.split)
        if not ratios_fit(size, split):
            raise UsageError(f"the split {split} does not divide size {size}: choose ratios whose product divides it")
        decimation = str(self.decimation).lower()
        if decimation not in ("dit", "dif"):
            raise UsageError(f"decimation must be 'dit' or 'dif', not {self.decimation!r}")
        if not is_whole(self.precision) or self.precision not in PRECISIONS:
            raise UsageError(f"a plan's precision must be 16, 24 or 32, not {self.precision!r}")
        checked = (size, radix, split, decimation, int(self.precision), _check_scaling(self.scaling))
        for name, value in zip(self.__dataclass_fields__, checked, strict=True):
            object.__setattr__(self, name, value)
        if isinstance(self.scaling, tuple):
            if self.precision == 24:
                raise UsageError("24 bits have one schedule of shifts, which cannot overflow: leave scaling out")
            self._check_schedule(self._root, 0)
        self._root  # noqa: B018 (building the tree checks the radices)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle's tree may be an older version's, so it is built again."""
        vars(self).update({name: state[name] for name in self.__dataclass_fields__})

    @cached_property
    def _root(self) -> Branch:
        builder = TreeBuilder(self.precision, self.decimation == "dit", self._radices, self._shift)
        root = builder.build(self.size, self.split or ())
        return with_schedule(root) if self.precision == 24 else root

    def _radices(self, size: int) -> tuple[int, ...]:
        if isinstance(self.radix, int):
            return choose_radices(size, self.radix)
        levels = tuple(reversed(self.split or ()))  # the tuple may go on to name the combination phases
        if math.prod(self.radix) == self.size and levels and self.radix[-len(levels) :] == levels:
            return self.radix[: -len(levels)]
        if math.prod(self.radix) != size:
            raise UsageError(
                f"the radices {self.radix} multiply to {math.prod(self.radix)}, but the split {self.split} leaves "
                f"partial DFTs of {size} points: give radices whose product is {size}, or {self.size} with no split"
            )
        return self.radix

    def _shift(self, radix: int, stages_after: int) -> int | None:
        if isinstance(self.scaling, tuple):
            return self.scaling[-1 - stages_after] if stages_after < len(self.scaling) and radix > 1 else 0
        return halvings(radix) if self.scaling == "fixed" else None

    def _check_schedule(self, branch: Branch, above: int) -> None:
        stages = above + sum(stage.radix > 1 for stage in branch.stages)
        for child in set(branch.children):
            self._check_schedule(child, stages)
        if not branch.children and stages != len(self.scaling):
            raise UsageError(
                f"scaling has {len(self.scaling)} shifts, but a sample passes {stages} stages, "
                "combination phases included: give one shift for each, or use scaling='fixed'"
            )


def root_of(plan: Plan) -> Branch:
    return plan._root


def _is_list(value: Any) -> bool:
    return isinstance(value, tuple | list)


def _check_ratio(value: Any, name: str) -> int:
    if not is_whole(value) or not 2 <= value <= MAX_RADIX:
        raise UsageError(f"a {name} must be a whole number from 2 to {MAX_RADIX}, not {value!r}")
    return int(value)


def _check_ratios(radices: Any) -> tuple[int, ...]:
    return tuple(_check_ratio(radix, "radix") for radix in radices)


def _default_split(size: int, radix: int | tuple[int, ...]) -> tuple[int, ...]:
    if isinstance(radix, tuple) and math.prod(radix) == size:
        return ()
    ratio = 4 if size % 4 == 0 else prime_factors(size)[0]
    return (ratio,) if ratio < size else ()


def _check_split(split: Any, depth: int = 0) -> tuple[Any, ...]:
    if not _is_list(split):
        raise UsageError("split must be a tuple of ratios, such as (4,) or (4, 2), or of one split for each branch")
    if depth > 24:
        raise UsageError("the split has more than 24 levels, so it does not divide any size: use fewer")
    if len(split) == 1 and is_whole(split[0]) and split[0] == 1:
        raise UsageError("a split ratio must be a whole number from 2 to 32, not 1: use () for one processor")
    if not split:
        return ()
    if not _is_list(split[0]):
        return (_check_ratio(split[0], "split ratio"), *_check_split(split[1:], depth + 1))
    _check_ratio(len(split), "split's number of branches")
    return tuple(_check_split(branch, depth + 1) for branch in split)


def _check_scaling(scaling: Any) -> str | tuple[int, ...]:
    if isinstance(scaling, str) and scaling in ("block", "fixed"):
        return scaling
    if _is_list(scaling) and all(is_whole(shift) and 0 <= shift <= 8 for shift in scaling):
        return tuple(map(int, scaling))
    raise UsageError(f"scaling must be 'block', 'fixed' or a shift from 0 to 8 for each stage, not {scaling!r}")
