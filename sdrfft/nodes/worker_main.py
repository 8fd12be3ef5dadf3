"""The program of a worker process.

It reads tasks from a socket, as `ORDER` records, and answers each with a line: empty, or the task's error in
`unicode_escape`. All else that it needs is in shared memory.
"""

import os
import struct
from contextlib import suppress

from .._errors import SdrfftError
from ..kernels.choose import Engines
from ..kernels.tables import Tables
from .base import Task
from .shared import open_parcel
from .slots import map_slots
from .steps import Steps

ORDER = struct.Struct(f"{len(Task._fields)}i")


def serve(channel: int, parcel: int, memory: int) -> None:
    """Work until the channel closes."""
    with suppress(AttributeError, OSError):  # so that waking a worker does not put off the process that feeds them all
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    layout, kernel, arrays = open_parcel(parcel)
    slots, steps = map_slots(layout, memory), Steps(Engines(layout.job, kernel, Tables(arrays)))
    orders = b""
    while more := os.read(channel, 1 << 14):
        orders += more
        whole = len(orders) - len(orders) % ORDER.size
        tasks, orders = list(map(Task._make, ORDER.iter_unpack(orders[:whole]))), orders[whole:]
        answers = b""
        for task, following in zip(tasks, [*tasks[1:], None], strict=False):
            try:
                steps.run(task, slots[task.slot])
            except SdrfftError as error:
                answers += str(error).encode("unicode_escape")
            answers += b"\n"
            if following is None or following.slot != task.slot:
                while answers:
                    answers = answers[os.write(channel, answers) :]
