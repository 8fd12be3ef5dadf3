"""The choice of scheduler, from the nodes that the user asked for."""

import os
from dataclasses import replace

from .._errors import warn
from ..kernels.choose import Engines
from .local import LocalScheduler
from .scheduler import Crew, Scheduler
from .widening import Widening


def default_workers() -> int:
    """One for each core, where there are two or more, up to the four partials of the default plan."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 4) if cores > 1 else 0


def make_scheduler(engines: Engines, crew: Crew) -> Scheduler:
    widening = Widening(engines)
    if crew.workers:
        from .process import can_start_workers

        if not can_start_workers():
            warn("worker processes need Linux or macOS and a Python to start, so this process computes: use 0 workers")
            crew = replace(crew, workers=0)
    if not crew.workers and not crew.boards:
        return LocalScheduler(widening)
    from .pool import PoolScheduler

    pool = PoolScheduler(widening, crew)
    if crew.thrifty and not crew.boards:
        from .thrifty import ThriftyScheduler

        return ThriftyScheduler(engines.job.plan.size, LocalScheduler(widening), pool)
    return pool
