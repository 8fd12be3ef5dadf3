"""Carries out tasks on an engine, in whichever process holds it."""

import numpy as np

from ..kernels.base import Engine, Grouping, Levels
from ..kernels.tables import empty_aligned
from ..transform.job import Job
from .base import FIRST_LEG, MEASURE, PARTIAL, SECOND_LEG, SELECT, Task
from .scheduler import Samples
from .slots import Cargo, Slot

_PIECE_SAMPLES = 1 << 19  # still in the cache when the next call comes to them, and enough to dwarf that call


class Steps:
    def __init__(self, job: Job, engine: Engine) -> None:
        self._job, self._engine = job, engine
        self._buffer = np.empty(0, np.uint8)

    def run(self, task: Task, slot: Slot) -> None:
        step, _, start, stop, j = task
        if step == PARTIAL:
            self._engine.partial(j, slot.work[start:stop])
            return
        cargo = slot.cargo()
        if step == MEASURE:
            self.measure(*cargo, start, stop)
        elif step in (SELECT, FIRST_LEG):
            for first, last in self._cuts(start, stop, 1):
                self._engine.select(self._read(cargo.samples, first, last), slot.work[first:last], j)
        else:
            partials = slot.work.words.shape[1] - j if step == SECOND_LEG else 0
            self._engine.combine(slot.work[start:stop], *_rows(cargo.grouping, cargo.levels, start, stop), partials)
            self._redo_shallow_rows(cargo, start, stop)

    def measure(self, samples: Samples, grouping: Grouping, levels: Levels, start: int, stop: int) -> None:
        """The whole job, for the rows that frames `start` to `stop` of a batch make."""
        cuts = [(start, stop)] if isinstance(samples, np.ndarray) else self._cuts(start, stop, grouping.group)
        for first, last in cuts:
            self._engine.measure(self._read(samples, first, last), *_rows(grouping, levels, first, last))

    def _redo_shallow_rows(self, cargo: Cargo, start: int, stop: int) -> None:
        group = cargo.grouping.group
        shallow = cargo.levels.tally["shallow"][start // group : stop // group]
        if self._job.precision == "auto" and np.count_nonzero(shallow):
            edges = np.flatnonzero(np.diff(shallow > 0, prepend=False, append=False))
            for first, last in (start + edges.reshape(-1, 2) * group).tolist():
                self.measure(*cargo, first, last)

    def _cuts(self, start: int, stop: int, unit: int) -> list[tuple[int, int]]:
        """Frames `start` to `stop` in pieces that stay in the cache, where multiples of `unit` allow it."""
        frames = max(unit, _PIECE_SAMPLES // self._job.plan.size // unit * unit)
        return [(first, min(first + frames, stop)) for first in range(start, stop, frames)]

    def _read(self, samples: Samples, start: int, stop: int) -> np.ndarray:
        """What frames `start` to `stop` cover. It is valid until the next call."""
        first, count = start * self._job.hop, self._job.span(stop - start)
        part = samples[first : first + count]
        if isinstance(part, np.ndarray):
            return part
        size = count * part.components * np.dtype(part.dtype).itemsize
        if len(self._buffer) < size:
            self._buffer = empty_aligned((size,), np.uint8)
        return part.read(np.ndarray((count, part.components), part.dtype, self._buffer))


def _rows(grouping: Grouping, levels: Levels, start: int, stop: int) -> tuple[Grouping, Levels]:
    if stop - start == grouping.frames:
        return grouping, levels
    rows = slice(start // grouping.group, stop // grouping.group)
    return Grouping(stop - start, grouping.group, grouping.offset_db), Levels(levels.power[rows], levels.tally[rows])
