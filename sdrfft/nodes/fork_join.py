"""The scheduler for boards: this process selects, hands out each partial DFT, waits for them all, and combines.

Workers on the NumPy kernel take this route too, since their barriers are written in C.
"""

from concurrent.futures import Future
from itertools import cycle
from typing import Any

from ..kernels.base import Levels, Workspace, transforms_in
from ..transform.job import RUN, Job
from ..transform.plan import root_of
from ..transform.scaled import Scaled
from .board_thread import BoardThread, board_stats
from .messages import Partial
from .pool import WorkerPool
from .scheduler import Batch
from .steps import PIECE_SAMPLES, Steps
from .widening import Measurement, Pass, Widening

_BATCH_SAMPLES = 1 << 14


def fork_join_frames(job: Job) -> int:
    return max(RUN, _BATCH_SAMPLES // job.plan.size // RUN * RUN)


class ForkJoinScheduler:
    """Each board computes its own partial of every frame. The others go to workers, or with none stay here."""

    def __init__(self, widening: Widening, pool: WorkerPool | None, boards: list[BoardThread]) -> None:
        self._widening, self._pool, self._boards = widening, pool, boards
        self._engines, self._job = widening.engines, widening.engines.job
        self._steps, self._children = Steps(self._engines), root_of(self._job.plan).children
        self._turns = cycle(pool.workers if pool else ())
        self._done: list[Levels] = []
        self.batch_frames = pool.memory.layout.frames if pool else fork_join_frames(self._job)

    def submit(self, batch: Batch) -> None:
        self._join_workers()  # in case an exception cut the last batch short
        measurement = Measurement(self._widening, batch.grouping, most_samples=PIECE_SAMPLES)
        for todo in measurement.passes():
            width = self._job.at(todo.precision)
            work = Workspace.empty(width, transforms_in(todo.runs, width))
            self._steps.select(batch.samples, todo, work)
            for j, name in self._partials(todo, work).items():
                measurement.credit(name, self._children[j].partials, todo)
            self._engines[todo.precision].combine(work, todo.runs, measurement.levels, measurement.offset_db)
        self._done.append(measurement.result())

    def collect(self, wait: bool) -> list[Levels]:
        done, self._done = self._done, []
        return done

    def stats(self) -> dict[str, Any]:
        return self._widening.stats() | board_stats(self._boards)

    def close(self) -> None:
        self._done.clear()

    def _partials(self, todo: Pass, work: Workspace) -> dict[int, str]:
        """Computes them all, and says which node did each."""
        boards = {board.j: board for board in self._boards if board.present and board.precision == todo.precision}
        answers: dict[int, Future[Scaled | None]] = {j: boards[j].compute(work.words[:, j].copy()) for j in boards}
        names = self._on_host([j for j in range(len(self._children)) if j not in boards], todo.precision, work)
        for j, answer in answers.items():
            if block := answer.result():
                work.words[:, j], work.scale[:, j], names[j] = block.words, block.scale, boards[j].name
            else:
                names |= self._on_host([j], todo.precision, work)
        return names

    def _on_host(self, js: list[int], precision: int, work: Workspace) -> dict[int, str]:
        if not self._pool:
            for j in js:
                self._engines[precision].partial(j, work)
            return dict.fromkeys(js, "local")
        count, memory, workers = len(work.heads), self._pool.memory, {j: next(self._turns) for j in js}
        memory.work(precision, "input").words[:count] = work.words
        for j, worker in workers.items():
            self._pool.start(Partial(j, precision, count), [worker])
        self._join_workers()
        done = memory.work(precision)[:count]
        work.words[:, js], work.scale[:, js] = done.words[:, js], done.scale[:, js]
        return {j: worker.name for j, worker in workers.items()}

    def _join_workers(self) -> None:
        while self._pool and self._pool.requests:
            if self._pool.first_is_done():
                del self._pool.requests[0]
            else:
                self._pool.poll(wait=True)
