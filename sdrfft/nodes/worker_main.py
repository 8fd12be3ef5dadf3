"""The program of a worker process: it reads orders from a socket, and answers each in turn."""

import os
import pickle
from contextlib import suppress

from .._errors import SdrfftError
from ..kernels.choose import Engines
from ..kernels.tables import Tables
from ..kernels.team import Cancelled, Team
from ..transform.job import RUN
from .collective import Collective
from .local import LocalScheduler
from .memory import Memory
from .messages import Measure, Order, Partial, Reply
from .scheduler import Batch
from .shared import open_shared
from .widening import Widening

_NAME = "self"


class Executor:
    """It lasts for one epoch, so that workers that compute together have seen the same batches."""

    def __init__(self, epoch: int, rank: int, engines: Engines, memory: Memory) -> None:
        self.epoch, self._memory = epoch, memory
        self._widening, self._team = Widening(engines), Team(memory.counters, rank)
        self._local = LocalScheduler(self._widening, _NAME)
        self._collective: Collective | None = None
        self._error = ""  # to go on after one would let the others pass a barrier that this worker never reached

    def answer(self, order: Order) -> Reply:
        widening, self._team.serial = self._widening, order.serial
        widening.partials[_NAME] = widening.discarded = 0
        try:
            if not self._error:
                self._measure(order.task) if isinstance(order.task, Measure) else self._partial(order.task)
        except SdrfftError as error:
            self._error = str(error)
        except Cancelled:
            self._error = "cancelled"
        return Reply(order.serial, widening.partials[_NAME], widening.discarded, self._error)

    def _measure(self, task: Measure) -> None:
        slot, samples, grouping, together = task
        batch = Batch(self._memory.samples(slot, *samples) if isinstance(samples, tuple) else samples, grouping)
        out = self._memory.levels(slot, grouping.frames // grouping.group, grouping.offset_db)
        if together:
            if not self._collective:
                self._team.barrier()  # none is still at work on an order of the epoch before
                self._collective = Collective(self._widening, self._memory, self._team, _NAME)
            self._collective.measure(batch, out)
        elif (result := self._local.measure(batch, out if grouping.group <= RUN else None)) is not out:
            out.power[...], out.tally[...] = result.power, result.tally

    def _partial(self, task: Partial) -> None:
        j, precision, transforms = task
        work = self._memory.work(precision)[:transforms]
        work.words[:, j] = self._memory.work(precision, "input").words[:transforms, j]
        self._widening.engines[precision].partial(j, work)


def serve(rank: int, channel: int, setup: int, descriptor: int) -> None:
    """Work until the channel closes."""
    with suppress(AttributeError, OSError):  # so that waking a worker does not put off the process that feeds them all
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    layout, kernel, arrays = open_shared(setup)
    memory, engines, executor = Memory(layout, descriptor), Engines(layout.job, kernel, Tables(arrays)), None
    with open(channel, "rb", closefd=False) as orders:  # it must stay open while a traceback is written
        while orders.peek(1):
            order = pickle.load(orders)
            if not executor or executor.epoch != order.epoch:
                executor = Executor(order.epoch, rank, engines, memory)
            reply = executor.answer(order).encode()
            while reply:
                reply = reply[os.write(channel, reply) :]
