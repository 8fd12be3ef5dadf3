"""What the block hands its batches of frames to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..kernels.base import Grouping, Levels


class Stored(Protocol):
    """Samples that any process can read by itself. They are small, and can be pickled."""

    @property
    def dtype(self) -> str: ...

    @property
    def components(self) -> int: ...

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice) -> "Stored": ...

    def read(self, out: np.ndarray | None = None) -> np.ndarray:
        """The samples, shaped (len, components), in `out` where that saves a copy."""


Samples = np.ndarray | Stored
Notify = Callable[[str], None]  # takes a warning from any thread, to be raised in the user's


def in_memory(samples: Samples) -> np.ndarray:
    return samples if isinstance(samples, np.ndarray) else samples.read()


@dataclass(frozen=True)
class Batch:
    samples: Samples  # exactly what the frames cover
    grouping: Grouping


@dataclass(frozen=True)
class NodeOptions:
    """The nodes that compute. They never change the result."""

    workers: int = 0
    schedule: str = "partials"
    boards: tuple[str, ...] = ()
    board_verify: bool = False
    adaptive: bool = False  # batches too small to pay for a worker stay in this process


class Scheduler(Protocol):
    batch_frames: int  # the most frames in a batch; at least one run

    def submit(self, batch: Batch) -> None:
        """Start on a batch, and keep no reference to its array. Waits while too many are in flight."""

    def collect(self, wait: bool) -> list[Levels]:
        """The results of finished batches, in order; with `wait`, of all."""

    def stats(self) -> dict[str, Any]:
        """At least `partials` and `restarts`, as `--stats` gives them."""

    def close(self) -> None: ...
