"""The node protocol: what this process, a worker and a board have in common."""

import select
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from .._errors import SdrfftError

# The steps of the work. A batch takes one of three routes through them, and all give the same bits.
# Soonest done: every partial DFT is a task of its own, and all run at once.
SELECT, PARTIAL, COMBINE = range(3)
# Least work, for when all workers are busy anyway: one selects and computes the partials before `j`, and another
# computes the rest and combines. Frames pass from one core's cache to another's once, and not twice.
FIRST_LEG, SECOND_LEG = range(3, 5)
# Whole frames on one node.
MEASURE = 5

# Takes a warning from any thread, to be raised in the user's.
Notify = Callable[[str], None]


class Task(NamedTuple):
    """One step, on runs `start` to `stop` of the pass in a slot."""

    step: int
    slot: int
    start: int
    stop: int
    j: int  # which partial
    precision: int


class Outcome(NamedTuple):
    task: Task
    lost: bool = False  # the node failed, and may have left the slot half written
    error: SdrfftError | None = None  # the task failed, as it would on any node


class Node(Protocol):
    """Does tasks in the order given, and talks to no other node. Every task gets one outcome."""

    name: str

    def start(self, tasks: list[Task]) -> None:
        """Queue tasks, without waiting for the node."""

    def outcomes(self) -> list[Outcome]:
        """Those that are new, without waiting."""

    def forget(self) -> None:
        """Drop all tasks and outcomes. On return the node no longer writes to any slot."""

    def close(self) -> None: ...


class RemoteNode(Node, Protocol):
    """A node that works while this thread does something else."""

    def fileno(self) -> int:
        """Readable when there may be new outcomes."""


def readable(nodes: Sequence[RemoteNode], seconds: float) -> list[RemoteNode]:
    """Sleep until a node has something to report, or the time is up."""
    if not hasattr(select, "poll"):
        return select.select(nodes, [], [], seconds)[0]
    poller, by_number = select.poll(), {node.fileno(): node for node in nodes}
    for number in by_number:
        if number >= 0:
            poller.register(number, select.POLLIN)
    return [by_number[number] for number, _ in poller.poll(1000 * seconds)]
