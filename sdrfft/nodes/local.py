"""Every processor is a vector lane of this process."""

from typing import Any

from .._errors import SdrfftError
from ..kernels.base import Engine, Levels
from ..transform.job import RUN, Job
from ..transform.plan import root_of
from .base import Outcome, Task
from .scheduler import Batch
from .slots import Slot
from .steps import Steps


class LocalScheduler:
    """With no other node, a batch is done at once and where it lies."""

    def __init__(self, job: Job, engine: Engine) -> None:
        self.batch_frames = max(RUN, (1 << 24) // job.plan.size)  # so that Ctrl-C is heard
        self._size, self._steps = job.plan.size, Steps(job, engine)
        self._partials_a_frame = len(root_of(job.plan).children) or 1
        self._partials = 0
        self._done: list[Levels] = []

    def submit(self, batch: Batch) -> None:
        levels = Levels.empty(batch.grouping, self._size)
        self._steps.measure(batch.samples, batch.grouping, levels, 0, batch.grouping.frames)
        self._partials += batch.grouping.frames * self._partials_a_frame
        self._done.append(levels)

    def collect(self, wait: bool) -> list[Levels]:
        done, self._done = self._done, []
        return done

    def stats(self) -> dict[str, Any]:
        return {"partials": {"local": self._partials}, "restarts": 0}

    def close(self) -> None:
        self._done.clear()


class LocalNode:
    """This process as a node beside others. It does its tasks when it is asked for their outcomes."""

    name = "local"

    def __init__(self, job: Job, engine: Engine, slots: list[Slot]) -> None:
        self._steps, self._slots = Steps(job, engine), slots
        self._tasks: list[Task] = []

    def start(self, tasks: list[Task]) -> None:
        self._tasks += tasks

    def outcomes(self) -> list[Outcome]:
        tasks, self._tasks = self._tasks, []
        return [self._run(task) for task in tasks]

    def forget(self) -> None:
        self._tasks = []

    def close(self) -> None:
        self._slots = []

    def _run(self, task: Task) -> Outcome:
        try:
            self._steps.run(task, self._slots[task.slot])
        except SdrfftError as error:
            return Outcome(task, error=error)
        return Outcome(task)
