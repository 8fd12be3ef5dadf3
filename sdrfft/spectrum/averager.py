"""Joins the pieces of spectra that span several batches."""

from ..kernels.base import Levels
from ..transform.job import Job
from ..transform.power import GATHER, merge_tallies


class Averager:
    def __init__(self, job: Job) -> None:
        self.first_frame = self.frames = 0
        self._job = job
        self._total: Levels | None = None

    def add(self, piece: Levels, first_frame: int, frames: int) -> None:
        self.frames += frames
        if self._total is None:
            self._total, self.first_frame = piece, first_frame
            return
        GATHER[self._job.hold](self._total.power, piece.power, out=self._total.power)
        self._total.tally[0] = merge_tallies(self._job, (self._total.tally, piece.tally))

    def take(self) -> Levels:
        """The plain power so far. The next piece starts a new spectrum."""
        total, self._total, self.frames = self._total, None, 0
        assert total is not None
        return total
