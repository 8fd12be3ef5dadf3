"""The block's batches on a Dask cluster. Dask places the tasks, and redoes those of a worker that dies."""

import asyncio
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ..kernels.base import Levels
from ..kernels.choose import Engines
from ..nodes.scheduler import Batch
from ..nodes.widening import Measurement, Pass, Widening
from ..transform.plan import root_of
from .graphs import Graph, Key, follows_split, frames_graph, slabs_of, split_graph
from .tasks import Result, RunSpec
from .workers import POLL_SECONDS, ClusterWorkers

_TASKS_A_THREAD = 3  # in flight: one running, one ready to, and one whose result waits for its turn
_FETCHES = 4  # results that are here or on their way. The rest stay on the workers, whatever the cluster's size


@dataclass
class _Pending:
    batch: Batch
    measurement: Measurement | None  # where the batch goes through the tree, a pass at a time
    passes: Iterator[Pass] = field(init=False)
    todo: Pass = field(init=False)
    future: Any = None  # Dask's
    fetch: "Future[Result] | None" = None


class ClusterScheduler:
    """A recording's batches are known beforehand, so their tasks start ahead of the block, even past a retune.

    `submit` then only waits for one result. A batch that was not foreseen, as when a run stops early, starts afresh.
    """

    batch_frames = 1 << 62  # `RangeFramer` decides

    def __init__(
        self, client: Any, workers: ClusterWorkers, spec: RunSpec, engines: Engines, foreseen: Iterator[Batch]
    ) -> None:
        self._client, self._workers, self._spec, self._foreseen = client, workers, spec, foreseen
        self._job, self._split = spec.job, follows_split(spec)
        self._pending: deque[_Pending] = deque()
        self._widening = Widening(engines, workers.kernels)
        self._done: list[Levels] = []

    def submit(self, batch: Batch) -> None:
        with self._workers.explaining():
            self._fill()
            if not self._pending or self._pending[0].batch != batch:
                self.close()
                self._pending.append(self._start(batch))
            levels = self._finish(self._pending[0])
            self._pending.popleft()
            self._fill()
            if not self._pending:
                self._workers.count()  # for the last word on lost workers
        self._done.append(levels)

    def collect(self, wait: bool) -> list[Levels]:
        done, self._done = self._done, []
        return done

    def stats(self) -> dict[str, Any]:
        partials = {f"cluster-{name.rpartition('://')[2]}": count for name, count in self._widening.partials.items()}
        stats = {
            "partials": partials,
            "partials_discarded": self._widening.discarded,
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
        width = root_of(self._job.plan).partials if self._split else 1
        limit = 1 + -(-_TASKS_A_THREAD * max(self._workers.threads, 1) // width)
        self._pending.extend(map(self._start, islice(self._foreseen, max(0, limit - len(self._pending)))))
        for pending in islice(self._pending, _FETCHES):
            self._fetch(pending)

    def _start(self, batch: Batch) -> _Pending:
        if not self._split:
            return self._send(_Pending(batch, None), *frames_graph(self._spec, batch))
        measurement = Measurement(self._widening, batch.grouping)
        pending = _Pending(batch, measurement)
        pending.passes = measurement.passes()
        pending.todo = next(pending.passes)
        return self._send(pending, *split_graph(self._spec, batch, pending.todo))

    def _send(self, pending: _Pending, graph: Graph, key: Key) -> _Pending:
        """What is sent first runs first, but a batch's later passes hold up all that follows them."""
        priority, pending.fetch = int(pending.future is not None), None
        pending.future = self._client.get(graph.tasks, key, sync=False, fifo_timeout=0, priority=priority)
        return pending

    def _finish(self, pending: _Pending) -> Levels:
        result = self._await(pending)
        if (measurement := pending.measurement) is None:
            self._widening.count(*result.counts)
            # The block writes to levels, and an array that came off a socket may be read-only.
            return Levels(*(np.require(part, requirements=["C", "A", "W"]) for part in vars(result.levels).values()))
        while True:
            measurement.take_rows(pending.todo, result.levels)
            for slab, names in zip(slabs_of(self._job, pending.todo), result.workers, strict=True):
                for name in names:
                    measurement.credit(name, 1, slab)
            if (todo := next(pending.passes, None)) is None:
                return measurement.result()
            pending.todo = todo
            result = self._await(self._send(pending, *split_graph(self._spec, pending.batch, todo)))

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


async def _arrival(client: Any, future: Any) -> Result:
    try:
        return await client.gather(future, asynchronous=True)
    except CancelledError:
        raise ConnectionError from None
