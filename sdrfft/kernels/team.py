"""Processes that share each frame, and the counters in shared memory at which they meet. See `c/team/team.h`."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .base import Engine, Levels

if TYPE_CHECKING:
    from .native import NativeEngine

_CANCELLED, _DONE = range(2)  # `Shared`, in c/records.h


class Cancelled(Exception):
    """The task was called off while this process waited for the others."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cancel(counters: np.ndarray, serial: int) -> None:
    """Call off every task up to this one. For the process that leads the team, and is no member of it."""
    counters[-1, 0] = serial


class Team:
    """One member's view. All members make the same calls in the same order, and need a C kernel for them."""

    def __init__(self, counters: np.ndarray, rank: int) -> None:
        self.rank, self.size = rank, len(counters) - 1
        self.serial = 0  # of the task in hand. Each has a higher one than the last
        self._counters, self._spins, self._leader = counters, self.size <= cores(), os.getppid()

    def barrier(self) -> None:
        if not self._barrier(self._state()):
            raise Cancelled

    def measure(
        self,
        engine: Engine,
        samples: np.ndarray,
        runs: np.ndarray,
        out: Levels,
        offset_db: float | None,
        turns: np.ndarray,
        ring: np.ndarray,
    ) -> bool:
        """This member's share of `Engine.measure`, and then a barrier. False if the kernel cannot share this job.

        `turns` is int64 (n, 2). Of transform `t` of the run that fills row `r`, this member computes the partial DFTs
        from `turns[(r + t) % n, 0]` up to `turns[(r + t) % n, 1]`. `ring` is shared bytes, on a cache line.
        """
        end = cast("NativeEngine", engine).measure_share(samples, runs, out, offset_db, (self._state(), turns, ring))
        if end == _CANCELLED:
            raise Cancelled
        return end == _DONE

    @cached_property
    def _barrier(self) -> Callable[[Any], int]:
        from . import _native

        return _native.barrier

    def _state(self) -> tuple[Any, ...]:
        return self._counters, self.rank, self.serial, self._spins, self._leader
