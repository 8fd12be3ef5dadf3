"""The choice of scheduler, from the nodes that the user asked for."""

from dataclasses import dataclass

from ..kernels.base import Engine
from ..kernels.tables import Tables
from ..transform.job import Job
from .local import LocalScheduler
from .scheduler import Scheduler

MAX_WORKERS = 256
SCHEDULES = ("partials", "frames")


@dataclass(frozen=True)
class Crew:
    """The nodes that compute. They never change the result."""

    workers: int = 0
    schedule: str = "partials"
    boards: tuple[str, ...] = ()
    board_verify: bool = False


def make_scheduler(job: Job, crew: Crew, kernel: str, engine: Engine, tables: Tables) -> Scheduler:
    """`engine` runs `job` on `kernel` in this process, and fills `tables` as it needs them."""
    return LocalScheduler(job, engine)
