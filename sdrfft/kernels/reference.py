"""The NumPy kernel: the model, behind the interface that the C kernels have."""

from typing import Any

import numpy as np

from ..transform import model
from ..transform.arithmetic import SILENT, peak, word_type
from ..transform.entry import (
    LARGEST_SAMPLE,
    apply_window,
    enter,
    enter_by_magnitude,
    entry_limit,
    fold,
    level_of,
    plain_radix,
    weighted_mean,
)
from ..transform.job import HEAD, Job, signed
from ..transform.plan import Plan, root_of
from ..transform.power import decibels, run_power
from ..transform.scaled import Scaled
from ..transform.tree import Branch
from .base import FRAMES, Dft, Levels, Workspace
from .tables import Tables

_SAMPLES_AT_ONCE = 1 << 15


class ReferenceTransformer:
    def __init__(self, plan: Plan, tables: Tables) -> None:
        self._plan, self._memory = plan, tables.memory(plan)

    def transform(self, branch: Branch, words: np.ndarray) -> Scaled:
        return self._narrow(branch, model.transform(branch, words, self._memory))

    def join(self, branch: Branch, partials: Scaled) -> Scaled:
        return self._narrow(branch, model.join(branch, partials, self._memory))

    def dft(self, pairs: np.ndarray, scale_up: bool, inverse: bool, out: Dft) -> int | None:
        if not np.isfinite(pairs).all():
            return None
        order = slice(None, None, -1 if inverse else 1)  # swapping re and im on both sides inverts a DFT
        root, (mantissa, exponent, saturated) = root_of(self._plan), out
        entered = enter(pairs.reshape(-1, root.size, 2)[..., order], entry_limit(root), scale_up, most_bits=2000)
        block = model.transform(root, entered.words, self._memory)
        mantissa.flat[:], saturated.flat[:] = block.words[..., order], block.scale["saturated"]
        exponent.flat[:] = np.where(block.scale["exponent"] == SILENT, 0, entered.exponent + block.scale["exponent"])
        return int(saturated.sum())

    def _narrow(self, branch: Branch, block: Scaled) -> Scaled:
        wide = branch.stages[-1].limit is None
        return block if wide else Scaled(block.words.astype(word_type(self._plan.precision)), block.scale)


class ReferenceEngine:
    def __init__(self, job: Job, precision: int, tables: Tables) -> None:
        self._job, self._precision, self._tables = job, precision, tables
        self._width = job.at(precision)
        self._root = root_of(self._width.plan)

    def prepare(self) -> None:
        self._tables.memory(self._width.plan)
        self._tables.window(self._job, self._precision)

    def measure(self, samples: np.ndarray, runs: np.ndarray, out: Levels, offset_db: float | None) -> None:
        at_once = max(1, _SAMPLES_AT_ONCE // (self._root.size * int(runs[:, FRAMES].max(initial=1))))
        for some in (runs[start : start + at_once] for start in range(0, len(runs), at_once)):
            words, heads = self._enter(samples, some)
            spectra = model.transform(self._root, words, self._tables.memory(self._width.plan))
            self._gather(spectra, heads, some, out, offset_db)

    def select(self, samples: np.ndarray, runs: np.ndarray, work: Workspace) -> None:
        words, work.heads[:] = self._enter(samples, runs)
        work.words[:] = model.select_sources(words, len(self._root.children))

    def partial(self, j: int, work: Workspace) -> None:
        block = model.transform(self._root.children[j], work.words[:, j], self._tables.memory(self._width.plan))
        work.words[:, j], work.scale[:, j] = block.words, block.scale

    def combine(self, work: Workspace, runs: np.ndarray, out: Levels, offset_db: float | None) -> None:
        spectra = model.join(self._root, Scaled(work.words, work.scale), self._tables.memory(self._width.plan))
        self._gather(spectra, work.heads, runs, out, offset_db)

    def decibels(self, power: np.ndarray, offset_db: float) -> np.ndarray:
        return np.fft.fftshift(decibels(power, offset_db).astype(np.float32), axes=-1)

    def _gather(
        self, spectra: Scaled, heads: np.ndarray, runs: np.ndarray, out: Levels, offset_db: float | None
    ) -> None:
        part = slice(0, 0)
        for _, frames, row in runs.tolist():
            part = slice(part.stop, part.stop - (-frames // self._width.frames_a_transform))
            run = Scaled(spectra.words[part], spectra.scale[part])
            power, tally = run_power(self._job, run, heads[part], frames, self._precision)
            if tally["near_floor"] and self._precision < self._job.precisions[-1]:
                out.tally["near_floor"][row] = 1
            else:
                out.power[row], out.tally[row] = power if offset_db is None else self.decibels(power, offset_db), tally

    def _enter(self, samples: np.ndarray, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        job, table = self._job, self._tables.window(self._job, self._precision)
        frames, heads = self._frames(samples, runs)
        values = frames.astype(np.float64)
        mean = weighted_mean(values, job.weights, job.window_sum) if job.remove_dc else 0.0
        if table is not None and self._precision == 24:
            entered = enter_by_magnitude(values, mean, table, job.weights)
            words, heads["inexact"] = entered.words, entered.rounded
        else:
            scale_up = table is not None or not plain_radix(self._root)
            values -= mean
            if job.weights is not None and job.taps > 1:
                values = fold(values * job.weights[:, None], job.taps, -2)
            entered = enter(values if job.remove_dc or job.taps > 1 else frames, entry_limit(self._root), scale_up)
            words = entered.words if table is None else apply_window(entered, table)
            heads["inexact"] = entered.rounded if table is None else entered.words.any(axis=(-2, -1))
            heads["level"] = level_of(peak(values)) - job.full_scale_bits(samples.dtype)
        heads["exponent"] = entered.exponent - job.full_scale_bits(samples.dtype)
        return words, heads

    def _frames(self, samples: np.ndarray, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each transform's samples as finite pairs, and its counts of those that are clipped or were not finite."""
        job, together = self._job, self._width.frames_a_transform
        numbers = np.concatenate([np.arange(first, first + frames) for first, frames, _ in runs.tolist()])
        frames = signed(samples[numbers[:, None] * job.hop + np.arange(job.length)])
        marked: Any
        if samples.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                name, marked = "nonfinite", ~(np.abs(frames.astype(np.float64)) <= LARGEST_SAMPLE).all(axis=-1)
            frames[marked] = 0
        else:
            low, high = job.rails(samples.dtype)
            name, marked = "clipped", ((frames <= low) | (frames >= high)).any(axis=-1)
        part = np.concatenate([np.arange(count) % together for count in runs[:, FRAMES]])  # 1 is the imaginary one
        starts = np.flatnonzero(part == 0)
        heads = np.zeros(len(starts), HEAD)
        heads[name] = np.add.reduceat(marked[:, -job.hop :].sum(axis=1), starts)
        heads[f"{name}_before"] = marked[starts, : -job.hop].sum(axis=1)
        if frames.shape[-1] == 2:
            return frames, heads
        pairs = np.zeros((len(starts), job.length, 2), frames.dtype)
        pairs[np.cumsum(part == 0) - 1, :, part] = frames[..., 0]
        return pairs, heads
