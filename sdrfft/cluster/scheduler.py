"""The block's batches on a Dask cluster. Dask places the tasks, and redoes those of a worker that dies."""

import asyncio
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ..kernels.base import Grouping, Levels
from ..nodes.scheduler import Batch
from ..transform.plan import root_of
from .graphs import follows_split, frames_graph, leaves, split_graph
from .tasks import Result, RunSpec
from .workers import POLL_SECONDS, ClusterWorkers

_TASKS_A_THREAD = 3  # in flight: one running, one ready to, and one whose result waits for its turn
_FETCHES = 4  # results that are here or on their way. The rest stay on the workers, whatever the cluster's size


@dataclass
class _Pending:
    batch: Batch
    future: Any  # Dask's
    fetch: "Future[Result] | None" = None


class ClusterScheduler:
    """A recording's batches are known beforehand, so their tasks start ahead of the block, even past a retune.

    `submit` then only waits for one result. A batch that was not foreseen, as when a run stops early, starts afresh.
    """

    batch_frames = 1 << 62  # `RangeFramer` decides

    def __init__(self, client: Any, workers: ClusterWorkers, spec: RunSpec, foreseen: Iterator[Batch]) -> None:
        self._client, self._workers, self._spec, self._foreseen = client, workers, spec, foreseen
        self._job, self._split = spec.job, follows_split(spec)
        self._pending: deque[_Pending] = deque()
        self._partials = Counter(dict.fromkeys(workers.kernels, 0))
        self._done: list[Levels] = []

    def submit(self, batch: Batch) -> None:
        with self._workers.explaining():
            self._fill()
            if not self._pending or self._pending[0].batch != batch:
                self.close()
                self._pending.append(self._start(batch))
            result = self._await(self._pending[0])
            self._pending.popleft()
            self._fill()
            if not self._pending:
                self._workers.count()  # for the last word on lost workers
            for name, count in result.partials:
                self._partials[name] += count
            # The block writes to levels, and an array that came off a socket may be read-only.
            levels = Levels(*(np.require(part, requirements=["C", "A", "W"]) for part in vars(result.levels).values()))
            if self._split and self._job.precision == "auto":
                self._deepen(batch, levels)
        self._done.append(levels)

    def collect(self, wait: bool) -> list[Levels]:
        done, self._done = self._done, []
        return done

    def stats(self) -> dict[str, Any]:
        partials = {f"cluster-{name.rpartition('://')[2]}": count for name, count in self._partials.items()}
        stats = {
            "partials": partials,
            "restarts": self._workers.lost,
            "schedule": "partials" if self._split else "frames",
        }
        if kernels := set(self._workers.kernels.values()):
            stats["kernel"] = "+".join(sorted(kernels))
        return stats

    def close(self) -> None:
        self._foreseen = iter(())
        while self._pending:
            self._pending.pop().future.release()  # which ends its fetch too

    def _fill(self) -> None:
        width = leaves(root_of(self._job.plan)) if self._split else 1
        limit = 1 + -(-_TASKS_A_THREAD * max(self._workers.threads, 1) // width)
        self._pending.extend(map(self._start, islice(self._foreseen, max(0, limit - len(self._pending)))))
        for pending in islice(self._pending, _FETCHES):
            self._fetch(pending)

    def _start(self, batch: Batch, precision: int | None = None) -> _Pending:
        if self._split:
            graph, key = split_graph(self._spec, batch, precision or self._job.precisions[0])
        else:
            graph, key = frames_graph(self._spec, batch)
        # What is sent first runs first, but a redo holds up all that follows it.
        future = self._client.get(graph.tasks, key, sync=False, fifo_timeout=0, priority=int(bool(precision)))
        return _Pending(batch, future)

    def _fetch(self, pending: _Pending) -> "Future[Result]":
        if pending.fetch is None:
            arrival = _arrival(self._client, pending.future)
            pending.fetch = asyncio.run_coroutine_threadsafe(arrival, self._client.loop.asyncio_loop)
        return pending.fetch

    def _await(self, pending: _Pending) -> Result:
        fetch = self._fetch(pending)
        while not wait([fetch], POLL_SECONDS).done:
            self._workers.watch()
        result = fetch.result()
        self._workers.watch()
        return result

    def _deepen(self, batch: Batch, levels: Levels) -> None:
        """Send the rows for which 16 bits were too few through the tree again, at 32. Each row is one run."""
        shallow = np.flatnonzero(levels.tally["shallow"])
        if not len(shallow):
            return
        group, first = batch.grouping.group, int(shallow[0])
        frames = (int(shallow[-1]) + 1 - first) * group
        samples = batch.samples[first * group * self._job.hop :][: self._job.span(frames)]
        pending = self._start(Batch(samples, Grouping(frames, group, batch.grouping.offset_db)), 32)
        try:
            wide = self._await(pending).levels
        finally:
            pending.future.release()
        levels.power[shallow], levels.tally[shallow] = wide.power[shallow - first], wide.tally[shallow - first]


async def _arrival(client: Any, future: Any) -> Result:
    try:
        return await client.gather(future, asynchronous=True)
    except CancelledError:
        raise ConnectionError from None
