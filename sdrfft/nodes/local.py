"""Every processor is a vector lane of this process."""

from typing import Any

from ..kernels.base import Engine, Levels
from ..transform.job import RUN, Job
from ..transform.plan import root_of
from .scheduler import Batch, in_memory


class LocalScheduler:
    def __init__(self, job: Job, engine: Engine) -> None:
        self.batch_frames = max(RUN, (1 << 24) // job.plan.size)  # so that Ctrl-C is heard
        self._size, self._engine = job.plan.size, engine
        self._partials_a_frame = len(root_of(job.plan).children) or 1
        self._partials = 0
        self._done: list[Levels] = []

    def submit(self, batch: Batch) -> None:
        levels = Levels.empty(batch.grouping, self._size)
        self._engine.measure(in_memory(batch.samples), batch.grouping, levels)
        self._partials += batch.grouping.frames * self._partials_a_frame
        self._done.append(levels)

    def collect(self, wait: bool) -> list[Levels]:
        done, self._done = self._done, []
        return done

    def stats(self) -> dict[str, Any]:
        return {"partials": {"local": self._partials}, "restarts": 0}

    def close(self) -> None:
        self._done.clear()
