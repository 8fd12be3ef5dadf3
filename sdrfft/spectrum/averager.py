"""Joins the pieces of an average that is longer than a batch."""

import numpy as np

from ..kernels.base import Levels
from ..kernels.choose import Engines
from ..transform.job import Job
from ..transform.power import GATHER, merge_tallies


class Averager:
    """A piece is one row of plain power. The first becomes the total, so its arrays are written to."""

    def __init__(self, job: Job) -> None:
        self.frames = 0
        self._job = job
        self._total: Levels | None = None

    def add(self, piece: Levels, frames: int) -> None:
        self.frames += frames
        if self._total is None:
            self._total = piece
            return
        GATHER[self._job.hold](self._total.power, piece.power, out=self._total.power)
        self._total.tally[0] = merge_tallies(self._job, np.concatenate([self._total.tally, piece.tally]))

    def take(self, engines: Engines, offset_db: float | None) -> Levels:
        """The total in dB, or with no offset as plain power. The next piece starts a new one."""
        total, self._total, self.frames = self._total, None, 0
        assert total is not None
        return total if offset_db is None else Levels(engines.decibels(total.power, offset_db), total.tally)
