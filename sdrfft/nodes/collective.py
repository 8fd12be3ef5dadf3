"""One worker's share of a batch that all workers compute together.

Every worker runs this same code on the same batch, and so makes the same passes. They meet only at their counters.
"""

import math

import numpy as np

from ..kernels.base import FRAMES, ROW, Levels, transforms_in
from ..kernels.team import Team
from ..transform.job import RUN, TALLY
from ..transform.plan import root_of
from .memory import TEAM_PIECE_SAMPLES, Memory
from .scheduler import Batch, Samples
from .steps import pieces
from .widening import Measurement, Pass, Widening, join_runs


def deal_partials(ratio: int, workers: int, rank: int) -> list[tuple[int, int]]:
    """The first and the end of a worker's partial DFTs, for each turn. Shares that are not equal go round."""
    ways = min(workers, ratio)
    step = ways if workers > ways else 1
    turns = workers // math.gcd(step, workers) if ratio % workers else 1
    shares = [(rank - turn * step) % workers for turn in range(turns)]
    return [(ratio * share // ways, ratio * (share + 1) // ways) if share < ways else (0, 0) for share in shares]


class Collective:
    def __init__(self, widening: Widening, memory: Memory, team: Team, name: str) -> None:
        self._widening, self._memory, self._team, self._name = widening, memory, team, name
        self._engines, self._job = widening.engines, widening.engines.job
        self._leaves = [child.partials for child in root_of(self._job.plan).children]
        self._turns = deal_partials(len(self._leaves), team.size, team.rank)

    def measure(self, batch: Batch, out: Levels) -> None:
        grouping, turn = batch.grouping, self._team.serial % len(self._turns)
        turns = self._turns[turn:] + self._turns[:turn]
        shared = self._memory.levels(-1, len(grouping.runs), grouping.run_offset_db)
        if grouping.group <= RUN:
            shared = Levels(out.power, shared.tally)
        own = Levels(shared.power, np.empty(len(shared.tally), TALLY))  # the passes write to their tallies
        measurement = Measurement(self._widening, grouping, own, self._memory.layout.frames * self._job.plan.size)
        for todo in measurement.passes():
            self._compute(batch.samples, todo, shared, measurement, turns)
            own.tally[todo.runs[:, ROW]] = shared.tally[todo.runs[:, ROW]]
        measurement.count()
        rows, each = self._share(len(out.tally)), len(own.tally) // len(out.tally)
        if each == 1:
            out.tally[rows] = own.tally[rows]
        elif rows.stop > rows.start:
            runs = slice(rows.start * each, rows.stop * each)
            joined = join_runs(self._engines, grouping, Levels(own.power[runs], own.tally[runs]))
            out.power[rows], out.tally[rows] = joined.power, joined.tally

    def _compute(
        self, samples: Samples, todo: Pass, out: Levels, into: Measurement, turns: list[tuple[int, int]]
    ) -> None:
        engine, ring, table = self._engines[todo.precision], self._memory.ring, np.array(turns)
        fused = False
        for part, runs in pieces(self._job, samples, todo.runs, TEAM_PIECE_SAMPLES):
            piece = self._read(part)
            self._team.barrier()
            fused = self._team.measure(engine, piece, runs, out, into.offset_db, table, ring)
            if not fused:
                self._step_by_step(piece, Pass(todo.precision, runs), out, into, turns)
        if fused:
            self._credit_turns(todo, into, turns)

    def _read(self, samples: Samples) -> np.ndarray:
        if isinstance(samples, np.ndarray):
            return samples
        piece = self._memory.piece((len(samples), samples.components), samples.dtype)
        own = self._share(len(samples))
        if (got := samples[own].read(room := piece[own])) is not room:
            room[...] = got
        return piece

    def _step_by_step(
        self, samples: np.ndarray, todo: Pass, out: Levels, into: Measurement, turns: list[tuple[int, int]]
    ) -> None:
        """For any plan and precision. The selection and the combination phase are shared out by runs."""
        precision, runs = todo
        engine, width, work = self._engines[precision], self._job.at(precision), self._memory.work(precision)
        own = self._share(len(runs))
        own_work = work[transforms_in(runs[: own.start], width) : transforms_in(runs[: own.stop], width)]
        engine.select(samples, runs[own], own_work)
        self._team.barrier()
        count, together = transforms_in(runs, width), width.frames_a_transform
        for turn, (first, end) in enumerate(turns):
            start, stop, some = count * turn // len(turns), count * (turn + 1) // len(turns), runs
            for j in range(first, end):
                engine.partial(j, work[start:stop])
            if len(turns) > 1:
                each = -(-runs[:, FRAMES] // together)
                transform = (each.cumsum() - each)[:, None] + np.arange(RUN) // together
                some = _only(runs, (start <= transform) & (transform < stop))
            into.credit(self._name, sum(self._leaves[first:end]), Pass(precision, some))
        self._team.barrier()
        engine.combine(own_work, runs[own], out, into.offset_db)
        self._team.barrier()

    def _credit_turns(self, done: Pass, into: Measurement, turns: list[tuple[int, int]]) -> None:
        """Each transform has the turn that `Team.measure` gives it."""
        for turn, (first, end) in enumerate(turns):
            runs = done.runs
            if len(turns) > 1:
                transform = runs[:, ROW, None] + np.arange(RUN) // self._job.frames_a_transform(done.precision)
                runs = _only(runs, transform % len(turns) == turn)
            into.credit(self._name, sum(self._leaves[first:end]), Pass(done.precision, runs))

    def _share(self, count: int) -> slice:
        rank, size = self._team.rank, self._team.size
        return slice(count * rank // size, count * (rank + 1) // size)


def _only(runs: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For the count of the work: the runs with only those frames that `chosen`, (runs, RUN), marks."""
    some = runs.copy()
    some[:, FRAMES] = (chosen & (np.arange(RUN) < runs[:, FRAMES, None])).sum(axis=1)
    return some
