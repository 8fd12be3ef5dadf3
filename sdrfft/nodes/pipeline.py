"""The scheduler for workers. They take each batch from samples to rows, and this process sleeps or fetches the next."""

from typing import Any

import numpy as np

from ..kernels.base import Levels
from ..transform.job import RUN, Job
from .memory import Layout
from .messages import Measure
from .pool import WorkerPool
from .scheduler import Batch
from .widening import Widening

BATCH_SAMPLES = 3 << 22  # fewer messages cost less, so memory sets the bound
_SAMPLES_IN_FLIGHT = 3 << 24  # bounds the memory of many workers, or of long frames
_SMALL_SIZE = 1024  # up to here batches are shorter, which keeps a default run under 100 MB


def pipeline_layout(job: Job, workers: int, together: bool) -> Layout:
    """A slot for each batch that is computed at once, one that waits, and one that is being filled or emptied."""
    slots, fewest = (3, 1) if together else (workers + 2, workers + 1)
    samples = BATCH_SAMPLES if job.plan.size > _SMALL_SIZE else BATCH_SAMPLES // 2
    frames = max(RUN, min(samples, _SAMPLES_IN_FLIGHT // slots) // job.plan.size // RUN * RUN)
    return Layout(job, workers, frames, min(slots, max(fewest, _SAMPLES_IN_FLIGHT // (frames * job.plan.size))))


class PipelineScheduler:
    """With `together`, all workers share each frame. Otherwise a batch goes to one of them."""

    def __init__(self, widening: Widening, pool: WorkerPool, together: bool) -> None:
        self.batch_frames = pool.memory.layout.frames
        self._widening, self._pool, self._together = widening, pool, together
        self._results: list[Levels] = []
        self._turns = list(pool.workers)

    @property
    def idle(self) -> bool:
        """Whether all that was submitted has been collected."""
        return not (self._pool.requests or self._results)

    def submit(self, batch: Batch) -> None:
        pool = self._pool
        self._wait_until(pool.memory.layout.slots - 1)
        taken = {request.task[0] for request in pool.requests}
        slot = next(index for index in range(len(taken) + 1) if index not in taken)  # the lowest is the warmest
        samples: Any = batch.samples
        if isinstance(samples, np.ndarray):
            pool.memory.samples(slot, samples.shape, samples.dtype)[...] = samples
            samples = samples.shape, samples.dtype.str
        workers = pool.workers
        if not self._together:
            busy = [request.workers[0] for request in pool.requests if not request.replies]
            workers = [min(self._turns, key=busy.count)]
            self._turns = [*self._turns[1:], self._turns[0]]  # equals take turns
        pool.start(Measure(slot, samples, batch.grouping, self._together), workers)

    def collect(self, wait: bool) -> list[Levels]:
        self._pool.poll(wait=False)
        self._wait_until(0 if wait else len(self._pool.requests))
        results, self._results = self._results, []
        return results

    def stats(self) -> dict[str, Any]:
        return self._widening.stats()

    def close(self) -> None:
        self._results.clear()

    def _wait_until(self, in_flight: int) -> None:
        """Take the results that are there, and wait for more until only that many batches are left."""
        while True:
            while self._pool.first_is_done():
                self._take_first()
            if len(self._pool.requests) <= in_flight:
                return
            self._pool.poll(wait=True)

    def _take_first(self) -> None:
        request = self._pool.requests[0]
        assert isinstance(request.task, Measure)
        slot, _, grouping, _ = request.task
        rows = self._pool.memory.levels(slot, grouping.frames // grouping.group, grouping.offset_db)
        result = Levels(rows.power.copy(), rows.tally.copy())
        del self._pool.requests[0]
        self._results += [result]  # no call lies between these two lines, so neither can Ctrl-C
        for worker, reply in request.replies.items():
            self._widening.count(worker.name, reply.kept, reply.discarded)
