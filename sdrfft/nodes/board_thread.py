"""A board on a thread of its own, which notices when it is unplugged and when it returns."""

import queue
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ..transform.scaled import Scaled
from ..transform.tree import Branch
from .scheduler import Notify

if TYPE_CHECKING:
    from ..board.node import Board

WORDS_AT_ONCE = 4096  # a fraction of a second on the serial link
_RETRY_SECONDS = 0.5
_CLOSE_SECONDS = 5.0


class BoardThread:
    """Computes `branch`, which is partial `j` of a frame. `meanwhile` says what happens while the board is away."""

    def __init__(self, board: "Board", j: int, branch: Branch, notify: Notify, meanwhile: str) -> None:
        self.name, self.j, self.branch, self.precision = board.name, j, branch, branch.stages[0].precision
        self.present, self.losses = True, 0
        self._board, self._notify, self._meanwhile = board, notify, meanwhile
        self._requests: queue.SimpleQueue[tuple[np.ndarray, Future[Scaled | None]] | None] = queue.SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name=f"sdrfft {self.name}", daemon=True)
        self._thread.start()

    def compute(self, words: np.ndarray) -> Future[Scaled | None]:
        """The partial DFTs of (frames, size, 2), in the order of the calls. None says that the board is away."""
        answer: Future[Scaled | None] = Future()
        self._requests.put((words, answer))
        return answer

    def close(self) -> None:
        self._closing = True
        self._requests.put(None)
        if self._thread is not threading.current_thread():
            self._thread.join(_CLOSE_SECONDS)

    def _serve(self) -> None:
        retry = 0.0
        while not self._closing:
            try:
                request = self._requests.get(timeout=None if self.present else max(0.0, retry - time.monotonic()))
            except queue.Empty:
                self._take_back()
            else:
                if request is None:
                    break
                was_present = self.present
                request[1].set_result(self._attempt(request[0]) if was_present else None)
                if not was_present:
                    continue
            retry = time.monotonic() + _RETRY_SECONDS
        self._board.close()

    def _attempt(self, words: np.ndarray) -> Scaled | None:
        frames, parts = max(1, WORDS_AT_ONCE // self.branch.size), []
        try:
            for start in range(0, len(words), frames):
                if self._closing:
                    return None
                parts.append(self._board.compute(self.branch, words[start : start + frames]))
        except Exception as error:  # whatever went wrong on the link, the stream must not wait for it
            self.present, self.losses = False, self.losses + 1
            self._notify(f"{self.name} was lost, and {self._meanwhile} until it returns ({error})")
            return None
        return Scaled(np.concatenate([part.words for part in parts]), np.concatenate([part.scale for part in parts]))

    def _take_back(self) -> None:
        with suppress(Exception):
            if self._board.reconnect():
                self._board.configure(self.branch)
                self._notify(f"{self.name} is back")
                self.present = True


def board_stats(boards: list[BoardThread]) -> dict[str, int]:
    return {"board_losses": sum(board.losses for board in boards)} if boards else {}
