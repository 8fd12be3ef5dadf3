"""Samples that a stage has made of others carry the count of those that were clipped, or were not finite.

The two counts are columns after I and Q, so they go through the framer with their samples, however those are cut.
"""

from dataclasses import replace

import numpy as np

from ..kernels.base import Levels
from ..nodes.scheduler import Batch
from ..transform.job import Job

_FAULTS = ("clipped", "nonfinite")
Counts = dict[str, np.ndarray]  # fields of a batch's tally


def with_faults(samples: np.ndarray, faults: np.ndarray) -> np.ndarray:
    """Both are shaped (n, 2)."""
    both = np.zeros((len(samples), 4))
    both.view(np.complex128)[:, :1] = samples.view(np.complex128)  # a sample is copied faster whole
    if faults.any():
        both[:, 2:] = faults
    return both


def without_faults(batch: Batch, job: Job) -> tuple[Batch, Counts]:
    """A batch as the nodes take it, and what they can then no longer count."""
    if not isinstance(batch.samples, np.ndarray) or batch.samples.shape[1] <= 2:
        return batch, {}
    samples, faults = (np.ascontiguousarray(part).view(np.float64) for part in _halves(batch.samples))
    counts, shared = {}, job.span(1) - job.hop
    if faults.any():
        starts = np.arange(0, batch.grouping.frames + 1, batch.grouping.group) * job.hop
        for name, column in zip(_FAULTS, faults.T, strict=True):
            so_far = np.concatenate([[0], column.cumsum()])
            counts[name] = np.diff(so_far[starts + shared])
            counts[f"{name}_before"] = (so_far[starts + shared] - so_far[starts])[:-1]
    return replace(batch, samples=samples), counts


def restore(levels: Levels, counts: Counts) -> Levels:
    for name, values in counts.items():
        levels.tally[name] = values
    return levels


def _halves(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    pairs = samples.view(np.complex128)
    return pairs[:, :1], pairs[:, 1:]
