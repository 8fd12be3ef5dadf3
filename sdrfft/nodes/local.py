"""Every processor is a vector lane of this process."""

from typing import Any

from .._errors import SdrfftError
from ..kernels.base import Levels
from ..kernels.choose import Engines
from ..transform.job import RUN
from ..transform.plan import root_of
from .base import Outcome, Task
from .scheduler import Batch
from .slots import Slot
from .steps import PIECE_SAMPLES, Steps
from .widening import Measurement, Widening


class LocalScheduler:
    """With no other node, a batch is done at once and where it lies."""

    def __init__(self, widening: Widening, name: str = "local") -> None:
        job = widening.engines.job
        self.batch_frames = max(RUN, (1 << 24) // job.plan.size)
        self._widening, self._name, self._steps = widening, name, Steps(widening.engines)
        self._partials_a_frame = root_of(job.plan).partials
        self._done: list[Levels] = []
        widening.partials.setdefault(name, 0)

    def submit(self, batch: Batch) -> None:
        measurement = Measurement(self._widening, batch.grouping, most_samples=2 * PIECE_SAMPLES)
        for todo in measurement.passes():
            self._steps.measure(batch.samples, todo, measurement.levels, measurement.offset_db)
            measurement.credit(self._name, self._partials_a_frame, todo)
        self._done.append(measurement.result())

    def collect(self, wait: bool) -> list[Levels]:
        done, self._done = self._done, []
        return done

    def stats(self) -> dict[str, Any]:
        return {**self._widening.stats(), "restarts": 0}

    def close(self) -> None:
        self._done.clear()


class LocalNode:
    """This process as a node beside others. It does its tasks when it is asked for their outcomes."""

    name = "local"

    def __init__(self, engines: Engines, slots: list[Slot]) -> None:
        self._steps, self._slots = Steps(engines), slots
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
