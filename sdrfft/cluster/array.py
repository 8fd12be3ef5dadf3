"""A recording's spectra as a lazy array. Each chunk is whole spectra, from a range that its task reads."""

from itertools import groupby
from typing import Any

import numpy as np

from .._errors import UsageError, import_extra
from ..chain.stages import Stages
from ..kernels.base import Grouping
from ..sources.recording import Recording
from . import tasks
from .batches import RecordingRange, cuts, task_frames
from .graphs import Graph
from .remote_call import task

_THREADS = 8  # who computes the array is not known yet
_FAN_IN = 8


def lazy_array(recording: Recording, stages: Stages) -> Any:
    for name in [type(stage).__name__.lower() for stage in stages.post if stage.remembers]:
        raise UsageError(f"{name} makes each spectrum wait for all before it: use read_spectra, or leave it out")
    array = import_extra("dask.array", "cluster", "spectra_array")
    whole, spec, bins = RecordingRange.whole(recording), tasks.RunSpec.of(stages), stages.output.bins
    name, heights = f"spectra-{spec.token}", list[int]()
    graph = Graph()
    add = graph.add
    every_cut = cuts(recording, whole, stages, task_frames(recording, stages.transformed, _THREADS))
    for _, group in groupby(every_cut, lambda cut: cut.spectrum):
        pieces = list(group)
        keys = [add(tasks.measure, spec, cut.batch.samples, cut.batch.grouping) for cut in pieces]
        while len(keys) > 1:
            starts = range(0, len(keys), _FAN_IN)
            keys = [add(tasks.gather, spec, after=keys[start : start + _FAN_IN]) for start in starts]
        grouping = pieces[0].batch.grouping
        if grouping.offset_db is None:
            frames = sum(cut.batch.grouping.frames for cut in pieces)
            grouping = Grouping(frames, frames, None)
        graph.tasks[name, len(heights), 0] = task(tasks.rows, spec, pieces[0].source, grouping, after=keys[0])
        heights.append(grouping.frames // grouping.group)
    if not heights:
        return array.empty((0, bins), dtype=np.float32)
    return array.Array(graph.tasks, name, (tuple(heights), (bins,)), meta=np.empty((0, 0), np.float32))
