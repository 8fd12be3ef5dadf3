"""Carries out tasks on a job's engines, in whichever process holds them."""

from collections.abc import Iterator

import numpy as np

from ..kernels.base import FIRST, FRAMES, Levels, Workspace, transforms_in
from ..kernels.choose import Engines
from ..kernels.tables import empty_aligned
from .base import FIRST_LEG, MEASURE, PARTIAL, SECOND_LEG, SELECT, Task
from .scheduler import Samples
from .slots import Slot
from .widening import Pass

PIECE_SAMPLES = 1 << 19  # still in the cache when the next call comes to them, and enough to dwarf that call


class Steps:
    def __init__(self, engines: Engines) -> None:
        self._job, self._engines = engines.job, engines
        self._buffer = np.empty(0, np.uint8)

    def run(self, task: Task, slot: Slot) -> None:
        step, _, start, stop, j, precision = task
        engine, runs = self._engines[precision], slot.runs[start:stop]
        if step == PARTIAL:
            engine.partial(j, slot.work(precision, start, stop))
            return
        samples, levels, offset_db = slot.contents()
        if step == MEASURE:
            self.measure(samples, Pass(precision, runs), levels, offset_db)
            return
        work = slot.work(precision, start, stop)
        if step in (SELECT, FIRST_LEG):
            self.select(samples, Pass(precision, runs), work, j)
        else:
            engine.combine(work, runs, levels, offset_db, work.words.shape[1] - j if step == SECOND_LEG else 0)

    def select(self, samples: Samples, todo: Pass, work: Workspace, partials: int = 0) -> None:
        for piece, some in self._pieces(samples, todo.runs):
            count = transforms_in(some, self._job.at(todo.precision))
            self._engines[todo.precision].select(piece, some, work[:count], partials)
            work = work[count:]

    def measure(self, samples: Samples, todo: Pass, levels: Levels, offset_db: float | None) -> None:
        for piece, some in self._pieces(samples, todo.runs):
            self._engines[todo.precision].measure(piece, some, levels, offset_db)

    def _pieces(self, samples: Samples, runs: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Samples in memory, and the runs among them. Stored ones come in pieces, each valid until the next."""
        if isinstance(samples, np.ndarray):
            yield samples, runs
            return
        piece_of = (runs[:, FIRST] - runs[0, FIRST]) // max(1, PIECE_SAMPLES // self._job.plan.size)
        for some in np.split(runs, np.flatnonzero(np.diff(piece_of)) + 1) if piece_of[-1] else [runs]:
            first, end = int(some[0, FIRST]), int(some[-1, FIRST] + some[-1, FRAMES])
            part = samples[first * self._job.hop :][: self._job.span(end - first)]
            size = len(part) * part.components * np.dtype(part.dtype).itemsize
            if len(self._buffer) < size:
                self._buffer = empty_aligned((size,), np.uint8)
            yield part.read(np.ndarray((len(part), part.components), part.dtype, self._buffer)), some - (first, 0, 0)
