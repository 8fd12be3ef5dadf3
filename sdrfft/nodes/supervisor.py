"""Starts a block's workers and boards, puts the right scheduler over them, and ends them."""

import os
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar

from .._errors import SdrfftError, warn
from ..kernels.base import Levels
from ..kernels.choose import Engines
from ..transform.plan import root_of
from .adaptive import AdaptiveScheduler
from .local import LocalScheduler
from .memory import Layout
from .pipeline import PipelineScheduler, pipeline_layout
from .pool import WorkerPool
from .scheduler import Batch, NodeOptions, Scheduler
from .widening import Widening

T = TypeVar("T")


class Supervisor:
    """After a failure the stream has a hole, so every later call fails too."""

    def __init__(self, engines: Engines, options: NodeOptions) -> None:
        self.pool: WorkerPool | None = None
        self._warnings: deque[str] = deque(maxlen=100)
        self._results: list[Levels] = []
        self._pid, self._failure = os.getpid(), ""
        with ExitStack() as stack:
            self._scheduler = self._start(engines, options, stack)
            self._close = weakref.finalize(self, _close_in, self._pid, stack.pop_all())  # even if it is never closed
        self.batch_frames = self._scheduler.batch_frames

    def submit(self, batch: Batch) -> None:
        self._call(self._scheduler.submit, batch)

    def collect(self, wait: bool) -> list[Levels]:
        try:
            self._results += self._call(self._scheduler.collect, wait)
        finally:
            self._warn()  # first, since a warning may be set to raise
        results, self._results = self._results, []
        return results

    def stats(self) -> dict[str, Any]:
        stats = {**self._scheduler.stats(), "restarts": 0}
        if self.pool:
            stats["restarts"] = sum(worker.restarts for worker in self.pool.workers)
            stats["partials_discarded"] += self.pool.discarded
        return stats

    def close(self) -> None:
        self._scheduler.close()
        self._close()
        self._warn()

    def _start(self, engines: Engines, options: NodeOptions, stack: ExitStack) -> Scheduler:
        job, notify, workers = engines.job, self._warnings.append, options.workers
        names = [f"worker{rank}" for rank in range(workers)] or ["local"]
        widening = Widening(engines, names + [f"board{index}" for index in range(len(options.boards))])
        together = options.schedule == "partials" and bool(root_of(job.plan).children)
        fork_join = (options.boards and not options.board_verify) or (together and engines.kernel == "numpy")
        if options.boards or fork_join:
            from .boards import check_boards, open_boards
            from .fork_join import ForkJoinScheduler, fork_join_frames
            from .verify import Verifier, VerifyingScheduler

            check_boards(job, options)
        if workers:
            layout = pipeline_layout(job, workers, together)
            layout = Layout(job, workers, fork_join_frames(job), 1) if fork_join else layout
            self.pool = WorkerPool(engines, layout, notify, stack)
        self.boards = open_boards(job, options, notify, stack) if options.boards else []
        scheduler: Scheduler
        if fork_join:
            scheduler = ForkJoinScheduler(widening, self.pool, [] if options.board_verify else self.boards)
        elif not self.pool:
            scheduler = LocalScheduler(widening)
        else:
            scheduler = PipelineScheduler(widening, self.pool, together)
            if options.adaptive:
                scheduler = AdaptiveScheduler(job.plan.size, LocalScheduler(widening), scheduler)
        if options.board_verify and self.boards:
            return VerifyingScheduler(scheduler, [Verifier(board, engines, notify) for board in self.boards])
        return scheduler

    def _call(self, method: Callable[[Any], T], argument: Any) -> T:
        if os.getpid() != self._pid:
            raise SdrfftError("a block's workers and boards do not pass to a forked process: make a new block there")
        if self._failure:
            raise SdrfftError(self._failure)
        try:
            return method(argument)
        except SdrfftError as error:
            self._failure = str(error)
            raise

    def _warn(self) -> None:
        while self._warnings:
            warn(self._warnings.popleft())


def _close_in(pid: int, stack: ExitStack) -> None:
    if os.getpid() == pid:
        stack.close()
