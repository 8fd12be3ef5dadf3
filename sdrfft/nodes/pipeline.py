"""Takes batches through their steps: which node gets which task, and what is redone when a node is lost."""

import time
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import cycle, pairwise

from .._errors import SdrfftError
from ..kernels.base import FRAMES, Levels
from ..transform.plan import root_of
from .base import COMBINE, FIRST_LEG, MEASURE, PARTIAL, SECOND_LEG, SELECT, Node, Outcome, RemoteNode, Task, readable
from .roster import Roster
from .scheduler import Batch
from .verify import Probe, Verifier
from .widening import Measurement, Pass, Widening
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
    measurement: Measurement
    private: bool  # this process selects and combines, and hands out only the partials
    passes: Iterator[Pass] = field(init=False)
    todo: Pass = field(init=False)
    step: int = SELECT
    running: int = 0  # tasks with no outcome yet
    attempts: int = 0
    spoilt: bool = False
    done: bool = False
    error: SdrfftError | None = None
    first_leg: Node | None = None
    probes: list[tuple[Verifier, Probe]] = field(default_factory=list)


class Pipeline:
    """For one thread at a time. A step's tasks go out when all of the step before have come back."""

    def __init__(self, roster: Roster, widening: Widening) -> None:
        self.flights: deque[Flight] = deque()
        self.results: list[Levels] = []
        self.remote: list[RemoteNode] = [*roster.workers, *roster.boards]
        self._roster, self._widening = roster, widening
        self._root = root_of(widening.engines.job.plan)
        self._size = self._root.size
        self._hosts: list[Node] = [*roster.workers] or [roster.local]
        widening.partials |= dict.fromkeys([*(node.name for node in self._hosts), *roster.board_names], 0)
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
        return bool(self._roster.workers) and any(not flight.private and not flight.done for flight in self.flights)

    def add(self, batch: Batch) -> None:
        """There must be a free slot. If this raises, the batch is not taken."""
        self._open_books()
        taken = {flight.slot for flight in self.flights}
        slot = next(index for index in range(len(taken) + 1) if index not in taken)  # the lowest is the warmest
        private = self._is_private(batch)
        measurement = Measurement(self._widening, batch.grouping, self._roster.slots[slot].load(batch, private))
        flight = self._in_slot[slot] = Flight(slot, measurement, private)
        try:
            self.flights.append(flight)
            self._start(flight)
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
                    self._start(flight)
        self._torn = True

    def _start(self, flight: Flight) -> None:
        flight.passes, flight.running, flight.attempts = flight.measurement.passes(), 0, 0
        flight.todo = next(flight.passes)
        self._begin(flight)

    def _begin(self, flight: Flight) -> None:
        """Partials are computed in place, so a batch that lost any task starts again from its samples."""
        flight.attempts += 1
        flight.spoilt, flight.first_leg, flight.probes = False, None, []
        flight.measurement.discard(flight.todo)
        roster, (precision, runs) = self._roster, flight.todo
        roster.slots[flight.slot].runs[: len(runs)] = runs
        if any(board.precision == precision for board in roster.boards) or self._verifiers_for(flight):
            self._hand_out(flight, SELECT)
        elif roster.spreads:
            self._hand_out(flight, SELECT if flight.private or len(self.flights) < len(self._hosts) else FIRST_LEG)
        else:
            self._hand_out(flight, MEASURE)

    def _verifiers_for(self, flight: Flight) -> list[Verifier]:
        return [each for each in self._roster.verifiers if each.hungry and each.precision == flight.todo.precision]

    def _settle(self, node: Node, outcomes: list[Outcome]) -> None:
        for task, lost, error in outcomes:
            flight = self._in_slot[task.slot]
            self._load[node] -= _cost(task)
            flight.running -= 1
            flight.spoilt |= lost
            flight.error = flight.error or error
            if not lost and (partials := self._partials_in(task)):
                done = Pass(task.precision, flight.todo.runs[task.start : task.stop])
                flight.measurement.credit(node.name, partials, done)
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
        elif todo := next(flight.passes, None):
            flight.todo, flight.attempts = todo, 0
            self._begin(flight)
        else:
            flight.done = True

    def _partials_in(self, task: Task) -> int:
        """Of each frame."""
        if task.step == MEASURE:
            return self._root.partials
        js = {PARTIAL: slice(task.j, task.j + 1), FIRST_LEG: slice(task.j), SECOND_LEG: slice(task.j, None)}
        return sum(child.partials for child in self._root.children[js.get(task.step, slice(0))])

    def _verify(self, flight: Flight) -> None:
        work = self._roster.slots[flight.slot].work(flight.todo.precision, 0, len(flight.todo.runs))
        for verifier, probe in flight.probes:
            verifier.check(probe, work)
        if flight.step == SELECT:
            flight.probes = [(verifier, verifier.take(work)) for verifier in self._verifiers_for(flight)]

    def _hand_out(self, flight: Flight, step: int) -> None:
        flight.step, (precision, runs), ratio = step, flight.todo, self._roster.ratio
        whole = Task(step, flight.slot, 0, len(runs), 0, precision)
        if flight.private and step in (SELECT, COMBINE):
            self._give(self._roster.local, flight, whole)
            return
        hosts = sorted(self._hosts, key=self._load.__getitem__)
        self._hosts.append(self._hosts.pop(0))  # equals take turns
        if step == PARTIAL:
            trusted = self._roster.boards if flight.attempts < MOST_FAILURES else []
            boards = {board.j: board for board in trusted if board.present and board.precision == precision}
            turns = cycle(hosts)
            for j in range(ratio):
                self._give(boards.get(j) or next(turns), flight, whole._replace(j=j))
        elif step in (FIRST_LEG, SECOND_LEG):
            flight.first_leg = next((host for host in hosts if host is not flight.first_leg), hosts[0])
            self._give(flight.first_leg, flight, whole._replace(j=ratio // 2))
        else:  # cut only while other batches cannot keep the workers busy
            samples = int(runs[:, FRAMES].sum()) * self._size
            parts = max(1, min(len(hosts) // len(self.flights), len(runs), samples // _FEW_SAMPLES))
            bounds = [len(runs) * part // parts for part in range(parts + 1)]
            for node, (start, stop) in zip(hosts, pairwise(bounds), strict=False):
                self._give(node, flight, whole._replace(start=start, stop=stop))

    def _give(self, node: Node, flight: Flight, task: Task) -> None:
        self._outbox[node].append(task)
        self._load[node] += _cost(task)
        flight.running += 1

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
        result = flight.measurement.result()
        if not result.power.flags.owndata:
            result = Levels(result.power.copy(), result.tally.copy())
        del self.flights[0]
        self.results += [result]  # no call lies between these two lines, so neither can Ctrl-C


def _cost(task: Task) -> int:
    return _COST[task.step] * (task.stop - task.start)
