"""The choice of scheduler, from the nodes that the user asked for."""

import os
from dataclasses import replace

from .._errors import warn
from ..kernels.base import Engine
from ..kernels.tables import Tables
from ..transform.job import Job
from .local import LocalScheduler
from .scheduler import Crew, Scheduler


def default_workers() -> int:
    """One for each core, where there are two or more, up to the four partials of the default plan."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 4) if cores > 1 else 0


def make_scheduler(job: Job, crew: Crew, kernel: str, engine: Engine, tables: Tables) -> Scheduler:
    """`engine` runs `job` on `kernel` in this process, and fills `tables` as it needs them."""
    if crew.workers:
        from .process import can_start_workers

        if not can_start_workers():
            warn("worker processes need Linux or macOS and a Python to start, so this process computes: use 0 workers")
            crew = replace(crew, workers=0)
    if not crew.workers and not crew.boards:
        return LocalScheduler(job, engine)
    from .pool import PoolScheduler

    pool = PoolScheduler(job, crew, kernel, engine, tables)
    if crew.thrifty and not crew.boards:
        from .thrifty import ThriftyScheduler

        return ThriftyScheduler(job.plan.size, LocalScheduler(job, engine), pool)
    return pool
