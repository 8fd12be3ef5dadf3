"""The NumPy kernel: the model, behind the interface that the C kernels have."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..transform import model
from ..transform.arithmetic import word_type
from ..transform.entry import LARGEST_SAMPLE, apply_window, enter, entry_limit, plain_radix, remove_mean
from ..transform.job import HEAD, RUN, Job, signed
from ..transform.plan import Plan, root_of
from ..transform.power import GATHER, decibels, merge_tallies, run_power
from ..transform.scaled import Scaled
from ..transform.tree import Branch
from .base import Grouping, Levels, Workspace
from .tables import Tables

_SAMPLES_AT_ONCE = 1 << 15


class ReferenceTransformer:
    def __init__(self, plan: Plan, tables: Tables) -> None:
        self._plan, self._memory = plan, tables.memory(plan)

    def transform(self, branch: Branch, words: np.ndarray) -> Scaled:
        return self._narrow(branch, model.transform(branch, words, self._memory))

    def join(self, branch: Branch, partials: Scaled) -> Scaled:
        return self._narrow(branch, model.join(branch, partials, self._memory))

    def _narrow(self, branch: Branch, block: Scaled) -> Scaled:
        wide = branch.stages[-1].limit is None
        return block if wide else Scaled(block.words.astype(word_type(self._plan.precision)), block.scale)


class ReferenceEngine:
    def __init__(self, job: Job, tables: Tables) -> None:
        self._job, self._tables = job, tables
        self._precision = job.precisions[0]
        self._plan = job.plan_at(self._precision)
        self._root = root_of(self._plan)

    def prepare(self) -> None:
        for precision in self._job.precisions:
            self._tables.memory(self._job.plan_at(precision))
            self._tables.window(self._job, precision)

    def measure(self, samples: np.ndarray, grouping: Grouping, out: Levels) -> None:
        job, ahead = self._job, max(RUN, _SAMPLES_AT_ONCE // self._plan.size)
        first, (spectra, heads) = 0, self._spectra(samples, min(ahead, grouping.frames), self._precision)

        def run(start: int, frames: int) -> tuple[np.ndarray, np.ndarray]:
            nonlocal first, spectra, heads
            rest = samples[start * job.hop :]
            if start + frames > first + len(heads):
                first = start
                spectra, heads = self._spectra(rest, min(ahead, grouping.frames - start), self._precision)
            power, tally = self._run_power(spectra, heads, start - first, frames)
            if tally["shallow"] and job.precision == "auto":
                return run_power(job, *self._spectra(rest, frames, 32), 32)
            return power, tally

        self._gather(run, grouping, out)

    def select(self, samples: np.ndarray, work: Workspace, partials: int = 0) -> None:
        words, work.heads[:] = self._enter(samples, len(work.heads), self._precision)
        work.words[:] = model.select_sources(words, len(self._root.children))
        for j in range(partials):
            self.partial(j, work)

    def partial(self, j: int, work: Workspace) -> None:
        block = model.transform(self._root.children[j], work.words[:, j], self._tables.memory(self._plan))
        work.words[:, j], work.scale[:, j] = block.words, block.scale

    def combine(self, work: Workspace, grouping: Grouping, out: Levels, partials: int = 0) -> None:
        for j in range(len(self._root.children) - partials, len(self._root.children)):
            self.partial(j, work)
        spectra = model.join(self._root, Scaled(work.words, work.scale), self._tables.memory(self._plan))
        self._gather(lambda start, frames: self._run_power(spectra, work.heads, start, frames), grouping, out)

    def decibels(self, power: np.ndarray, offset_db: float) -> np.ndarray:
        return np.fft.fftshift(decibels(power, offset_db).astype(np.float32))

    def _run_power(self, spectra: Scaled, heads: np.ndarray, start: int, frames: int) -> tuple[np.ndarray, np.ndarray]:
        part = slice(start, start + frames)
        return run_power(self._job, Scaled(spectra.words[part], spectra.scale[part]), heads[part], self._precision)

    def _gather(
        self, run: Callable[[int, int], tuple[np.ndarray, np.ndarray]], grouping: Grouping, out: Levels
    ) -> None:
        for row, first in enumerate(range(0, grouping.frames, grouping.group)):
            power, tally = run(first, min(RUN, grouping.group))
            for done in range(RUN, grouping.group, RUN):
                more, more_tally = run(first + done, min(RUN, grouping.group - done))
                power = GATHER[self._job.hold](power, more)
                tally = merge_tallies(self._job, (tally, more_tally))
            out.power[row] = power if grouping.offset_db is None else self.decibels(power, grouping.offset_db)
            out.tally[row] = tally

    def _spectra(self, samples: np.ndarray, frames: int, precision: int) -> tuple[Scaled, np.ndarray]:
        plan = self._job.plan_at(precision)
        words, heads = self._enter(samples, frames, precision)
        return model.transform(root_of(plan), words, self._tables.memory(plan)), heads

    def _enter(self, samples: np.ndarray, count: int, precision: int) -> tuple[np.ndarray, np.ndarray]:
        job, size, dtype = self._job, self._plan.size, samples.dtype
        root, table = root_of(job.plan_at(precision)), self._tables.window(job, precision)
        frames = signed(samples[np.arange(count)[:, None] * job.hop + np.arange(size)])
        heads = np.zeros(count, HEAD)
        marked: Any
        if dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                name, marked = "nonfinite", ~(np.abs(frames.astype(np.float64)) <= LARGEST_SAMPLE).all(axis=-1)
            frames[marked] = 0
        else:
            low, high = job.rails(dtype)
            name, marked = "clipped", ((frames <= low) | (frames >= high)).any(axis=-1)
        heads[name], heads[f"{name}_before"] = marked[:, -job.hop :].sum(axis=1), marked[:, : -job.hop].sum(axis=1)
        if frames.shape[-1] == 1:
            frames = np.concatenate([frames, np.zeros_like(frames)], axis=-1)
        scale_up = table is not None or not plain_radix(root)
        entered = enter(remove_mean(frames) if job.remove_dc else frames, entry_limit(root), scale_up)
        heads["exponent"] = entered.exponent - job.full_scale_bits(dtype)
        heads["inexact"] = entered.rounded if table is None else entered.words.any(axis=(-2, -1))
        return entered.words if table is None else apply_window(entered, table), heads
