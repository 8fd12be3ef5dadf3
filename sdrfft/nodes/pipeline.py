"""Takes batches through their steps: which node gets which task, and what is redone when a node is lost."""

import time
from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import cycle, pairwise

from .._errors import SdrfftError
from ..kernels.base import Grouping, Levels
from .base import COMBINE, FIRST_LEG, MEASURE, PARTIAL, SECOND_LEG, SELECT, Node, Outcome, RemoteNode, Task, readable
from .roster import Roster
from .scheduler import Batch
from .verify import Probe, Verifier
from .worker import MOST_FAILURES, WorkerNode

CHECK_SECONDS = 0.5
# Up to this many samples, selecting and combining here cost less than the messages that would hand them to a worker.
_FEW_SAMPLES = 1 << 16
_NEXT_STEP = {SELECT: PARTIAL, PARTIAL: COMBINE, FIRST_LEG: SECOND_LEG}
_COST = {SELECT: 4, PARTIAL: 2, COMBINE: 2, FIRST_LEG: 8, SECOND_LEG: 6, MEASURE: 12}  # of a frame, roughly


@dataclass(eq=False)
class Flight:
    """A batch, from when it is submitted until its result is out of its slot."""

    slot: int
    grouping: Grouping
    private: bool  # this process selects and combines, and hands out only the partials
    step: int = SELECT
    running: int = 0  # tasks with no outcome yet
    attempts: int = 0
    spoilt: bool = False
    done: bool = False
    error: SdrfftError | None = None
    partials: list[tuple[str, int]] = field(default_factory=list)  # who computed how many
    probes: list[tuple[Verifier, Probe]] = field(default_factory=list)


