"""The nodes of one block, and the memory that they share: setting them up, and ending them."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

from .._errors import SdrfftError, UsageError, warn
from ..kernels.choose import Engines
from ..transform.job import RUN, Job
from ..transform.plan import root_of
from .base import Notify
from .local import LocalNode
from .scheduler import Crew
from .shared import Parcel, allocate
from .slots import Layout, Slot, map_slots
from .tether import BoardNode
from .verify import Verifier
from .worker import WorkerNode

# Samples in a batch. Fewer messages gain more than a workspace that stays in the cache, so memory sets the bound.
BATCH_SAMPLES = {"partials": 3 << 20, "frames": 3 << 21}
_BOARD_BATCH_SAMPLES = 1 << 14
_SAMPLES_IN_FLIGHT = 1 << 25  # bounds the memory of many workers, or of long frames


class Roster:
    def __init__(self, engines: Engines, crew: Crew, notify: Notify) -> None:
        job = engines.job
        _check_boards(job, crew)
        self.ratio = len(root_of(job.plan).children)
        self.spreads = bool(self.ratio and crew.workers and crew.schedule == "partials")  # each frame, over workers
        self.workers: list[WorkerNode] = []
        self.boards: list[BoardNode] = []
        self.verifiers: list[Verifier] = []
        self.board_names: list[str] = []
        self.slots: list[Slot] = []
        self._stack = ExitStack()
        try:
            self._stack.callback(self.slots.clear)
            shared = self._make_memory(engines, crew)
            self.local = LocalNode(engines, self.slots)
            for index in range(crew.workers):
                self.workers.append(WorkerNode(f"worker{index}", shared, notify))
                self._stack.callback(self.workers[-1].close)
            for index, port in enumerate(crew.boards):
                self._add_board(job, crew, index, port, notify)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for worker in self.workers:  # all at once, before waiting for any
            worker.kill()
        self._stack.close()

    def _make_memory(self, engines: Engines, crew: Crew) -> tuple[int, ...]:
        """Map the largest slots that fit, and return the descriptors that a worker needs."""
        job = engines.job
        for precision in job.precisions if crew.workers else ():
            engines[precision].prepare()
        for layout in _layouts(job, crew, self.spreads or bool(crew.boards)):
            parcel = Parcel((layout, engines.kernel, engines.tables.arrays)) if crew.workers else None
            with ExitStack() as attempt:
                shared: list[int] = []
                try:
                    if parcel:
                        shared.append(parcel.share())
                        attempt.callback(os.close, shared[-1])
                        shared.append(allocate(layout.size))
                        attempt.callback(os.close, shared[-1])
                    self.slots += map_slots(layout, shared[-1] if shared else -1)
                except OSError as error:
                    cause, needed = error.strerror, layout.size + (parcel.size if parcel else 0)
                    continue
                self._stack.push(attempt.pop_all())
                self.batch_frames = layout.frames
                return tuple(shared)
        raise SdrfftError(
            f"at size {job.plan.size} the nodes need {needed / 1e6:.1f} MB of shared memory, and there is less "
            f"({cause}): allow more, or use a smaller size or 0 workers"
        )

    def _add_board(self, job: Job, crew: Crew, index: int, port: str, notify: Notify) -> None:
        from ..board.node import Board

        precision, j = job.precisions[0], index % self.ratio
        root = root_of(job.at(precision).plan)
        board = Board(port, f"board{index}")
        self.board_names.append(board.name)
        try:
            if precision not in board.precisions:
                warn(f"{board.how_to_update()}. Until then this machine does its work, unless you give --precision 16")
                board.close()
                return
            board.configure(root.children[j])
        except BaseException:
            board.close()
            raise
        if crew.board_verify:
            self.verifiers.append(Verifier(board, root, j, notify))
            self._stack.callback(self.verifiers[-1].close)
        else:
            self.boards.append(BoardNode(board, j, root.children[j], self.slots, notify))
            self._stack.callback(self.boards[-1].close)


def _check_boards(job: Job, crew: Crew) -> None:
    ratio, count = len(root_of(job.plan).children), len(crew.boards)
    if count and not ratio:
        raise UsageError(
            f"a board computes one partial DFT of each frame, and this plan of size {job.plan.size} has no split: "
            "give it one, such as 4, or leave the board out"
        )
    if count and not crew.board_verify:
        if crew.schedule == "frames":
            raise UsageError("a board computes partial DFTs, not whole frames: use the schedule 'partials'")
        if count > ratio:
            raise UsageError(f"{count} boards need a partial DFT each, and a frame has {ratio}: raise the split")


def _layouts(job: Job, crew: Crew, partials: bool) -> Iterator[Layout]:
    """The best, then ever smaller ones."""
    slots = crew.workers + 2
    samples = _BOARD_BATCH_SAMPLES if crew.boards and not crew.board_verify else BATCH_SAMPLES[crew.schedule]
    frames = max(RUN, min(samples, _SAMPLES_IN_FLIGHT // slots) // job.plan.size // RUN * RUN)
    fewest = 2 if partials else crew.workers + 1
    layout = Layout(job, frames, min(slots, max(fewest, _SAMPLES_IN_FLIGHT // (frames * job.plan.size))), partials)
    yield layout
    while layout.frames > RUN:
        yield (layout := replace(layout, frames=max(RUN, layout.frames // 2 // RUN * RUN)))
    while layout.slots > 1:
        yield (layout := replace(layout, slots=layout.slots // 2))
