"""A recording as a source: in chunks, at its own pace if asked, and over again."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...spectrum.file_range import FileRange
from ..base import Event, Retune, SourceOptions
from ..formats.storage import shrank
from . import Reader, Recording, open_recording

CHUNK_BYTES = 1 << 22  # still in the cache when the block comes to it, and enough to dwarf the Python around it
RANGE_SAMPLES = 3 << 22  # whole batches, under either schedule
_TICK = 0.02  # seconds: a paced chunk, and the longest sleep


def open(spec: str, options: SourceOptions) -> "RecordingSource":
    return RecordingSource(open_recording(spec, options), options)


class RecordingSource:
    def __init__(self, recording: Recording, options: SourceOptions) -> None:
        self.recording = recording
        self.info = replace(recording.info, length=None) if options.loop else recording.info
        self._options = options
        self._reader = Reader(recording)
        self._path = os.path.realpath(recording.storage.path)  # /dev/stdin means another file to a worker
        self._stopped = False  # a plain flag, since a signal handler must take no lock

    def __iter__(self) -> Iterator[Event]:
        rate, due = self.info.sample_rate, time.monotonic()
        for step in self._looped() if self._options.loop else self.recording.timeline():
            if not isinstance(step, range):
                if self._stopped:
                    return
                if isinstance(step, Retune):
                    rate = step.sample_rate
                yield step
                continue
            while step:
                count = min(len(step), self._chunk_length(step.start))
                if self._options.realtime and rate:
                    count = min(count, math.ceil(rate * _TICK))
                    due += count / rate
                    yield from self._wait(due)
                if self._stopped:
                    return
                yield self._samples(step.start, count)
                step = step[count:]

    def _looped(self) -> Iterator[range | Event]:
        """The chosen part, over and over. A --duration that is longer than the recording says when to end."""
        recording = self.recording
        steps = list(recording.timeline())
        first = next(index for index, step in enumerate(steps) if isinstance(step, range))
        last = max(index for index, step in enumerate(steps) if isinstance(step, range))
        opening = next(segment for segment in recording.segments if segment.stop > recording.part.start)
        # No frame spans the seam, and the clock runs on instead of going back.
        again = [Retune(opening.center_freq, opening.sample_rate), *steps[first : last + 1]]
        again = [replace(step, time=None) if isinstance(step, Retune) else step for step in again]
        left = recording.overrun or math.inf
        yield from steps
        while True:
            for step in again:
                if isinstance(step, range):
                    step = step[: int(min(left, len(step)))]
                    left -= len(step)
                yield step
                if not left:
                    return

    def _chunk_length(self, start: int) -> int:
        if self._extent(start, min(RANGE_SAMPLES, self.recording.length - start)):
            return RANGE_SAMPLES
        return CHUNK_BYTES // self.recording.frame_size

    def _extent(self, start: int, count: int) -> tuple[str, int, np.dtype] | None:
        """Workers open the file by its name, so they may read it only while that name is still this file's."""
        with suppress(OSError):
            if self._options.ranges and os.path.samestat(os.stat(self._path), os.fstat(self._reader.file.fileno())):
                return self.recording.extent(start, count)
        return None

    def _samples(self, start: int, count: int) -> Event:
        if extent := self._extent(start, count):
            path, offset, _ = extent
            if self._reader.file.seek(0, os.SEEK_END) < offset + count * self.recording.frame_size:
                raise shrank(path)
            inode = os.fstat(self._reader.file.fileno()).st_ino
            return FileRange(self._path, offset, count, self.recording.format.component, inode=inode)
        return self._reader.read(start, count)

    def _wait(self, due: float) -> Iterator[Event]:
        if time.monotonic() < due:
            yield self.recording.format.decode(b"")
        while not self._stopped and (left := due - time.monotonic()) > 0:
            time.sleep(min(left, _TICK))

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self._stopped = True
        self._reader.close()
