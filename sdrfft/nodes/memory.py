"""What lies where in the memory that this process shares with its workers."""

import math
import mmap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kernels.base import Levels, Workspace
from ..transform.arithmetic import word_type
from ..transform.job import HEAD, RUN, TALLY, Job
from ..transform.plan import root_of
from ..transform.scaled import SCALE
from .shared import whole_lines

TEAM_PIECE_SAMPLES = 1 << 21  # what workers that share frames read and compute between two returns to Python
_WIDEST_SAMPLE = 16  # bytes. Pages that narrower samples never touch take no memory.


@dataclass(frozen=True)
class Layout:
    """A slot holds the samples and the rows of one batch in flight. All else serves the batch in hand."""

    job: Job
    workers: int
    frames: int  # the most in a batch
    slots: int

    @cached_property
    def fields(self) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
        job, size, byte = self.job, self.job.plan.size, np.dtype("u1")
        ratio, frames = len(root_of(job.plan).children) or 1, min(self.frames, TEAM_PIECE_SAMPLES // size + RUN)
        return {
            "counters": ((self.workers + 1, 16), np.dtype("i8")),  # see kernels/c/team/team.h
            "heads": ((frames,), HEAD),
            "scale": ((frames, ratio), SCALE),
            "words": ((frames, ratio, size // ratio, 2), np.dtype("i4")),
            # A piece of a file that workers read together, or the words that this process has selected for them.
            "input": ((max(job.span(frames) * _WIDEST_SAMPLE, frames * size * 8),), byte),
            "tally": ((self.slots + 1, self.frames), TALLY),
            "power": ((self.slots + 1, whole_lines(self.frames * size * 8)), byte),
            "samples": ((self.slots, whole_lines(job.span(self.frames) * _WIDEST_SAMPLE)), byte),
        }

    @property
    def size(self) -> int:
        return sum(whole_lines(math.prod(shape) * kind.itemsize) for shape, kind in self.fields.values())

    def or_smaller(self) -> Iterator["Layout"]:
        yield (layout := self)
        while layout.frames > RUN:
            yield (layout := replace(layout, frames=max(RUN, layout.frames // 2 // RUN * RUN)))
        while layout.slots > 1:
            yield (layout := replace(layout, slots=layout.slots // 2))


class Memory:
    """One process's view of it."""

    def __init__(self, layout: Layout, descriptor: int) -> None:
        self.layout = layout
        self._arrays: dict[str, np.ndarray] = {}
        memory, offset = mmap.mmap(descriptor, layout.size), 0
        for name, (shape, kind) in layout.fields.items():
            self._arrays[name] = np.ndarray(shape, kind, memory, offset)
            offset += whole_lines(self._arrays[name].nbytes)

    @property
    def counters(self) -> np.ndarray:
        return self._arrays["counters"]

    @property
    def ring(self) -> np.ndarray:
        """The workspace's bytes, for a kernel that has its own use for them."""
        return self._arrays["words"].reshape(-1).view(np.uint8)

    def samples(self, slot: int, shape: tuple[int, ...], dtype: np.dtype | str) -> np.ndarray:
        return np.ndarray(shape, dtype, self._arrays["samples"][slot])

    def piece(self, shape: tuple[int, ...], dtype: np.dtype | str) -> np.ndarray:
        return np.ndarray(shape, dtype, self._arrays["input"])

    def levels(self, slot: int, rows: int, offset_db: float | None) -> Levels:
        """Slot -1 is for the rows of runs, on their way to being a batch's."""
        shape, kind = (rows, self.layout.job.plan.size), "f8" if offset_db is None else "f4"
        return Levels(np.ndarray(shape, kind, self._arrays["power"][slot]), self._arrays["tally"][slot, :rows])

    def work(self, precision: int, field: str = "words") -> Workspace:
        words = np.ndarray(self._arrays["words"].shape, word_type(precision), self._arrays[field])
        return Workspace(words, self._arrays["scale"], self._arrays["heads"])

    def close(self) -> None:
        self._arrays.clear()
