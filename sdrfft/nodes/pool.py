"""The scheduler for workers and boards.

The thread that uses the block drives the pipeline itself, which costs no switch between threads. A second thread
steps in while that one is elsewhere, so that batches go on through their steps between pushes.
"""

import os
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from .._errors import SdrfftError, warn
from ..kernels.base import Levels
from .base import readable
from .pipeline import CHECK_SECONDS, Pipeline
from .roster import Roster
from .scheduler import Batch, Crew
from .widening import Widening

_AWAY_SECONDS = 0.005  # the user's thread counts as elsewhere after this long

T = TypeVar("T")


class PoolScheduler:
    def __init__(self, widening: Widening, crew: Crew) -> None:
        self._widening = widening
        self._warnings: deque[str] = deque(maxlen=100)
        self._roster = Roster(widening.engines, crew, self._warnings.append)
        self._pipeline = Pipeline(self._roster, widening)
        self._driver = _Driver(self._roster, self._pipeline)
        self._close = weakref.finalize(self, self._driver.close)  # also for a block that is never closed
        self.batch_frames = self._roster.batch_frames

    @property
    def idle(self) -> bool:
        """Whether all that was submitted has been collected."""
        return not (self._pipeline.flights or self._pipeline.results)

    def submit(self, batch: Batch) -> None:
        self._driver.visit(self._submit, batch)

    def collect(self, wait: bool) -> list[Levels]:
        try:
            return self._driver.visit(self._collect, wait)
        finally:
            self._warn()

    def stats(self) -> dict[str, Any]:
        roster = self._roster
        stats = {**self._widening.stats(), "restarts": sum(worker.restarts for worker in roster.workers)}
        if roster.verifiers:  # whose partials are compared, and go into no spectrum
            counts = [(verifier.matches, verifier.mismatches) for verifier in roster.verifiers]
            stats["board_matches"], stats["board_mismatches"] = map(sum, zip(*counts, strict=True))
            stats["partials_discarded"] += sum(verifier.partials for verifier in roster.verifiers)
        return stats

    def close(self) -> None:
        self._close()
        self._warn()

    def _submit(self, batch: Batch) -> None:
        while self._pipeline.full:
            self._pipeline.turn(wait=True)
        self._pipeline.add(batch)

    def _collect(self, wait: bool) -> list[Levels]:
        pipeline = self._pipeline
        pipeline.turn(wait)
        if wait:
            while pipeline.flights:
                pipeline.turn(wait=True)
            for verifier in self._roster.verifiers:
                verifier.wait_for_first()
        self._warn()  # first, since a warning may be set to raise
        results, pipeline.results = pipeline.results, []
        return results

    def _warn(self) -> None:
        while self._warnings:
            warn(self._warnings.popleft())


class _Driver:
    """Lets one thread at a time drive the pipeline. It holds no reference to the scheduler, which can thus be freed."""

    def __init__(self, roster: Roster, pipeline: Pipeline) -> None:
        self._roster, self._pipeline = roster, pipeline
        self._pid = os.getpid()
        self._lock = threading.RLock()
        self._wanted = threading.Event()
        self._visits = 0
        self._failure: str | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._stand_in, name="sdrfft pipeline", daemon=True)
        self._thread.start()

    def visit(self, action: Callable[[Any], T], argument: Any) -> T:
        """After a failure the stream has a hole, so every later visit fails too."""
        if os.getpid() != self._pid:
            raise SdrfftError("a block's workers and boards do not pass to a forked process: make a new block there")
        with self._lock:
            if self._failure:
                raise SdrfftError(self._failure)
            try:
                result = action(argument)
            except SdrfftError as error:
                self._failure = str(error)
                raise
            self._visits += 1
            if not self._wanted.is_set() and self._pipeline.needs_tending:
                self._wanted.set()
            return result

    def close(self) -> None:
        if os.getpid() != self._pid:
            return
        self._closed = True
        if threading.current_thread() is not self._thread:  # the collector may call this there, in mid-turn
            self._release()
        self._wanted.set()

    def _release(self) -> None:
        with self._lock:
            self._roster.close()

    def _stand_in(self) -> None:
        seen = -1
        while not self._closed and self._wanted.wait():
            if seen != self._visits:
                seen = self._visits
                time.sleep(_AWAY_SECONDS)
                continue
            readable(self._pipeline.remote, CHECK_SECONDS)
            with self._lock:
                if seen == self._visits:
                    self._take_turn()
        self._release()

    def _take_turn(self) -> None:
        self._wanted.clear()
        if not self._closed and not self._failure:
            try:
                self._pipeline.turn(wait=False)
            except Exception as error:
                self._failure = str(error) or repr(error)
        if self._closed or (not self._failure and self._pipeline.needs_tending):
            self._wanted.set()
