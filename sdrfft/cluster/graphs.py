"""The tasks of one batch: a single one for whole frames, or the plan's tree for very large transforms."""

import uuid
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ..nodes.scheduler import Batch
from ..nodes.widening import Pass
from ..transform.job import Job
from ..transform.plan import root_of
from ..transform.tree import Branch
from . import tasks
from .remote_call import task

SPLIT_FROM = 1 << 20  # points: below this, a partial DFT is done sooner than Dask can hand it out
_SLAB_SAMPLES = 1 << 24  # frames go through the tree together, up to this many samples

Key = tuple[str, int]


class Graph:
    """Dask's tasks by key. Its dashboard and its logs name each after its function."""

    def __init__(self) -> None:
        self.tasks: dict[Any, tuple[Any, ...]] = {}
        self.token = uuid.uuid4().hex
        self._count = count()

    def add(self, function: Callable[..., Any], *arguments: Any, after: Any = None) -> Key:
        key = (f"{function.__name__}-{self.token}", next(self._count))
        self.tasks[key] = task(function, *arguments, after=after)
        return key


def follows_split(spec: tasks.RunSpec) -> bool:
    """Never with a zoom, whose filters take far longer than the transform."""
    plan, settings = spec.job.plan, spec.settings
    return plan.size >= SPLIT_FROM and settings.schedule == "partials" and bool(plan.split) and not settings.zoom


def frames_graph(spec: tasks.RunSpec, batch: Batch) -> tuple[Graph, Key]:
    graph = Graph()
    return graph, graph.add(tasks.measure, spec, batch.samples, batch.grouping)


def slabs_of(job: Job, todo: Pass) -> list[Pass]:
    """A pass in pieces that go through the tree together. Each transform is listed as a run of its own."""
    step, most = job.frames_a_transform(todo.precision), max(1, _SLAB_SAMPLES // job.plan.size)
    each = [(first + n, min(step, frames - n), row) for first, frames, row in todo.runs for n in range(0, frames, step)]
    return [Pass(todo.precision, np.array(each[start : start + most], np.int64)) for start in range(0, len(each), most)]


def split_graph(spec: tasks.RunSpec, batch: Batch, todo: Pass) -> tuple[Graph, Key]:
    """Each partial DFT is a task, and each combination phase is a task that depends on its partials."""
    plan, graph = replace(spec.job.plan, precision=todo.precision), Graph()
    add = graph.add

    def children(branch: Branch, path: tasks.Path, selected: Key) -> list[Key]:
        return [compute(child, (*path, j), selected) for j, child in enumerate(branch.children)]

    def compute(branch: Branch, path: tasks.Path, selected: Key) -> Key:
        if branch.children:
            return add(tasks.join, plan, path, after=children(branch, path, selected))
        return add(tasks.partial, plan, path, after=add(tasks.deal, plan, path, after=selected))

    slabs = []
    for slab in slabs_of(spec.job, todo):
        selected = add(tasks.select, spec, batch.samples, slab)
        slabs.append([add(tasks.heads, after=selected), *children(root_of(plan), (), selected)])
    return graph, add(tasks.combine, spec, todo, batch.grouping.run_offset_db, after=slabs)
