"""Carries out tasks on an engine, in whichever process holds it."""

from collections.abc import Iterator

import numpy as np

from ..kernels.base import Engine, Grouping, Levels
from ..kernels.tables import empty_aligned
from ..transform.job import Job
from .base import MEASURE, PARTIAL, SELECT, Task
from .scheduler import Samples
from .slots import Slot

_READ_BYTES = 1 << 19  # still in the second-level cache when the engine comes to it


class Steps:
    def __init__(self, job: Job, engine: Engine) -> None:
        self._job, self._engine = job, engine
        self._buffer = np.empty(0, np.uint8)

    def run(self, task: Task, slot: Slot) -> None:
        step, _, start, stop, j = task
        if step == PARTIAL:
            self._engine.partial(j, slot.work[start:stop])
            return
        samples, grouping, levels = slot.cargo()
        if step == SELECT:
            for first, last, piece in self._pieces(samples, start, stop, 1):
                self._engine.select(piece, slot.work[first:last])
        elif step == MEASURE:
            self.measure(samples, grouping, levels, start, stop)
        else:
            part, out = _rows(grouping, levels, start, stop)
            self._engine.combine(slot.work[start:stop], part, out)
            if self._job.precision == "auto" and np.count_nonzero(shallow := out.tally["shallow"]):
                edges = np.flatnonzero(np.diff(shallow > 0, prepend=False, append=False))
                for first, last in (start + edges.reshape(-1, 2) * grouping.group).tolist():
                    self.measure(samples, grouping, levels, first, last)

    def measure(self, samples: Samples, grouping: Grouping, levels: Levels, start: int, stop: int) -> None:
        """The whole job, for the rows that frames `start` to `stop` of a batch make."""
        for first, last, piece in self._pieces(samples, start, stop, grouping.group):
            self._engine.measure(piece, *_rows(grouping, levels, first, last))

    def _pieces(self, samples: Samples, start: int, stop: int, unit: int) -> Iterator[tuple[int, int, np.ndarray]]:
        """Frames `start` to `stop` in memory, cut at multiples of `unit`. A piece is valid until the next."""
        job = self._job
        if isinstance(samples, np.ndarray):
            yield start, stop, samples[start * job.hop : start * job.hop + job.span(stop - start)]
            return
        width = samples.components * np.dtype(samples.dtype).itemsize
        frames = max(_READ_BYTES // width, 2 * (job.plan.size - job.hop)) // job.hop  # overlaps are read twice
        frames = max(unit, frames - frames % unit)
        for first in range(start, stop, frames):
            last = min(first + frames, stop)
            count = job.span(last - first)
            if len(self._buffer) < count * width:
                self._buffer = empty_aligned((count * width,), np.uint8)
            out: np.ndarray = np.ndarray((count, samples.components), samples.dtype, self._buffer)
            yield first, last, samples[first * job.hop : first * job.hop + count].read(out)


def _rows(grouping: Grouping, levels: Levels, start: int, stop: int) -> tuple[Grouping, Levels]:
    if stop - start == grouping.frames:
        return grouping, levels
    rows = slice(start // grouping.group, stop // grouping.group)
    return Grouping(stop - start, grouping.group, grouping.offset_db), Levels(levels.power[rows], levels.tally[rows])
