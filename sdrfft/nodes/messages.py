"""What a worker is asked, and what it answers. All else passes through shared memory."""

from typing import NamedTuple

from ..kernels.base import Grouping
from .scheduler import Stored


class Measure(NamedTuple):
    """A whole batch, into the rows of its slot."""

    slot: int
    samples: Stored | tuple[tuple[int, ...], str]  # or the shape and type of those in the slot
    grouping: Grouping
    together: bool  # every worker gets this task, and does a share of each frame


class Partial(NamedTuple):
    """Partial DFT `j` of the transforms that have been selected."""

    j: int
    precision: int
    transforms: int


class Order(NamedTuple):
    """It travels as a pickle. A task leaves its input whole, so it can be ordered again."""

    serial: int
    epoch: int  # changes when a worker is replaced
    task: Measure | Partial


class Reply(NamedTuple):
    serial: int
    kept: int  # partial DFTs of a `Measure`
    discarded: int
    error: str  # why the task failed, as it would on any node

    def encode(self) -> bytes:
        return b"%d %d %d %s\n" % (*self[:3], self.error.encode("unicode_escape"))

    @classmethod
    def decode(cls, line: bytes) -> "Reply":
        serial, kept, discarded, error = line.split(b" ", 3)
        return cls(int(serial), int(kept), int(discarded), error.decode("unicode_escape"))
