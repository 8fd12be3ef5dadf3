"""Every processor is a vector lane of this process."""

from typing import Any

from ..kernels.base import Levels
from ..transform.job import RUN
from ..transform.plan import root_of
from .scheduler import Batch
from .steps import Steps
from .widening import Measurement, Widening

_STRETCH_SAMPLES = 1 << 22  # the most for which the order of the widths stays: each new choice costs a call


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
        self._done.append(self.measure(batch))

    def measure(self, batch: Batch, run_levels: Levels | None = None) -> Levels:
        measurement = Measurement(self._widening, batch.grouping, run_levels, _STRETCH_SAMPLES)
        for todo in measurement.passes():
            self._steps.measure(batch.samples, todo, measurement.levels, measurement.offset_db)
            measurement.credit(self._name, self._partials_a_frame, todo)
        return measurement.result()

    def collect(self, wait: bool) -> list[Levels]:
        done, self._done = self._done, []
        return done

    def stats(self) -> dict[str, Any]:
        return {**self._widening.stats(), "restarts": 0}

    def close(self) -> None:
        self._done.clear()
