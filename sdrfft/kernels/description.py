"""A plan and a job as the arrays that the C kernels take. The records are those of `c/records.h`."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..transform.entry import entry_limit, first_stages, plain_radix
from ..transform.factored import scale_of
from ..transform.job import Job
from ..transform.plan import Plan, root_of
from ..transform.power import FLOOR_MARGIN, PEAK_MARGIN, SPUR_RANGE, hopeless_amplitude
from ..transform.stage import FftStage
from ..transform.tree import Branch
from .tables import Tables, twiddle_rows


def _record(integers: str, floats: str = "") -> np.dtype:
    return np.dtype([(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()])


_STAGE = _record("size radix stride dit plain limit ceiling fixed_shift twiddles", "drift slack")
_BRANCH = _record("size first_stage stages first_child children exponent", "noise reach")
_JOB = _record(
    "hop taps hold remove_dc entry_limit scale_up guard_bits frames_a_transform widens",
    "entry_noise entry_reach floor_margin peak_margin spur_range hopeless_amplitude power_scale window_sum",
)


class Description(NamedTuple):
    stages: np.ndarray
    branches: np.ndarray
    children: np.ndarray
    job: np.ndarray
    memory: np.ndarray
    twiddles: np.ndarray
    window: np.ndarray | None
    weights: np.ndarray | None


def branch_numbers(plan: Plan) -> dict[Branch, int]:
    return {branch: number for number, branch in enumerate(root_of(plan).kinds())}


def describe(plan: Plan, job: Job | None, tables: Tables) -> Description:
    """With no job, for transforms of words alone."""
    numbers, root = branch_numbers(plan), root_of(plan)
    lengths = sorted({_twiddle_length(branch, stage) for branch in numbers for stage in branch.stages} - {0})
    rows = {0: -1, **dict(zip(lengths, accumulate(map(twiddle_rows, lengths), initial=0), strict=False))}
    stages: list[tuple[float, ...]] = []
    branches, children = [], list[int]()
    for branch in numbers:
        scale = scale_of(branch).item()[:3] if plan.precision == 24 else (0, 0, 0)
        branches.append((branch.size, len(stages), len(branch.stages), len(children), len(branch.children), *scale))
        children += [numbers[child] for child in branch.children]
        for s in branch.stages:
            scaling = (s.limit or 0, s.ceiling, -1 if s.fixed_shift is None else s.fixed_shift)
            twiddles = rows[_twiddle_length(branch, s)]
            stages.append((s.size, s.radix, s.stride, s.dit, s.plain, *scaling, twiddles, s.drift, s.slack))
    window = tables.window(job, plan.precision) if job else None
    job = job or Job(plan, plan.size, precision=plan.precision)
    width = job.at(plan.precision)
    entry = (entry_limit(root), window is not None or not plain_radix(root), _has_guard_bits(root, window))
    choices = (job.hop, job.taps, (None, "max", "min").index(job.hold), job.remove_dc, *entry, width.frames_a_transform)
    margins = (FLOOR_MARGIN, PEAK_MARGIN[plan.precision], SPUR_RANGE)
    errors = (width.entry_noise, width.entry_reach, *margins, hopeless_amplitude(job))
    return Description(
        np.array(stages, _STAGE),
        np.array(branches, _BRANCH),
        np.array(children, np.int64),
        np.array([(*choices, plan.precision < job.precisions[-1], *errors, width.power_scale, job.window_sum)], _JOB),
        tables.memory(plan),
        tables.twiddles(plan, lengths),
        window,
        job.weights if job.remove_dc or job.taps > 1 else None,
    )


def _twiddle_length(branch: Branch, stage: FftStage) -> int:
    """The size of the transforms that a stage completes, if a tuned loop may run it; else 0."""
    tuned = stage.dit and stage.radix == 4 and not stage.plain and stage.fixed_shift is None
    return stage.size // stage.stride if tuned and (branch.children or stage.size.bit_count() == 1) else 0


def _has_guard_bits(root: Branch, window: np.ndarray | None) -> bool:
    """Whether no windowed frame can take the first stage's sums past its limit."""
    radix = plain_radix(root)
    if window is None or radix is None or root.stages[0].precision == 24:
        return False
    reach = np.abs(window[:, 0]).reshape(radix, -1).sum(axis=0, dtype=np.int64).max()
    return bool(reach <= min(stage.limit or 0 for stage in first_stages(root)))
