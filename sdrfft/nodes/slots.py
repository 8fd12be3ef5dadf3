"""The memory that batches occupy while nodes work on them: one slot for each batch in flight."""

import math
import mmap
import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..kernels.base import Grouping, Levels, Workspace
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
            "heads": ((frames,), HEAD),
            "scale": ((frames, ratio), SCALE),
            "words": ((frames, ratio, size // ratio, 2), word_type(job.precisions[0])),
            "tally": ((self.frames,), TALLY),
            "power": ((self.frames * size * 4,), byte),
            "samples": ((job.span(self.frames) * _WIDEST_SAMPLE,), byte),
        }

    @property
    def size(self) -> int:
        """Of all slots, in bytes."""
        return self.slots * sum(whole_lines(math.prod(shape) * kind.itemsize) for shape, kind in self.fields.values())


class Cargo(NamedTuple):
    """The batch in a slot, and the place for its result."""

    samples: Samples
    grouping: Grouping
    levels: Levels


class Slot:
    def __init__(self, arrays: dict[str, np.ndarray], size: int) -> None:
        self.work = Workspace(arrays["words"], arrays["scale"], arrays["heads"])
        self._arrays, self._size = arrays, size
        self._label = arrays["label"].data
        self._private: Cargo | None = None

    def load(self, batch: Batch, private: bool) -> None:
        """Samples in an array are copied in. Of a `private` batch, other processes get only the workspace."""
        samples, grouping = batch.samples, batch.grouping
        source: Any = samples
        if isinstance(samples, np.ndarray):
            source, samples = (samples.shape, samples.dtype.str), self._samples(samples.shape, samples.dtype)
            samples[...] = batch.samples
        self._private = Cargo(samples, grouping, Levels.empty(grouping, self._size)) if private else None
        if not private:
            label = pickle.dumps((source, grouping.frames, grouping.group, grouping.offset_db))
            self._label[: len(label)] = label

    def cargo(self) -> Cargo:
        """What the last `load`, in any process, put here."""
        if self._private:
            return self._private
        source, frames, group, offset_db = pickle.loads(self._label)
        grouping = Grouping(frames, group, offset_db)
        return Cargo(self._samples(*source) if isinstance(source, tuple) else source, grouping, self._levels(grouping))

    def unload(self, grouping: Grouping) -> Levels:
        """The result, in memory of its own."""
        if self._private:
            return self._private.levels
        levels = self._levels(grouping)
        return Levels(levels.power.copy(), levels.tally.copy())

    def _samples(self, shape: tuple[int, ...], dtype: np.dtype | str) -> np.ndarray:
        return np.ndarray(shape, dtype, self._arrays["samples"])

    def _levels(self, grouping: Grouping) -> Levels:
        rows, dtype = grouping.frames // grouping.group, "f8" if grouping.offset_db is None else "f4"
        return Levels(np.ndarray((rows, self._size), dtype, self._arrays["power"]), self._arrays["tally"][:rows])


def map_slots(layout: Layout, descriptor: int) -> list[Slot]:
    """With a descriptor of -1, the slots are this process's own."""
    memory, offset, slots = mmap.mmap(descriptor, layout.size), 0, []
    for _ in range(layout.slots):
        arrays: dict[str, np.ndarray] = {}
        for name, (shape, kind) in layout.fields.items():
            arrays[name] = np.ndarray(shape, kind, memory, offset)
            offset += whole_lines(arrays[name].nbytes)
        slots.append(Slot(arrays, layout.job.plan.size))
    return slots
