"""The memory that batches occupy while nodes work on them: one slot for each batch in flight."""

import math
import mmap
import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..kernels.base import Levels, Workspace, transforms_in
from ..transform.arithmetic import word_type
from ..transform.job import HEAD, TALLY, Job
from ..transform.plan import root_of
from ..transform.scaled import SCALE
from .scheduler import Batch, Samples
from .shared import whole_lines

_LABEL_BYTES = 1 << 14  # room for the longest path
_WIDEST_SAMPLE = 16  # bytes. Pages that narrower samples never touch take no memory.


@dataclass(frozen=True)
class Layout:
    job: Job
    frames: int  # the most in a slot
    slots: int
    partials: bool  # whether a slot has a workspace

    @cached_property
    def fields(self) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
        """The shape and type of each array of a slot."""
        job, size, byte = self.job, self.job.plan.size, np.dtype("u1")
        ratio, frames = len(root_of(job.plan).children) or 1, self.frames * self.partials
        return {
            "label": ((_LABEL_BYTES,), byte),
            "runs": ((self.frames, 3), np.dtype("i8")),
            "heads": ((frames,), HEAD),
            "scale": ((frames, ratio), SCALE),
            "words": ((frames, ratio, size // ratio, 2), word_type(job.precisions[-1])),
            "tally": ((self.frames,), TALLY),
            "power": ((self.frames * size * 8,), byte),
            "samples": ((job.span(self.frames) * _WIDEST_SAMPLE,), byte),
        }

    @property
    def size(self) -> int:
        """Of all slots, in bytes."""
        return self.slots * sum(whole_lines(math.prod(shape) * kind.itemsize) for shape, kind in self.fields.values())


class Contents(NamedTuple):
    """The batch in a slot, and the place for its runs' results."""

    samples: Samples
    levels: Levels
    offset_db: float | None


class Slot:
    def __init__(self, arrays: dict[str, np.ndarray], job: Job) -> None:
        self.runs = arrays["runs"]  # of the pass that is under way
        self._arrays, self._job = arrays, job
        self._label = arrays["label"].data
        self._private: Contents | None = None

    def load(self, batch: Batch, private: bool) -> Levels:
        """Samples in an array are copied in. Of a `private` batch, other processes get only the workspace."""
        samples, rows, offset_db = batch.samples, len(batch.grouping.runs), batch.grouping.run_offset_db
        source: Any = samples
        if isinstance(samples, np.ndarray):
            source, samples = (samples.shape, samples.dtype.str), self._samples(samples.shape, samples.dtype)
            samples[...] = batch.samples
        if private:
            self._private = Contents(samples, Levels.empty(rows, self._job.plan.size, offset_db), offset_db)
            return self._private.levels
        label, self._private = pickle.dumps((source, rows, offset_db)), None
        self._label[: len(label)] = label
        return self._levels(rows, offset_db)

    def contents(self) -> Contents:
        """What the last `load`, in any process, put here."""
        if self._private:
            return self._private
        source, rows, offset_db = pickle.loads(self._label)
        samples = self._samples(*source) if isinstance(source, tuple) else source
        return Contents(samples, self._levels(rows, offset_db), offset_db)

    def work(self, precision: int, start: int, stop: int) -> Workspace:
        """That of the pass's runs `start` to `stop`."""
        first, last = (transforms_in(self.runs[:end], self._job.at(precision)) for end in (start, stop))
        words = np.ndarray(self._arrays["words"].shape, word_type(precision), self._arrays["words"])
        return Workspace(words, self._arrays["scale"], self._arrays["heads"])[first:last]

    def _samples(self, shape: tuple[int, ...], dtype: np.dtype | str) -> np.ndarray:
        return np.ndarray(shape, dtype, self._arrays["samples"])

    def _levels(self, rows: int, offset_db: float | None) -> Levels:
        power = np.ndarray((rows, self._job.plan.size), "f8" if offset_db is None else "f4", self._arrays["power"])
        return Levels(power, self._arrays["tally"][:rows])


def map_slots(layout: Layout, descriptor: int) -> list[Slot]:
    """With a descriptor of -1, the slots are this process's own."""
    memory, offset, slots = mmap.mmap(descriptor, layout.size), 0, []
    for _ in range(layout.slots):
        arrays: dict[str, np.ndarray] = {}
        for name, (shape, kind) in layout.fields.items():
            arrays[name] = np.ndarray(shape, kind, memory, offset)
            offset += whole_lines(arrays[name].nbytes)
        slots.append(Slot(arrays, layout.job))
    return slots
