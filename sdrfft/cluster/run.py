"""A recording through a chain whose nodes are a Dask cluster."""

from collections.abc import Iterator
from typing import Any, cast

from ..chain.chain import Chain
from ..chain.run import Run
from ..chain.stages import Stages
from ..kernels.choose import Engines, choose_kernel
from ..sources.base import Event
from ..sources.recording import Recording
from ..transform.job import RUN
from .batches import RangeFramer, RecordingRange, cuts, task_frames
from .graphs import follows_split
from .scheduler import ClusterScheduler
from .tasks import RunSpec
from .workers import ClusterWorkers


def cluster_run(client: Any, recording: Recording, whole: RecordingRange, stages: Stages) -> Run:
    """The caller closes the run's chain, and the client."""
    job, workers, spec = stages.framing.job, ClusterWorkers(client, whole), RunSpec.of(stages)
    frames = task_frames(recording, stages.transformed, workers.threads)
    if follows_split(spec):  # the root's combination phase holds a batch whole
        frames = min(frames, RUN)
    foreseen = (cut.batch for cut in cuts(recording, whole, stages, frames))
    scheduler = ClusterScheduler(client, workers, spec, Engines(job, choose_kernel()), foreseen)
    chain = Chain(stages, (RangeFramer(stages, frames), scheduler))
    return Run(_Ranges(recording, whole, frames * job.hop * stages.transformed.decimation), chain)


class _Ranges:
    """A `Source` that reads nothing. Each chunk is about one task, so spectra and progress come as tasks end."""

    def __init__(self, recording: Recording, whole: RecordingRange, chunk: int) -> None:
        self.info = recording.info
        self._recording, self._whole, self._chunk = recording, whole, chunk
        self._stopped = False

    def __iter__(self) -> Iterator[Event]:
        for event in self._events():
            if self._stopped:
                return
            yield event

    def _events(self) -> Iterator[Event]:
        for step in self._recording.timeline():
            if isinstance(step, range):
                for start in step[:: self._chunk]:
                    yield cast(Event, self._whole[start : min(start + self._chunk, step.stop)])
            else:
                yield step

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.stop()
