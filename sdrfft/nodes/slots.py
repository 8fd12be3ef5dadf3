"""The memory that batches occupy while nodes work on them: one slot for each batch in flight."""

import math
import mmap
import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
        self._known: tuple[bytes, Cargo] | None = None

    def load(self, batch: Batch) -> None:
        """Samples in an array are copied in. Stored ones stay where they are."""
        samples, grouping = batch.samples, batch.grouping
        source = (samples.shape, samples.dtype.str) if isinstance(samples, np.ndarray) else samples
        label = pickle.dumps((source, grouping.frames, grouping.group, grouping.offset_db))
        self._label[: 2 + len(label)] = len(label).to_bytes(2) + label
        if isinstance(samples, np.ndarray):
            np.copyto(self.cargo().samples, samples)  # type: ignore[arg-type]

    def cargo(self) -> Cargo:
        """What the last `load`, in any process, put here."""
        label = bytes(self._label[2 : 2 + int.from_bytes(self._label[:2])])
        if self._known is None or self._known[0] != label:
            source, frames, group, offset_db = pickle.loads(label)
            samples = np.ndarray(source[0], source[1], self._arrays["samples"]) if isinstance(source, tuple) else source
            rows = frames // group
            power: np.ndarray = np.ndarray(
                (rows, self._size), "f8" if offset_db is None else "f4", self._arrays["power"]
            )
            levels = Levels(power, self._arrays["tally"][:rows])
            self._known = label, Cargo(samples, Grouping(frames, group, offset_db), levels)
        return self._known[1]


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
