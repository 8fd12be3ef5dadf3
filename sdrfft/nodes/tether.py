"""A board on a thread of its own, which notices when it is unplugged and when it returns."""

import queue
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..transform.scaled import Scaled
from ..transform.tree import Branch
from .base import Notify, Outcome, Task
from .slots import Slot

if TYPE_CHECKING:
    from ..board.node import Board

WORDS_AT_ONCE = 4096  # a fraction of a second on the serial link
_RETRY_SECONDS = 0.5
_CLOSE_SECONDS = 5.0


class Tether:
    """Runs errands in order. While the board is away each fails at once."""

    def __init__(self, board: "Board", branch: Branch, notify: Notify, meanwhile: str) -> None:
        self.name, self.branch = board.name, branch
        self.present = True
        self._board, self._notify, self._meanwhile = board, notify, meanwhile
        self._errands: queue.SimpleQueue[tuple[Callable[[], None], Callable[[bool], None]] | None] = queue.SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name=f"sdrfft {self.name}", daemon=True)
        self._thread.start()

    def run(self, errand: Callable[[], None], then: Callable[[bool], None]) -> None:
        """Both are called on the board's thread. `then` is told whether the errand was done."""
        self._errands.put((errand, then))

    def compute(self, words: np.ndarray) -> Scaled:
        """For errands to call."""
        return self._board.compute(self.branch, np.ascontiguousarray(words))

    def close(self) -> None:
        self._closing = True
        self._errands.put(None)
        if self._thread is not threading.current_thread():
            self._thread.join(_CLOSE_SECONDS)

    def _serve(self) -> None:
        retry = 0.0
        while not self._closing:
            try:
                item = self._errands.get(timeout=None if self.present else max(0.0, retry - time.monotonic()))
            except queue.Empty:
                self._take_back()
            else:
                if item is None:
                    break
                was_present = self.present
                item[1](was_present and self._attempt(item[0]))
                if not was_present:
                    continue
            retry = time.monotonic() + _RETRY_SECONDS
        self._board.close()

    def _attempt(self, errand: Callable[[], None]) -> bool:
        try:
            errand()
        except Exception as error:  # whatever went wrong on the link, the stream must not wait for it
            self.present = False
            self._notify(f"{self.name} was lost, and {self._meanwhile} until it returns ({error})")
        return self.present

    def _take_back(self) -> None:
        with suppress(Exception):
            if self._board.reconnect():
                self._board.configure(self.branch)
                self._notify(f"{self.name} is back")
                self.present = True


class BoardNode:
    """A board as the node that computes partial `j` of every frame."""

    def __init__(self, board: "Board", j: int, branch: Branch, slots: list[Slot], notify: Notify) -> None:
        self.name, self.j, self.precision = board.name, j, branch.stages[0].precision
        self._slots = slots
        self._outcomes: deque[tuple[int, Outcome]] = deque()
        self._era = 0  # tasks from before the last `forget` belong to an earlier one
        self._writing = threading.Lock()
        self._bell, self._rope = socket.socketpair()
        self._bell.setblocking(False)
        self._tether = Tether(board, branch, notify, "another node does its work")

    @property
    def present(self) -> bool:
        return self._tether.present

    def fileno(self) -> int:
        return self._bell.fileno()

    def start(self, tasks: list[Task]) -> None:
        for task in tasks:
            self._tether.run(partial(self._compute, self._era, task), partial(self._report, self._era, task))

    def outcomes(self) -> list[Outcome]:
        with suppress(BlockingIOError):
            self._bell.recv(1 << 12)
        new = [self._outcomes.popleft() for _ in range(len(self._outcomes))]
        return [outcome for era, outcome in new if era == self._era]

    def forget(self) -> None:
        with self._writing:
            self._era += 1

    def close(self) -> None:
        self._era += 1
        self._tether.close()
        self._slots = []
        self._rope.close()
        self._bell.close()

    def _compute(self, era: int, task: Task) -> None:
        frames = max(1, WORDS_AT_ONCE // self._tether.branch.size)
        whole = self._slots[task.slot].work(task.precision, task.start, task.stop)
        for start in range(0, len(whole.heads), frames):
            if era != self._era:
                return
            work = whole[start : start + frames]
            result = self._tether.compute(work.words[:, task.j])
            with self._writing:
                if era == self._era:
                    work.words[:, task.j], work.scale[:, task.j] = result.words, result.scale

    def _report(self, era: int, task: Task, done: bool) -> None:
        self._outcomes.append((era, Outcome(task, lost=not done)))
        with suppress(OSError):
            self._rope.send(b"\n")
