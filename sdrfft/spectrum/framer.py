"""Cuts a stream of chunks into batches of whole runs, at places that the chunks' lengths cannot change."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..nodes.scheduler import Samples, in_memory
from ..transform.job import RUN, Job
from .file_range import FileRange
from .ledger import LARGEST_COUNT
from .samples import as_floats
from .stream import Stream

LEAST_STORED = 1 << 20  # samples that wait on disk. Fewer are read at once, so that a replay survives a renaming


class Place(NamedTuple):
    """Where a batch lies in its segment: the stretch of the stream since the last gap, retune or flush."""

    first_frame: int
    frames: int
    whole: bool  # it is whole spectra, and not a piece of one


class Framer:
    """Holds back only the samples of a run that is not complete. All others go on without a copy."""

    def __init__(self, job: Job, batch_frames: int) -> None:
        self.average = LARGEST_COUNT  # frames in a spectrum
        self.frames = 0  # cut so far in this segment
        self._job, self._batch_frames = job, batch_frames
        self._buffer = np.empty((0, 2), np.int16)
        self._held = 0
        self._stored: FileRange | None = None  # in place of those, while they can stay on disk

    def tune(self, stream: Stream) -> None:
        self.average = stream.average or LARGEST_COUNT

    def push(self, chunk: Samples) -> Iterator[tuple[Samples, Place]]:
        """Each batch is valid until the next is asked for."""
        hop, start = self._job.hop, 0
        if self._stored:
            stored, self._stored = self._stored, None
            if joined := stored.followed_by(chunk):
                chunk = joined
            else:
                self._hold(stored)
        if self._held:
            # Finish the runs that start among the held samples, with as few new ones as will do.
            before = self._held
            frames = self._run_end(-(-before // hop))
            self._hold(chunk[: self._job.span(frames) - before])
            frames = self._run_start(self.frames_in(self._held))
            yield from self.cut(self._buffer, frames)
            start = frames * hop - before
            if start < 0:  # the chunk was too short, and all of it is held
                if frames:
                    self._held -= frames * hop
                    self._buffer[: self._held] = self._buffer[frames * hop :][: self._held]
                return
            self._held = 0
        rest = chunk[start:]
        frames = self._run_start(self.frames_in(len(rest)))
        yield from self.cut(rest, frames)
        if isinstance(left := rest[frames * hop :], FileRange) and len(left) >= LEAST_STORED:
            self._stored = left
        else:
            self._hold(left)

    def flush(self) -> Iterator[tuple[Samples, Place]]:
        """The last, short run. Call `reset` next."""
        samples = self._stored or self._buffer[: self._held]
        yield from self.cut(samples, self.frames_in(len(samples)))

    def reset(self) -> None:
        self.frames, self._held, self._stored = 0, 0, None

    def frames_in(self, samples: int) -> int:
        return max(0, (samples - self._job.length) // self._job.hop + 1)

    def _run_start(self, frames: int) -> int:
        """The last bound between runs that is at most `frames` ahead."""
        return frames - (self.frames + frames) % self.average % RUN

    def _run_end(self, frames: int) -> int:
        """The first bound between runs that is at least `frames` ahead."""
        within = (self.frames + frames) % self.average
        return frames + min(-within % RUN, self.average - within)

    def cut(self, samples: Samples, total: int) -> Iterator[tuple[Samples, Place]]:
        """The next `total` frames, which start at the first of `samples`."""
        done = 0
        while done < total:
            within, frames = self.frames % self.average, min(total - done, self._batch_frames)
            whole = within == 0 and frames >= self.average
            if whole:
                frames -= frames % self.average
            elif frames >= self.average - within:
                frames = self.average - within
            elif frames < total - done:
                frames -= frames % RUN
            start, place = done * self._job.hop, Place(self.frames, frames, whole)
            self.frames += frames
            done += frames
            yield samples[start : start + self._job.span(frames)], place

    def _hold(self, samples: Samples) -> None:
        if not len(samples):
            return
        new, held = in_memory(samples), self._buffer[: self._held]
        if self._held and new.dtype != held.dtype:
            new = as_floats(new, self._job.bits)
            self._buffer = held = as_floats(held, self._job.bits)
        end = self._held + len(new)
        if end > len(self._buffer) or (new.dtype, new.shape[1]) != (held.dtype, held.shape[1]):
            self._buffer = np.empty((end + self._held // 2, new.shape[1]), new.dtype)
            self._buffer[: self._held] = held if self._held else 0
        self._buffer[self._held : end] = new
        self._held = end
