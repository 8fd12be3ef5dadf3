"""The workers of one block, and the tasks that they hold. A lost worker's tasks are ordered again."""

import os
import pickle
import select
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field

from .._errors import SdrfftError
from ..kernels.choose import Engines
from ..kernels.team import cancel
from .memory import Layout, Memory
from .messages import Measure, Order, Partial, Reply
from .scheduler import Notify
from .shared import SharedObject, allocate
from .worker import MOST_FAILURES, Worker

CHECK_SECONDS = 0.5


@dataclass(eq=False)
class Request:
    task: Measure | Partial
    workers: list[Worker]
    serial: int = 0
    losses: Counter[Worker | None] = field(default_factory=Counter)
    replies: dict[Worker, Reply] = field(default_factory=dict)


class WorkerPool:
    """For one thread at a time. `stack` ends the workers and frees the memory."""

    def __init__(self, engines: Engines, layout: Layout, notify: Notify, stack: ExitStack) -> None:
        self.requests: list[Request] = []  # oldest first. The caller removes those that are done
        self.workers: list[Worker] = []
        self.discarded = 0  # partial DFTs that were reported, of tasks that were then ordered again
        self._serial = self._epoch = 0
        self._next_check = 0.0
        self._torn = False  # an exception, such as Ctrl-C's, came while the books were being changed
        self.memory, shared = _share(engines, layout, stack)
        for rank in range(layout.workers):
            self.workers.append(Worker(rank, shared, notify))
            stack.callback(self.workers[-1].close)
        for worker in self.workers:  # all at once, before waiting for any
            stack.callback(lambda worker=worker: worker.process.kill())  # type: ignore[misc]

    def start(self, task: Measure | Partial, workers: list[Worker]) -> None:
        self._open_books()
        self.requests.append(Request(task, workers))
        self._order(self.requests[-1])
        self._torn = False

    def first_is_done(self) -> bool:
        """Raises the oldest task's error, if it has one."""
        if not self.requests or self._torn:
            return False
        first = self.requests[0]
        for reply in first.replies.values():
            if reply.error:
                cancel(self.memory.counters, self._serial)
                raise SdrfftError(reply.error)
        return len(first.replies) == len(first.workers)

    def poll(self, wait: bool) -> None:
        """Take in the workers' replies. With `wait`, first sleep until there is news."""
        ready = readable(self.workers, CHECK_SECONDS if wait else 0) if not self._torn else []
        self._open_books()
        for worker in ready:
            if (replies := worker.receive()) is None:
                self._redo([request for request in self.requests if worker in request.workers], worker)
            for reply in replies or ():
                if request := next((each for each in self.requests if each.serial == reply.serial), None):
                    request.replies[worker] = reply
                else:
                    self.discarded += reply.kept + reply.discarded
        if (now := time.monotonic()) >= self._next_check:
            self._next_check = now + CHECK_SECONDS
            for worker in self.workers:
                worker.check(any(worker in each.workers and worker not in each.replies for each in self.requests))
        self._torn = False

    def _open_books(self) -> None:
        if self._torn:
            for worker in self.workers:
                worker.restart()
            self._redo(self.requests)
        self._torn = True

    def _redo(self, requests: list[Request], lost: Worker | None = None) -> None:
        """Workers that wait for the lost one give up, and start again with the new one."""
        cancel(self.memory.counters, self._serial)
        self._epoch += 1
        for request in requests:
            if len(request.replies) < len(request.workers):
                request.losses[lost] += 1
                if lost and request.losses[lost] >= MOST_FAILURES:
                    raise lost.keeps_dying()
                self.discarded += sum(reply.kept + reply.discarded for reply in request.replies.values())
                self._order(request)

    def _order(self, request: Request) -> None:
        self._serial += 1
        request.serial, request.replies = self._serial, {}
        message = pickle.dumps(Order(self._serial, self._epoch, request.task))
        for worker in request.workers:
            worker.send(message)


def readable(workers: list[Worker], seconds: float) -> list[Worker]:
    poller, by_number = select.poll(), {worker.fileno(): worker for worker in workers}
    for number in by_number:
        poller.register(number, select.POLLIN)
    return [by_number[number] for number, _ in poller.poll(1000 * seconds)]


def _share(engines: Engines, best: Layout, stack: ExitStack) -> tuple[Memory, tuple[int, ...]]:
    """The largest layout that fits, and the descriptors that a worker needs."""
    engines = Engines(engines.job, engines.kernel)  # so that only the shared copy of the tables stays
    for precision in engines.job.precisions:
        engines[precision].prepare()
    for layout in best.or_smaller():
        setup = SharedObject((layout, engines.kernel, engines.tables.arrays))
        with ExitStack() as attempt:
            try:
                attempt.callback(os.close, tables := setup.share())
                attempt.callback(os.close, descriptor := allocate(layout.size))
                attempt.callback((memory := Memory(layout, descriptor)).close)
            except OSError as error:
                cause, needed = error.strerror, layout.size + setup.size
                continue
            stack.push(attempt.pop_all())
            return memory, (tables, descriptor)
    raise SdrfftError(
        f"at size {best.job.plan.size} the nodes need {needed / 1e6:.1f} MB of shared memory, and there is less "
        f"({cause}): allow more, or use a smaller size or 0 workers"
    )