class Pipeline:
    """For one thread at a time. A step's tasks go out when all of the step before have come back."""

    def __init__(self, roster: Roster, size: int) -> None:
        self.flights: deque[Flight] = deque()
        self.results: list[Levels] = []
        self.remote: list[RemoteNode] = [*roster.workers, *roster.boards]
        self._roster, self._size = roster, size
        self._hosts: list[Node] = [*roster.workers] or [roster.local]
        self.partials = {node.name: 0 for node in (*self._hosts, *roster.boards)}
        self._in_slot: dict[int, Flight] = {}
        self._load: dict[Node, int] = defaultdict(int)
        self._outbox: dict[Node, list[Task]] = defaultdict(list)
        self._next_check = 0.0
        self._torn = False  # an exception, such as Ctrl-C's, came while the books were being changed

    @property
    def full(self) -> bool:
        return len(self.flights) == len(self._roster.slots)

    @property
    def needs_tending(self) -> bool:
        """Whether a worker will need a further task for a batch in flight."""
        waiting = (flight for flight in self.flights if not flight.private and not flight.done)
        return bool(self._roster.workers) and any(flight.step in _NEXT_STEP for flight in waiting)

    def add(self, batch: Batch) -> None:
        """There must be a free slot. If this raises, the batch is not taken."""
        self._open_books()
        taken = {flight.slot for flight in self.flights}
        slot = next(index for index in range(len(taken) + 1) if index not in taken)  # the lowest is the warmest
        flight = self._in_slot[slot] = Flight(slot, batch.grouping, self._is_private(batch))
        self._roster.slots[slot].load(batch, flight.private)
        try:
            self.flights.append(flight)
            self._begin(flight)
            self._dispatch()
        except BaseException:
            if flight in self.flights:
                self.flights.remove(flight)
            raise
        self._torn = False

    def turn(self, wait: bool) -> None:
        """Take in what nodes have done, and hand out what that allows. With `wait`, first sleep until there is news."""
        idle = not wait or self._torn or not self.flights or self.flights[0].done
        ready = readable(self.remote, 0 if idle else CHECK_SECONDS) if self.remote else []
        self._open_books()
        for node in ready:
            self._settle(node, node.outcomes())
        self._dispatch()
        while self.flights and self.flights[0].done:
            self._land(self.flights[0])
        if (now := time.monotonic()) >= self._next_check:
            self._next_check = now + CHECK_SECONDS
            for worker in self._roster.workers:
                worker.check()
        self._torn = False

    def _is_private(self, batch: Batch) -> bool:
        """Whether no worker could select and combine it sooner: it is small, or one frame that nothing follows yet."""
        frames = batch.grouping.frames
        return self._roster.spreads and (frames * self._size <= _FEW_SAMPLES or (frames == 1 and not self.flights))

    def _open_books(self) -> None:
        if self._torn:
            self._load.clear()
            self._outbox.clear()
            for node in (self._roster.local, *self.remote):
                node.forget()
            for flight in self.flights:
                if not flight.done:
                    flight.running = flight.attempts = 0
                    self._begin(flight)
        self._torn = True

    def _begin(self, flight: Flight) -> None:
        """Partials are computed in place, so a batch that lost any task starts again from its samples."""
        flight.attempts += 1
        flight.spoilt, flight.partials, flight.probes = False, [], []
        roster = self._roster
        if roster.boards or any(verifier.hungry for verifier in roster.verifiers):
            self._hand_out(flight, SELECT)
        elif roster.spreads:
            self._hand_out(flight, SELECT if flight.private or len(self.flights) < len(self._hosts) else FIRST_LEG)
        else:
            self._hand_out(flight, MEASURE)

    def _settle(self, node: Node, outcomes: list[Outcome]) -> None:
        for task, lost, error in outcomes:
            flight = self._in_slot[task.slot]
            self._load[node] -= _cost(task)
            flight.running -= 1
            flight.spoilt |= lost
            flight.error = flight.error or error
            if lost and flight.attempts >= MOST_FAILURES and isinstance(node, WorkerNode):
                raise node.keeps_dying()
            if not flight.running:
                self._advance(flight)

    def _advance(self, flight: Flight) -> None:
        if flight.error:
            flight.done = True
        elif flight.spoilt:
            self._begin(flight)
        elif flight.step in _NEXT_STEP:
            if self._roster.verifiers:
                self._verify(flight)
            self._hand_out(flight, _NEXT_STEP[flight.step])
        else:
            flight.done = True

    def _verify(self, flight: Flight) -> None:
        work = self._roster.slots[flight.slot].work[: flight.grouping.frames]
        for verifier, probe in flight.probes:
            verifier.check(probe, work)
        if flight.step == SELECT:
            flight.probes = [(verifier, verifier.take(work)) for verifier in self._roster.verifiers if verifier.hungry]

    def _hand_out(self, flight: Flight, step: int) -> None:
        flight.step, frames, ratio = step, flight.grouping.frames, self._roster.ratio
        if flight.private and step in (SELECT, COMBINE):
            self._give(self._roster.local, flight, Task(step, flight.slot, 0, frames))
            return
        hosts = sorted(self._hosts, key=self._load.__getitem__)
        self._hosts.append(self._hosts.pop(0))  # equals take turns
        if step == PARTIAL:
            trusted = self._roster.boards if flight.attempts < MOST_FAILURES else []
            boards = {board.j: board for board in trusted if board.present}
            turns = cycle(hosts)
            for j in range(ratio):
                self._give(boards.get(j) or next(turns), flight, Task(step, flight.slot, 0, frames, j), 1)
        elif step in (FIRST_LEG, SECOND_LEG):
            taken = dict(flight.partials)
            node, j = next((host for host in hosts if host.name not in taken), hosts[0]), ratio // 2
            self._give(node, flight, Task(step, flight.slot, 0, frames, j), j if step == FIRST_LEG else ratio - j)
        else:  # cut only while other batches cannot keep the workers busy, and never inside a row
            unit = 1 if step == SELECT else flight.grouping.group
            most = min(len(hosts) // len(self.flights), frames // unit, frames * self._size // _FEW_SAMPLES)
            parts = max(1, most)
            bounds = [frames // unit * part // parts * unit for part in range(parts + 1)]
            for node, (start, stop) in zip(hosts, pairwise(bounds), strict=False):
                self._give(node, flight, Task(step, flight.slot, start, stop), (ratio or 1) * (step == MEASURE))

    def _give(self, node: Node, flight: Flight, task: Task, partials_a_frame: int = 0) -> None:
        self._outbox[node].append(task)
        self._load[node] += _cost(task)
        flight.running += 1
        if partials_a_frame:
            flight.partials.append((node.name, partials_a_frame * (task.stop - task.start)))

    def _dispatch(self) -> None:
        """One message to each node. This process does its own share last, while the others work."""
        local = self._roster.local
        while self._outbox:
            outbox, self._outbox = self._outbox, defaultdict(list)
            for node, tasks in outbox.items():
                node.start(tasks)
            if local in outbox:
                self._settle(local, local.outcomes())

    def _land(self, flight: Flight) -> None:
        if flight.error:
            raise flight.error
        result = self._roster.slots[flight.slot].unload(flight.grouping)
        del self.flights[0]
        self.results += [result]  # no call lies between these two lines, so neither can Ctrl-C
        for name, count in flight.partials:
            self.partials[name] += count


def _cost(task: Task) -> int:
    return _COST[task.step] * (task.stop - task.start)
