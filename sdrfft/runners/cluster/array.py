"""A recording's spectra as a lazy array. Each chunk is whole spectra, from a range that its task reads."""

from itertools import groupby
from typing import Any

import numpy as np

from ..._errors import UsageError, import_extra
from ...sources.recording import Recording
from ...spectrum.settings import Settings
from . import tasks
from .batches import RecordingRange, cuts, task_frames
from .graphs import Graph

_THREADS = 8  # who computes the array is not known yet
_FAN_IN = 8


def lazy_array(recording: Recording, settings: Settings, window: Any) -> Any:
    if settings.smoothing is not None:
        raise UsageError("smoothing makes each spectrum wait for all before it: use read_spectra, or leave it out")
    array = import_extra("dask.array", "cluster", "spectra_array")
    whole, recipe = RecordingRange.whole(recording), tasks.Recipe.of(settings, window)
    name, heights = f"spectra-{recipe.token}", list[int]()
    graph = Graph()
    add = graph.add
    every_cut = cuts(recording, whole, settings, task_frames(recording, settings, _THREADS))
    for _, group in groupby(every_cut, lambda cut: cut.spectrum):
        pieces = list(group)
        keys = [add(tasks.rows, recipe, cut.batch.samples, cut.batch.grouping) for cut in pieces]
        while len(keys) > 1:
            starts = range(0, len(keys), _FAN_IN)
            keys = [add(tasks.gather, settings.job.hold, after=keys[start : start + _FAN_IN]) for start in starts]
        grouping, last = pieces[0].batch.grouping, keys[0]
        if grouping.offset_db is None:
            frames = sum(cut.batch.grouping.frames for cut in pieces)
            last = add(tasks.finish, recipe, frames, pieces[0].sample_rate, after=last)
        graph.tasks[name, len(heights), 0] = graph.tasks.pop(last)
        heights.append(grouping.frames // grouping.group)
    if not heights:
        return array.empty((0, settings.bins), dtype=np.float32)
    return array.Array(graph.tasks, name, (tuple(heights), (settings.bins,)), meta=np.empty((0, 0), np.float32))
