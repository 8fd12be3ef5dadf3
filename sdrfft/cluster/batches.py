"""A recording cut by time, on the bounds of averaged groups, without reading any of it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._errors import UsageError
from ..chain.stages import Stages
from ..nodes.scheduler import Batch, Samples
from ..sources.base import Retune
from ..sources.recording import Recording
from ..spectrum.framer import Framer, Place
from ..spectrum.integrator import grouping_of
from ..spectrum.samples import as_samples
from ..spectrum.stream import Stream
from ..transform.job import RUN

# A task must dwarf the scheduler's milliseconds, and still leave every thread a few tasks of a short recording.
_MOST_SAMPLES = 1 << 27
_MOST_STAGED = 1 << 21  # samples that come out of a zoom, which a task holds all at once
_LEAST_SAMPLES = 1 << 16
_TASKS_A_THREAD = 8
_SPARE_TASKS = 64  # beyond one a thread: on a large cluster, more would only load the scheduler
_MOST_LEVELS = 1 << 21  # in a task's result
_PRINT_SAMPLES = 1024


@dataclass(frozen=True)
class RecordingRange:
    """Samples of a recording in any format, as a `Stored`."""

    recording: Recording = field(compare=False)
    fingerprint: int
    indices: range

    @classmethod
    def whole(cls, recording: Recording) -> "RecordingRange":
        if recording.storage.compression:
            raise UsageError(
                f"{recording.info.name} is compressed, so no task can read just its own range: unpack it first"
            )
        bare = replace(recording, segments=())  # it goes with every task
        return cls(bare, fingerprint(recording), range(recording.length))

    @property
    def dtype(self) -> str:
        return self.recording.format.decode(b"").real.dtype.str

    @property
    def components(self) -> int:
        return 1 if self.recording.info.real else 2

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, part: slice) -> "RecordingRange":
        return replace(self, indices=self.indices[part])

    def read(self, out: np.ndarray | None = None) -> np.ndarray:
        decoded = self.recording.read(self.indices.start, len(self))
        return np.asarray(as_samples(decoded, self.recording.info.real, self.recording.info.bits))


@dataclass(frozen=True)
class StagedRange(RecordingRange):
    """The source's samples for a batch, which the task puts through the stages on samples."""

    first: int  # the number in its segment of the first sample that comes out of them
    tuning: tuple[float, float | None]  # the source's centre and rate


def fingerprint(recording: Recording) -> int:
    """Tells a recording from another file that a machine has at the same path."""
    ends = (recording.read(start, _PRINT_SAMPLES) for start in (0, max(0, recording.length - _PRINT_SAMPLES)))
    return zlib.crc32(b"".join(end.tobytes() for end in ends))


def task_frames(recording: Recording, stream: Stream, threads: int) -> int:
    """How many frames a task should have. `next_frames` rounds that to whole groups or runs."""
    share = len(recording.part) // min(_TASKS_A_THREAD * max(threads, 1), threads + _SPARE_TASKS)
    most = min(_MOST_SAMPLES // stream.decimation, _MOST_STAGED) if stream.span else _MOST_SAMPLES
    by_work = min(max(share, _LEAST_SAMPLES) // (stream.hop * stream.decimation), most // stream.size)
    by_result = max(1, _MOST_LEVELS // stream.size) * (stream.average or by_work)
    return max(1, min(by_work, by_result))


def next_frames(done: int, group: int, most: int) -> int:
    """The frames that come after `done`: whole groups, or whole runs within a group that is longer than `most`."""
    if group <= max(most, RUN):
        return group * max(1, most // group)
    return min(RUN * max(1, most // RUN), group - done % group)


class RangeFramer(Framer):
    """Holds samples back as a range, which costs nothing, so that batches are the same however they are pushed."""

    def __init__(self, stages: Stages, frames: int) -> None:
        super().__init__(stages.framing.job, 1 << 62)
        self._stages, self._most = stages, frames
        self._rest: Any = ()

    def push(self, chunk: Any) -> Iterator[tuple[Samples, Place]]:
        if self._stages.transformed.idle:
            for stage in self._stages.pre:
                stage.process(chunk)  # which reads nothing, and says why
            return
        self._rest = replace(chunk, indices=range(chunk.indices.start - len(self._rest), chunk.indices.stop))
        while self._frames_held() >= (frames := next_frames(self.frames, self.average, self._most)):
            yield from self._take(frames)

    def flush(self) -> Iterator[tuple[Samples, Place]]:
        if frames := self._frames_held():
            yield from self._take(frames)

    def reset(self) -> None:
        super().reset()
        self._rest = ()

    def _frames_held(self) -> int:
        stream = self._stages.transformed
        return self.frames_in((len(self._rest) - stream.source_samples(1)) // stream.decimation + 1)

    def _take(self, frames: int) -> Iterator[tuple[Samples, Place]]:
        stream, source, job = self._stages.transformed, self._stages.source, self._stages.framing.job
        for _, place in self.cut(self._rest, frames):
            samples = self._rest[: stream.source_samples(job.span(place.frames))]
            self._rest = self._rest[place.frames * job.hop * stream.decimation :]
            if stream.span:
                tuning = source.center_freq, source.sample_rate
                samples = StagedRange(**vars(samples), first=place.first_frame * job.hop, tuning=tuning)
            yield samples, place


@dataclass(frozen=True)
class Cut:
    """A batch, and where it lies. Pieces of one spectrum have the same `spectrum`."""

    batch: Batch
    spectrum: int  # the index of its first one
    source: Stream


def cuts(recording: Recording, whole: RecordingRange, stages: Stages, frames: int) -> Iterator[Cut]:
    """Every batch that a chain with a `RangeFramer` makes of the recording, in order."""
    job, stages, spectra = stages.framing.job, Stages(stages.settings, framing=stages.framing), 0
    for step in recording.timeline():
        if isinstance(step, Retune):
            stages.tune(step.center_freq, step.sample_rate)
        if not isinstance(step, range):
            continue
        framer = RangeFramer(stages, frames)
        framer.tune(stages.transformed)
        for batches in (framer.push(whole[step.start : step.stop]), framer.flush()):
            for samples, place in batches:
                batch = Batch(samples, grouping_of(job, stages.transformed, place))
                yield Cut(batch, spectra + place.first_frame // framer.average, stages.source)
        spectra += -(-framer.frames // framer.average)
