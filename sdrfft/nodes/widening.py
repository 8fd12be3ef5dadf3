"""The one way to a wider precision: the passes that a batch makes over the nodes, and the count of their work.

A run's result is that of 24 bits, unless that is near the floor, and then that of 32. The order in which the two are
tried changes only the cost. So a stream whose runs keep needing 32 bits starts there, and skips 24 for each run whose
32-bit result proves that 24 would have been near the floor.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..kernels.base import FIRST, FRAMES, ROW, Grouping, Levels
from ..kernels.choose import Engines
from ..transform.job import RUN
from ..transform.power import GATHER, merge_tallies

_FIRST_SAMPLES = 1 << 14  # in a stream's first stretch. Each later one may be eight times as long
_WIDE_SHARE = 0.75  # 32 bits cost about three times as much as 24, so they go first only if nearly all runs need them


class Pass(NamedTuple):
    precision: int
    runs: np.ndarray


class Widening:
    """What the batches of one stream share."""

    def __init__(self, engines: Engines, nodes: Iterable[str] = ()) -> None:
        self.engines = engines
        self.partials = dict.fromkeys(nodes, 0)  # by node, those whose results went into a spectrum
        self.discarded = 0
        self._wide_first = False
        self._lead = 0.0  # by how many runs 32 bits have been the better start, in this stretch
        first = _FIRST_SAMPLES if len(engines.job.precisions) > 1 else 1 << 40
        self._stretch = self._left = -(-first // engines.job.plan.size)  # its frames, and those still to come

    def count(self, node: str, kept: int, discarded: int) -> None:
        self.partials[node] = self.partials.get(node, 0) + kept
        self.discarded += discarded

    def stats(self) -> dict[str, Any]:
        return {"partials": dict(self.partials), "partials_discarded": self.discarded}

    def passes(self, runs: np.ndarray, tally: np.ndarray, most_samples: int) -> Iterator[Pass]:
        """Each must be done, into the rows that `tally` belongs to, before the next is asked for."""
        job = self.engines.job
        widths, most = job.precisions, max(1, most_samples // job.plan.size)
        for rows in self._stretches(runs, most):
            some, marks, wide_first = runs[rows], tally["near_floor"][rows], self._wide_first
            yield Pass(widths[wide_first], some)
            if len(widths) == 1:
                continue
            marked = np.count_nonzero(marks)
            if marked != wide_first * len(some):
                yield Pass(widths[not wide_first], some[(marks > 0) != wide_first])
                marked = marked if wide_first else np.count_nonzero(marks)
            if marked:
                marks[:] = 0
            self._lead += int(marked) - _WIDE_SHARE * len(some)

    def _stretches(self, runs: np.ndarray, most: int) -> Iterator[slice]:
        """The order of the widths is chosen anew for each stretch. Where those end, batches cannot change."""
        start, first, end = 0, 0, runs.item(-1, FIRST) + runs.item(-1, FRAMES)
        while first < end:
            if self._left <= 0:
                self._wide_first = self._lead > 0 if self._lead else self._wide_first
                self._stretch = self._left = min(8 * self._stretch, most)
                self._lead = 0.0
            reach = first + min(self._left, most)
            stop = len(runs) if reach >= end else int(runs[:, FIRST].searchsorted(reach))
            following = int(runs[stop, FIRST]) if stop < len(runs) else end
            self._left -= following - first
            yield slice(start, stop)
            start, first = stop, following


class Measurement:
    """One batch on its way. Nodes do each of its `passes` into `levels`, which has a row for each run."""

    def __init__(
        self, widening: Widening, grouping: Grouping, levels: Levels | None = None, most_samples: int = 1 << 40
    ) -> None:
        self._widening, self._grouping, self._most_samples = widening, grouping, most_samples
        self.offset_db = grouping.run_offset_db
        self.levels = levels or Levels.empty(len(grouping.runs), widening.engines.job.plan.size, self.offset_db)
        self._work: list[tuple[str, int, Pass]] = []

    def passes(self) -> Iterator[Pass]:
        return self._widening.passes(self._grouping.runs, self.levels.tally, self._most_samples)

    def credit(self, node: str, partials_a_frame: int, done: Pass) -> None:
        """Call this when a node has finished that many partial DFTs of each frame of some runs."""
        self._work.append((node, partials_a_frame, done))

    def take_rows(self, done: Pass, levels: Levels) -> None:
        """The result of a pass that was done elsewhere, with a row for each of its runs."""
        rows, marks = done.runs[:, ROW], levels.tally["near_floor"]
        written = (marks == 0) | (done.precision == self._widening.engines.job.precisions[-1])
        self.levels.power[rows[written]], self.levels.tally[rows[written]] = (
            levels.power[written],
            levels.tally[written],
        )
        self.levels.tally["near_floor"][rows] = marks

    def count(self) -> None:
        """Once all passes are done: add the work that was credited to the stream's counts."""
        mixed = len({done.precision for _, _, done in self._work}) > 1
        for node, partials_a_frame, (precision, runs) in self._work:
            frames = kept = _frames_in(runs)
            if mixed:
                kept = _frames_in(runs[self.levels.tally["wide"][runs[:, ROW]] == (precision == 32)])
            self._widening.count(node, partials_a_frame * kept, partials_a_frame * (frames - kept))
        self._work = []

    def result(self) -> Levels:
        """Counts the work, and gives the batch's rows. They may be `levels` itself."""
        self.count()
        grouping = self._grouping
        return self.levels if grouping.group <= RUN else join_runs(self._widening.engines, grouping, self.levels)


def join_runs(engines: Engines, grouping: Grouping, runs: Levels) -> Levels:
    """Some whole rows, from the plain power of their runs."""
    job, each = engines.job, -(-grouping.group // RUN)
    power = GATHER[job.hold].reduce(runs.power.reshape(-1, each, job.plan.size), axis=1)
    tally = merge_tallies(job, runs.tally.reshape(-1, each))
    return Levels(power if grouping.offset_db is None else engines.decibels(power, grouping.offset_db), tally)


def _frames_in(runs: np.ndarray) -> int:
    return runs.item(0, FRAMES) if len(runs) == 1 else int(np.add.reduce(runs[:, FRAMES]))
