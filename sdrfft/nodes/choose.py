"""The choice of scheduler, from the nodes that the user asked for."""

from dataclasses import replace

from .._errors import warn
from ..kernels.choose import Engines
from ..kernels.team import cores
from .local import LocalScheduler
from .scheduler import NodeOptions, Scheduler
from .widening import Widening

PAYING_SAMPLES = 1 << 28  # in all frames. About here, what two workers save equals the time that they take to start
PAYING_SIZE = 1024  # only at its multiples do the shares of a frame fill whole vectors, and outweigh the hand-over


def default_workers() -> int:
    """One for each core, where there are two or more, up to the four partials of the default plan."""
    return min(cores(), 4) if cores() > 1 else 0


def make_scheduler(engines: Engines, options: NodeOptions) -> Scheduler:
    if options.workers:
        from .process import can_start_workers

        if not can_start_workers():
            warn("worker processes need Linux or macOS and a Python to start, so this process computes: use 0 workers")
            options = replace(options, workers=0)
    if not options.workers and not options.boards:
        return LocalScheduler(Widening(engines))
    from .supervisor import Supervisor

    return Supervisor(engines, options)
