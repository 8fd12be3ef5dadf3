"""A board that recomputes some of the stream's partials, as many as it can keep up with, and compares them."""

import threading
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..kernels.base import Workspace
from ..transform.scaled import Scaled
from ..transform.tree import Branch
from .base import Notify
from .tether import WORDS_AT_ONCE, Tether

if TYPE_CHECKING:
    from ..board.node import Board


class Probe(NamedTuple):
    """The input of partial `j` of a batch's first frames."""

    j: int
    words: np.ndarray


class Verifier:
    def __init__(self, board: "Board", root: Branch, j: int, notify: Notify) -> None:
        self.name, self.precision = board.name, root.stages[0].precision
        self.matches = self.mismatches = 0
        self._notify = notify
        self._js = [k for k, child in enumerate(root.children) if child is root.children[j]]
        self._sent = self._answered = 0  # each is written by one thread
        self._first_answer = threading.Event()
        self._tether = Tether(board, root.children[j], notify, "verifies nothing")

    @property
    def hungry(self) -> bool:
        """One probe waits while another is on the board, so that the board is never idle."""
        return self._tether.present and self._sent - self._answered < 2

    @property
    def partials(self) -> int:
        return (self.matches + self.mismatches) * self._tether.branch.partials

    def take(self, work: Workspace) -> Probe:
        """From frames that await their partial DFTs. The first probe is one frame, since it is waited for."""
        j = self._js[self._sent % len(self._js)]
        frames = max(1, WORDS_AT_ONCE // self._tether.branch.size) if self._sent else 1
        return Probe(j, work.words[:frames, j].copy())

    def check(self, probe: Probe, work: Workspace) -> None:
        """Against the same frames, once other nodes have done their partial DFTs."""
        if self.hungry:
            done = work[: len(probe.words)]
            theirs = Scaled(done.words[:, probe.j].copy(), done.scale[:, probe.j].copy())
            self._sent += 1
            self._tether.run(partial(self._compare, probe.words, theirs), self._count_answer)

    def wait_for_first(self) -> None:
        """So that even the shortest run verifies something."""
        if self._sent:
            self._first_answer.wait()

    def close(self) -> None:
        self._tether.close()

    def _compare(self, words: np.ndarray, theirs: Scaled) -> None:
        ours = self._tether.compute(words)
        same = (ours.words == theirs.words).all(axis=(1, 2))
        for name in ("exponent", "noise"):
            same &= ours.scale[name] == theirs.scale[name]
        if not same.all() and not self.mismatches:
            self._notify(f"{self.name} and this machine disagree on a partial DFT: test it with sdrfft board check")
        self.matches += int(same.sum())
        self.mismatches += int((~same).sum())

    def _count_answer(self, done: bool) -> None:
        self._answered += 1
        self._first_answer.set()
