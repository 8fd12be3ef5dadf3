"""The read-only memories of a plan or a job: built on first use, or handed in from shared memory."""

from collections.abc import Callable

import numpy as np

from ..transform.coefficients import coefficient_memory
from ..transform.entry import window_table
from ..transform.job import Job
from ..transform.plan import Plan

LANES = 16  # twiddles are stored in blocks of the widest vector


class Tables:
    def __init__(self, arrays: dict[str, np.ndarray] | None = None) -> None:
        self.arrays = {} if arrays is None else arrays

    def _get(self, name: str, build: Callable[[], np.ndarray]) -> np.ndarray:
        if name not in self.arrays:
            self.arrays[name] = build()
        return self.arrays[name]

    def memory(self, plan: Plan) -> np.ndarray:
        return self._get(f"memory{plan.precision}", lambda: coefficient_memory(plan.size, plan.precision))

    def window(self, job: Job, precision: int) -> np.ndarray | None:
        """At 24 bits every job has one, with an entry for each sample. Else it has one for each component."""
        window, gain = job.taper, job.at(precision).gain
        if precision == 24:
            taper = np.broadcast_to(1 / job.gain, job.plan.size) if window is None else window
            return self._get("window24", lambda: np.rint(taper * gain).astype(np.int32))
        if window is None:
            return None
        return self._get(f"window{precision}", lambda: aligned(window_table(window, gain, precision)))

    def twiddles(self, plan: Plan, lengths: list[int]) -> np.ndarray:
        """The coefficient memory in the order that the tuned radix-4 stages read it, for each length in turn."""
        memory = self.memory(plan)
        return self._get(f"twiddles{plan.precision}", lambda: _twiddles(memory, lengths))


def twiddle_rows(length: int) -> int:
    return -(-length // 4 // LANES)


def _twiddles(memory: np.ndarray, lengths: list[int]) -> np.ndarray:
    """For each `k < length/4` and `m` from 1 to 3, `w = c + js` as the pairs (c, -s) and (s, c).

    The dot product of a sample with the first pair is the real part of `x·w`, and with the second the imaginary.
    """
    table = empty_aligned((sum(map(twiddle_rows, lengths)), 3, 2, LANES, 2), memory.dtype)
    start = 0
    for length in lengths:
        rows = table[start : start + twiddle_rows(length)]
        k = np.arange(len(rows) * LANES).reshape(-1, LANES)
        for m in (1, 2, 3):
            w = memory[:: len(memory) // length].take(k * m, axis=0, mode="wrap")
            rows[:, m - 1, 0, :, 0], rows[:, m - 1, 0, :, 1] = w[..., 0], -w[..., 1]
            rows[:, m - 1, 1] = w[..., ::-1]
        start += len(rows)
    return table


def empty_aligned(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    """An array that starts on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned(array: np.ndarray) -> np.ndarray:
    copy = empty_aligned(array.shape, array.dtype)
    copy[...] = array
    return copy
