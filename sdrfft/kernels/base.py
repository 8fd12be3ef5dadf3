"""What every kernel offers. The NumPy kernel is the model itself, and each C kernel equals it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..transform.job import TALLY
from ..transform.scaled import Scaled
from ..transform.tree import Branch


@dataclass(frozen=True)
class Grouping:
    """How consecutive frames make rows of output. The first frame starts a run."""

    frames: int
    group: int  # frames in each row; it divides `frames`
    offset_db: float | None  # added to each level; None asks for plain power, of a piece of a longer spectrum


@dataclass(frozen=True)
class Levels:
    power: np.ndarray  # (rows, size): float32 dB with the centre at size // 2, or float64 power in the DFT's order
    tally: np.ndarray  # TALLY (rows,)

    @classmethod
    def empty(cls, grouping: Grouping, size: int) -> "Levels":
        rows = grouping.frames // grouping.group
        return cls(np.empty((rows, size), "f8" if grouping.offset_db is None else "f4"), np.empty(rows, TALLY))


@dataclass(frozen=True)
class Workspace:
    """Frames on their way through the partial DFTs. Each array is C-contiguous, and may be in shared memory."""

    words: np.ndarray  # working width (frames, r, size / r, 2): each processor's input, then its output
    scale: np.ndarray  # SCALE (frames, r)
    heads: np.ndarray  # HEAD (frames,)

    def __getitem__(self, frames: slice) -> "Workspace":
        return Workspace(self.words[frames], self.scale[frames], self.heads[frames])


class Transformer(Protocol):
    """Runs the branches of one plan. Words are at the working width, except the root's result, which is int64."""

    def transform(self, branch: Branch, words: np.ndarray) -> Scaled:
        """A branch's DFT of (frames, branch.size, 2)."""

    def join(self, branch: Branch, partials: Scaled) -> Scaled:
        """A branch's combination phase, on (frames, r, branch.size / r, 2)."""


class Engine(Protocol):
    """Runs one job, for one thread at a time. Samples are C-contiguous (n, 2), or (n, 1) if real, in native order.

    `measure` gives the same bits as `select`, then `partial` for every `j`, then `combine`. While a frame is
    in the cache, `select` can go on to its first `partials` partial DFTs, and `combine` can start with its last ones.
    """

    def prepare(self) -> None:
        """Build every table that the job may need, so that other processes can share them."""

    def measure(self, samples: np.ndarray, grouping: Grouping, out: Levels) -> None:
        """The whole job, on the frames that start every `hop` samples."""

    def select(self, samples: np.ndarray, work: Workspace, partials: int = 0) -> None:
        """Scale and window `len(work.heads)` frames, and deal their samples out to the processors."""

    def partial(self, j: int, work: Workspace) -> None:
        """Processor `j`'s partial DFT of every frame, in place."""

    def combine(self, work: Workspace, grouping: Grouping, out: Levels, partials: int = 0) -> None:
        """The combination phase and the power. Rows whose tally says `shallow` are not redone: `measure` does that."""

    def decibels(self, power: np.ndarray, offset_db: float) -> np.ndarray:
        """The row that `measure` would give, from the plain power of a whole spectrum."""
