"""The C kernels, behind the interface that the model has."""

import math
from functools import cached_property

import numpy as np

from ..transform.arithmetic import word_type
from ..transform.job import Job
from ..transform.plan import Plan, root_of
from ..transform.scaled import SCALE, Scaled
from ..transform.tree import Branch
from . import _native
from .base import Grouping, Levels, Workspace
from .description import branch_numbers, describe
from .tables import Tables

# Each is the algorithm compiled for one instruction set and precision: (name, precision, lanes), fastest first.
UNITS = _native.units()


def _compile(plan: Plan, job: Job, kernel: str, tables: Tables, tuned_size: int) -> object:
    """A program on the kernel's best unit. A transform too small to fill its lanes goes to a narrower one."""
    best = next(n for n, unit in enumerate(UNITS) if unit[0].startswith(kernel))
    usable = [n for n in range(best, len(UNITS)) if UNITS[n][1] == plan.precision]
    unit = next((n for n in usable if tuned_size >= 16 * UNITS[n][2]), usable[0])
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
        self._program = _compile(plan, Job(plan, plan.size), kernel, tables, _tuned_size(root_of(plan)))

    def transform(self, branch: Branch, words: np.ndarray) -> Scaled:
        return self._run(branch, words, None)

    def join(self, branch: Branch, partials: Scaled) -> Scaled:
        return self._run(branch, partials.words, np.require(partials.scale, SCALE, ("C", "A")))

    def _run(self, branch: Branch, words: np.ndarray, each: np.ndarray | None) -> Scaled:
        dtype = np.int64 if branch.stages[-1].limit is None else self._word
        out = Scaled(np.empty((len(words), branch.size, 2), dtype), np.empty(len(words), SCALE))
        words = np.require(words, self._word, ("C", "A"))
        _native.transform(self._program, self._numbers[branch], words, each, out.words, out.scale)
        return out


class NativeEngine:
    def __init__(self, job: Job, kernel: str, tables: Tables) -> None:
        self._job, self._kernel, self._tables = job, kernel, tables
        self._wide: object | None = None  # many streams never need it

    def _program(self, precision: int, tuned_size: int | None = None) -> object:
        plan = self._job.plan_at(precision)
        return _compile(plan, self._job, self._kernel, self._tables, tuned_size or _tuned_size(root_of(plan)))

    @cached_property
    def _whole(self) -> object:
        return self._program(self._job.precisions[0])

    @cached_property
    def _parts(self) -> object:
        """For partial DFTs one at a time, which may need narrower lanes."""
        return self._program(self._job.precisions[0], min(map(_tuned_size, root_of(self._job.plan).children)))

    def prepare(self) -> None:
        for precision in self._job.precisions:
            describe(self._job.plan_at(precision), self._job, self._tables)

    def measure(self, samples: np.ndarray, grouping: Grouping, out: Levels) -> None:
        _native.measure(self._whole, self._wide, self._samples(samples), _rows(grouping, out))
        if self._wide is None and self._job.precision == "auto" and out.tally["shallow"].any():
            self._wide = self._program(32)
            self.measure(samples, grouping, out)

    def select(self, samples: np.ndarray, work: Workspace, partials: int = 0) -> None:
        _native.select(self._parts if partials else self._whole, self._samples(samples), _arrays(work), partials)

    def partial(self, j: int, work: Workspace) -> None:
        _native.partial(self._parts, j, _arrays(work))

    def combine(self, work: Workspace, grouping: Grouping, out: Levels, partials: int = 0) -> None:
        _native.combine(self._parts if partials else self._whole, _arrays(work), _rows(grouping, out), partials)

    def decibels(self, power: np.ndarray, offset_db: float) -> np.ndarray:
        levels = np.empty(len(power), np.float32)
        _native.decibels(self._whole, power, offset_db, levels)
        return levels

    def _samples(self, samples: np.ndarray) -> tuple[np.ndarray, int, int, int]:
        return samples, self._job.full_scale_bits(samples.dtype), *self._job.rails(samples.dtype)


def _arrays(work: Workspace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return work.words, work.scale, work.heads


def _rows(grouping: Grouping, out: Levels) -> tuple[int, int, float, np.ndarray, np.ndarray]:
    offset_db = math.nan if grouping.offset_db is None else grouping.offset_db
    return grouping.frames, grouping.group, offset_db, out.power, out.tally
