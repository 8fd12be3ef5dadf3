"""Boards that recompute some of the stream's partial DFTs, as many as they can keep up with, and compare them."""

import threading
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np

from ..kernels.base import FRAMES, Levels, Workspace, transforms_in
from ..kernels.choose import Engines
from ..transform.plan import root_of
from ..transform.scaled import Scaled
from .board_thread import WORDS_AT_ONCE, BoardThread, board_stats
from .scheduler import Batch, Notify, Scheduler
from .steps import Steps
from .widening import Pass


class Verifier:
    """One board. A probe is a partial DFT of a batch's first frames, which this process computes too."""

    def __init__(self, board: BoardThread, engines: Engines, notify: Notify) -> None:
        self.board, self.matches, self.mismatches = board, 0, 0
        self._engines, self._steps, self._notify = engines, Steps(engines), notify
        self._width = engines.job.at(board.precision)
        self._js = [j for j, child in enumerate(root_of(self._width.plan).children) if child is board.branch]
        self._sent = self._answered = 0  # each is written by one thread
        self._first_answer = threading.Event()

    def probe(self, batch: Batch) -> None:
        """One probe may wait while another is on the board, so that the board is never idle."""
        if not self.board.present or self._sent - self._answered >= 2:
            return
        j, run = self._js[self._sent % len(self._js)], batch.grouping.runs[:1].copy()
        most = max(1, WORDS_AT_ONCE // self.board.branch.size) if self._sent else 1  # the first is waited for
        run[0, FRAMES] = min(run[0, FRAMES], most * self._width.frames_a_transform)
        work = Workspace.empty(self._width, transforms_in(run, self._width))
        self._steps.select(batch.samples, Pass(self.board.precision, run), work)
        words = work.words[:, j].copy()
        self._engines[self.board.precision].partial(j, work)
        self.board.compute(words).add_done_callback(partial(self._compare, Scaled(work.words[:, j], work.scale[:, j])))
        self._sent += 1

    def wait_for_first(self) -> None:
        """So that even the shortest run verifies something."""
        if self._sent:
            self._first_answer.wait()

    def _compare(self, ours: Scaled, answer: Future[Scaled | None]) -> None:
        if theirs := answer.result():
            same = np.all(ours.words == theirs.words, axis=(1, 2))
            for name in ("exponent", "noise"):
                same &= ours.scale[name] == theirs.scale[name]
            if not same.all() and not self.mismatches:
                name = self.board.name
                self._notify(f"{name} and this machine disagree on a partial DFT: test it with sdrfft board check")
            self.matches += int(same.sum())
            self.mismatches += int((~same).sum())
        self._answered += 1
        self._first_answer.set()


class VerifyingScheduler:
    """Another scheduler computes the spectra, and does not wait for the boards."""

    def __init__(self, scheduler: Scheduler, verifiers: list[Verifier]) -> None:
        self.batch_frames = scheduler.batch_frames
        self._scheduler, self._verifiers = scheduler, verifiers

    def submit(self, batch: Batch) -> None:
        for verifier in self._verifiers:
            verifier.probe(batch)
        self._scheduler.submit(batch)

    def collect(self, wait: bool) -> list[Levels]:
        for verifier in self._verifiers if wait else ():
            verifier.wait_for_first()
        return self._scheduler.collect(wait)

    def stats(self) -> dict[str, Any]:
        stats = {**self._scheduler.stats(), "board_matches": 0, "board_mismatches": 0}
        for each in self._verifiers:
            stats["board_matches"] += each.matches
            stats["board_mismatches"] += each.mismatches
            stats["partials_discarded"] += 2 * (each.matches + each.mismatches) * each.board.branch.partials
        return stats | board_stats([each.board for each in self._verifiers])

    def close(self) -> None:
        self._scheduler.close()
