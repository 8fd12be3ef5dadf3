"""The C kernels, behind the interface that the model has."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..transform.arithmetic import word_type
from ..transform.job import Job
from ..transform.plan import Plan, root_of
from ..transform.scaled import SCALE, Scaled
from ..transform.tree import Branch
from . import _native
from .base import Dft, Levels, Smoother, Workspace
from .description import branch_numbers, describe
from .tables import Tables

# Each is the algorithm compiled for one instruction set and precision: (name, precision, lanes), fastest first.
UNITS = _native.units()
# What `_native.dft` is given for each type of input; for any other, float64.
_DFT_TYPES = {np.dtype(given): np.dtype(taken) for given, taken in (("i1", "i2"), ("i2", "i2"), ("f4", "f4"))}


def _usable_units(kernel: str, precision: int) -> list[int]:
    best = next(n for n, unit in enumerate(UNITS) if unit[0].startswith(kernel))
    return [n for n in range(best, len(UNITS)) if UNITS[n][1] == precision]


def smoother(kernel: str) -> Smoother:
    return partial(_native.smooth, _usable_units(kernel, 24)[0])


def _compile(plan: Plan, job: Job | None, kernel: str, tables: Tables, tuned_size: int) -> object:
    """A program on the kernel's best unit. A transform too small to fill its lanes goes to a narrower vector unit."""
    usable = _usable_units(kernel, plan.precision)
    unit = next((n for n in usable[:-1] if tuned_size >= 16 * UNITS[n][2] or plan.precision == 24), usable[0])
    return _native.compile(unit, *describe(plan, job, tables))


def _tuned_size(branch: Branch) -> int:
    """The fewest points that go through the tuned stages together: a partial DFT, or four side by side."""
    kinds = set(branch.children)
    if not kinds or (len(branch.children) == 4 and len(kinds) == 1 and not branch.children[0].children):
        return branch.size
    return min(map(_tuned_size, kinds))


class NativeTransformer:
    def __init__(self, plan: Plan, kernel: str, tables: Tables) -> None:
        self._word, self._numbers = word_type(plan.precision), branch_numbers(plan)
        self._program = _compile(plan, None, kernel, tables, _tuned_size(root_of(plan)))

    def transform(self, branch: Branch, words: np.ndarray) -> Scaled:
        return self._run(branch, words, None)

    def join(self, branch: Branch, partials: Scaled) -> Scaled:
        return self._run(branch, partials.words, np.require(partials.scale, SCALE, ("C", "A")))

    def dft(self, pairs: np.ndarray, scale_up: bool, inverse: bool, out: Dft) -> int | None:
        numbers = np.ascontiguousarray(pairs, _DFT_TYPES.get(pairs.dtype, np.float64)).reshape(-1, 2)
        numbers = numbers if numbers.flags.aligned else numbers.copy()
        return _native.dft(self._program, numbers, pairs.dtype.kind == "i", scale_up, inverse, *out)

    def _run(self, branch: Branch, words: np.ndarray, each: np.ndarray | None) -> Scaled:
        dtype = np.int64 if branch.stages[-1].limit is None else self._word
        out = Scaled(np.empty((len(words), branch.size, 2), dtype), np.empty(len(words), SCALE))
        words = np.require(words, self._word, ("C", "A"))
        _native.transform(self._program, self._numbers[branch], words, each, out.words, out.scale)
        return out


class NativeEngine:
    def __init__(self, job: Job, precision: int, kernel: str, tables: Tables) -> None:
        self._job, self._plan, self._kernel, self._tables = job, job.at(precision).plan, kernel, tables

    @cached_property
    def _whole(self) -> object:
        return _compile(self._plan, self._job, self._kernel, self._tables, _tuned_size(root_of(self._plan)))

    @cached_property
    def _parts(self) -> object:
        """For partial DFTs one at a time, which may need narrower lanes."""
        smallest = min(map(_tuned_size, root_of(self._plan).children))
        return _compile(self._plan, self._job, self._kernel, self._tables, smallest)

    def prepare(self) -> None:
        describe(self._plan, self._job, self._tables)

    def measure(self, samples: np.ndarray, runs: np.ndarray, out: Levels, offset_db: float | None) -> None:
        _native.measure(self._whole, self._samples(samples), _rows(runs, out, offset_db))

    def measure_share(
        self, samples: np.ndarray, runs: np.ndarray, out: Levels, offset_db: float | None, share: tuple[Any, ...]
    ) -> int:
        """For `Team.measure`."""
        return _native.measure_share(self._whole, self._samples(samples), _rows(runs, out, offset_db), share)

    def select(self, samples: np.ndarray, runs: np.ndarray, work: Workspace) -> None:
        _native.select(self._whole, self._samples(samples), runs, _arrays(work))

    def partial(self, j: int, work: Workspace) -> None:
        _native.partial(self._parts, j, _arrays(work))

    def combine(self, work: Workspace, runs: np.ndarray, out: Levels, offset_db: float | None) -> None:
        _native.combine(self._whole, _arrays(work), _rows(runs, out, offset_db))

    def decibels(self, power: np.ndarray, offset_db: float) -> np.ndarray:
        levels = np.empty(power.shape, np.float32)
        _native.decibels(self._whole, power, offset_db, levels)
        return levels

    def _samples(self, samples: np.ndarray) -> tuple[np.ndarray, int, int, int]:
        return samples, self._job.full_scale_bits(samples.dtype), *self._job.rails(samples.dtype)


def _arrays(work: Workspace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return work.words, work.scale, work.heads


def _rows(runs: np.ndarray, out: Levels, offset_db: float | None) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    return runs, math.nan if offset_db is None else offset_db, out.power, out.tally
