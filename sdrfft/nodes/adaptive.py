"""The scheduler for `workers="auto"`: workers get only the batches that cost more than waking them does."""

import time
from typing import Any

from ..kernels.base import Levels
from .local import LocalScheduler
from .pipeline import PipelineScheduler
from .scheduler import Batch

WAKING_SECONDS = 0.001  # of CPU, in all processes, for a batch's round trip
MOST_SAMPLES = 1 << 18  # in the frames of a batch that may stay here
TRIALS = 4  # the first builds tables, and is slow


class AdaptiveScheduler:
    def __init__(self, size: int, local: LocalScheduler, pool: PipelineScheduler) -> None:
        self.batch_frames = pool.batch_frames
        self._size, self._local, self._pool = size, local, pool
        self._frame_seconds: list[float] = []  # of the first batches; the least is what a busy moment cannot raise

    def submit(self, batch: Batch) -> None:
        frames = batch.grouping.frames
        on_trial = len(self._frame_seconds) < TRIALS
        cheap = frames * self._size <= MOST_SAMPLES and (on_trial or frames * min(self._frame_seconds) < WAKING_SECONDS)
        if not (cheap and self._pool.idle):  # results must leave in order
            self._pool.submit(batch)
            return
        began = time.thread_time()
        self._local.submit(batch)
        if on_trial:
            self._frame_seconds.append((time.thread_time() - began) / frames)

    def collect(self, wait: bool) -> list[Levels]:
        later = [] if self._pool.idle else self._pool.collect(wait)
        return self._local.collect(wait) + later

    def stats(self) -> dict[str, Any]:
        return self._pool.stats()

    def close(self) -> None:
        self._local.close()
        self._pool.close()
