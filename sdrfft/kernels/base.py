"""What every kernel offers. The NumPy kernel is the model itself, and each C kernel equals it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from ..transform.arithmetic import word_type
from ..transform.job import HEAD, RUN, TALLY, Width
from ..transform.plan import root_of
from ..transform.scaled import SCALE, Scaled
from ..transform.tree import Branch

# A list of runs is int64 (runs, 3), with these columns. The layout is the C kernels' too.
FIRST, FRAMES, ROW = range(3)


@dataclass(frozen=True)
class Grouping:
    """How consecutive frames make rows of output. The first frame starts a run."""

    frames: int
    group: int  # frames in each row; it divides `frames`
    offset_db: float | None  # added to each level; None asks for plain power, of a piece of a longer spectrum

    @property
    def runs(self) -> np.ndarray:
        """Each run's first frame, its frames, and its own number, which is its row in a kernel's output."""
        return _runs(self.frames, self.group)

    @property
    def run_offset_db(self) -> float | None:
        """Runs that are yet to be joined into rows are plain power."""
        return self.offset_db if self.group <= RUN else None


@lru_cache(maxsize=8)
def _runs(frames: int, group: int) -> np.ndarray:
    first = (np.arange(0, frames, group)[:, None] + np.arange(0, group, RUN)).ravel()
    runs = np.stack([first, np.diff(first, append=frames), np.arange(len(first))], axis=1, dtype=np.int64)
    runs.flags.writeable = False
    return runs


@dataclass(frozen=True)
class Levels:
    power: np.ndarray  # (rows, size): float32 dB with the centre at size // 2, or float64 power in the DFT's order
    tally: np.ndarray  # TALLY (rows,)

    @classmethod
    def empty(cls, rows: int, size: int, offset_db: float | None) -> "Levels":
        return cls(np.empty((rows, size), "f8" if offset_db is None else "f4"), np.empty(rows, TALLY))


@dataclass(frozen=True)
class Workspace:
    """Transforms on their way through the partial DFTs. Each array is C-contiguous, and may be in shared memory."""

    words: np.ndarray  # working width (transforms, r, size / r, 2): each processor's input, then its output
    scale: np.ndarray  # SCALE (transforms, r)
    heads: np.ndarray  # HEAD (transforms,)

    @classmethod
    def empty(cls, width: Width, count: int) -> "Workspace":
        ratio = len(root_of(width.plan).children)
        words = np.empty((count, ratio, width.plan.size // ratio, 2), word_type(width.plan.precision))
        return cls(words, np.zeros((count, ratio), SCALE), np.empty(count, HEAD))

    def __getitem__(self, part: slice) -> "Workspace":
        return Workspace(self.words[part], self.scale[part], self.heads[part])


def transforms_in(runs: np.ndarray, width: Width) -> int:
    """One for each frame, or for each pair of real ones within a run."""
    return int((-(-runs[:, FRAMES] // width.frames_a_transform)).sum())


# As `smooth` in the model. The levels are C-contiguous float32 (rows, bins), and the mean float64 (bins,).
Smoother = Callable[[np.ndarray, np.ndarray, float], None]


# C-contiguous int64 arrays, as in `FFTResult`: the mantissas, the exponents and the counts of what saturated.
Dft = tuple[np.ndarray, np.ndarray, np.ndarray]


class Transformer(Protocol):
    """Runs the branches of one plan. Words are at the working width, except the root's result, which is int64."""

    def transform(self, branch: Branch, words: np.ndarray) -> Scaled:
        """A branch's DFT of (frames, branch.size, 2)."""

    def join(self, branch: Branch, partials: Scaled) -> Scaled:
        """A branch's combination phase, on (frames, r, branch.size / r, 2)."""

    def dft(self, pairs: np.ndarray, scale_up: bool, inverse: bool, out: Dft) -> int | None:
        """The whole transform of signed integers or floats (..., N, 2), each frame fitted as `entry.enter` does.

        Returns how many values saturated, or None if the input is not all finite.
        """


class Engine(Protocol):
    """Runs a job at one precision, for one thread at a time.

    Samples are C-contiguous (n, 2), or (n, 1) if real, in native order, and frames start every `hop` of them. Each run
    fills its own row of `out`. Under "auto", a run that is near the floor of 24 bits sets only that mark in its row.

    `measure` gives the same bits as `select`, then `partial` for every `j`, then `combine`.
    """

    def prepare(self) -> None:
        """Build every table that the job may need, so that other processes can share them."""

    def measure(self, samples: np.ndarray, runs: np.ndarray, out: Levels, offset_db: float | None) -> None:
        """The whole job."""

    def select(self, samples: np.ndarray, runs: np.ndarray, work: Workspace) -> None:
        """Scale and window the frames of these runs, and deal their samples out to the processors."""

    def partial(self, j: int, work: Workspace) -> None:
        """Processor `j`'s partial DFT of every frame, in place."""

    def combine(self, work: Workspace, runs: np.ndarray, out: Levels, offset_db: float | None) -> None:
        """The combination phase and the power."""

    def decibels(self, power: np.ndarray, offset_db: float) -> np.ndarray:
        """The rows that `measure` would give, from the plain power of whole spectra."""
