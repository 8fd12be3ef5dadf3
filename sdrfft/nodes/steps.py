"""An engine's steps, on samples that may still be on disk."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..kernels.base import FIRST, FRAMES, Levels, Workspace, transforms_in
from ..kernels.choose import Engines
from ..kernels.tables import empty_aligned
from ..transform.job import Job
from .scheduler import Samples
from .widening import Pass

PIECE_SAMPLES = 1 << 19  # still in the cache when the next call comes to them, and enough to dwarf that call


def pieces(job: Job, samples: Samples, runs: np.ndarray, length: int) -> Iterator[tuple[Samples, np.ndarray]]:
    """The runs in groups that start within `length` samples' worth of frames, each with the samples that it covers."""
    piece_of = (runs[:, FIRST] - runs[0, FIRST]) // max(1, length // job.plan.size)
    cuts = (np.flatnonzero(np.diff(piece_of)) + 1).tolist() if piece_of[-1] else []
    for start, stop in pairwise([0, *cuts, len(runs)]):
        first, end = int(runs[start, FIRST]), int(runs[stop - 1, FIRST] + runs[stop - 1, FRAMES])
        some = runs[start:stop] - (first, 0, 0) if first else runs[start:stop]
        yield samples[first * job.hop : first * job.hop + job.span(end - first)], some


class Steps:
    def __init__(self, engines: Engines) -> None:
        self._job, self._engines = engines.job, engines
        self._buffer = np.empty(0, np.uint8)

    def select(self, samples: Samples, todo: Pass, work: Workspace) -> None:
        for piece, some in self._read(samples, todo.runs):
            count = transforms_in(some, self._job.at(todo.precision))
            self._engines[todo.precision].select(piece, some, work[:count])
            work = work[count:]

    def measure(self, samples: Samples, todo: Pass, levels: Levels, offset_db: float | None) -> None:
        for piece, some in self._read(samples, todo.runs):
            self._engines[todo.precision].measure(piece, some, levels, offset_db)

    def _read(self, samples: Samples, runs: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Samples in memory, and the runs among them. Stored ones come in pieces, each valid until the next."""
        if isinstance(samples, np.ndarray):
            yield samples, runs
            return
        for part, some in pieces(self._job, samples, runs, PIECE_SAMPLES):
            assert not isinstance(part, np.ndarray)
            size = len(part) * part.components * np.dtype(part.dtype).itemsize
            if len(self._buffer) < size:
                self._buffer = empty_aligned((size,), np.uint8)
            yield part.read(np.ndarray((len(part), part.components), part.dtype, self._buffer)), some
