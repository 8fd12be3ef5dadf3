"""What a cluster worker computes. Each function is one task, and depends on nothing but its arguments."""

import re
import sys
import threading
import uuid
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._errors import SdrfftError
from ..chain.stages import Stages
from ..kernels.base import ROW, Grouping, Levels, Transformer, Workspace
from ..kernels.choose import Engines, choose_kernel, make_transformer
from ..kernels.tables import Tables
from ..nodes.local import LocalScheduler
from ..nodes.scheduler import Batch, Samples
from ..nodes.steps import Steps
from ..nodes.widening import Pass, Widening
from ..settings import Settings
from ..spectrum.averager import Averager
from ..spectrum.emitter import Emitter
from ..spectrum.faults import restore, without_faults
from ..spectrum.framing import offset_db
from ..spectrum.ledger import Clock, Ledger
from ..spectrum.stream import Stream
from ..transform.job import Job
from ..transform.plan import Plan, root_of
from ..transform.scaled import Scaled
from ..transform.tree import Branch
from .batches import RecordingRange, StagedRange, fingerprint

Path = tuple[int, ...]  # of a branch: the child to take at each level, from the root


@dataclass(frozen=True)
class RunSpec:
    """A run's settings as they travel: the window goes by name, since its values can take a hundred megabytes."""

    token: str
    settings: Settings = field(compare=False)
    job: Job = field(compare=False)  # with no window

    @classmethod
    def of(cls, stages: Stages) -> "RunSpec":
        return cls(uuid.uuid4().hex, stages.settings, replace(stages.framing.job, window=None))


@dataclass(frozen=True)
class Result:
    levels: Levels
    # Of whole frames: the worker, and its partial DFTs that were kept and discarded.
    counts: tuple[str, int, int] = ("", 0, 0)
    # Of one pass through the tree: for each slab, the worker of each partial DFT.
    workers: list[list[str]] = field(default_factory=list)

    def __sizeof__(self) -> int:  # Dask places tasks and frees memory by this
        return self.levels.power.nbytes


@dataclass(frozen=True)
class Part:
    """A branch's DFT of some frames."""

    block: Scaled
    workers: list[str]  # that of each partial DFT in it

    def __sizeof__(self) -> int:
        return self.block.words.nbytes


class _RunCache:
    """What the tasks of one run share in a process. Engines serve one thread each."""

    def __init__(self, spec: RunSpec) -> None:
        self.framing = Stages(spec.settings).framing
        self.job = self.framing.job
        self._tables, self._own = Tables(), threading.local()

    @property
    def widening(self) -> Widening:
        if not hasattr(self._own, "widening"):
            self._own.widening = Widening(Engines(self.job, choose_kernel(), self._tables))
        return self._own.widening

    @property
    def engines(self) -> Engines:
        return self.widening.engines


_cached = lru_cache(maxsize=2)(_RunCache)


class _Tree:
    """A plan's transformers, one a thread. They know only this plan's own branches, and not those of an equal one."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._tables, self._own = plan, Tables(), threading.local()

    def at(self, path: Path) -> tuple[Transformer, Branch]:
        if not hasattr(self._own, "transformer"):
            self._own.transformer = make_transformer(self._plan, choose_kernel(), self._tables)
        return self._own.transformer, _branch(self._plan, path)


_tree = lru_cache(maxsize=2)(_Tree)


def worker_name() -> str:
    try:
        return str(sys.modules["distributed"].get_worker().name)
    except (KeyError, ValueError):  # an array may be computed with no cluster
        return ""


def introduce(samples: RecordingRange, name: object) -> tuple[str, str]:
    """The name and the kernel of a worker that is fit for the run."""
    _check_file(samples, str(name))
    return str(name), choose_kernel()


def _check_file(samples: RecordingRange, worker: str) -> None:
    """Every task that reads does this too, since a worker may join at any time."""
    path = samples.recording.storage.path
    try:
        if fingerprint(samples.recording) == samples.fingerprint:
            return
        cause = "it finds other samples there"
    except SdrfftError as error:
        if not worker:
            raise
        cause = re.sub(r"^(cannot read )?it: |[;:] .*", "", str(error).replace(path, "it"))
    if not worker:
        raise SdrfftError(f"{path} has changed since it was opened: open it again")
    raise SdrfftError(
        f"the cluster worker {worker} cannot see {path} ({cause}): "
        "put it on storage that every worker mounts at this same path, or copy it there on each"
    )


def measure(spec: RunSpec, samples: RecordingRange, grouping: Grouping) -> Result:
    """Whole frames."""
    name, widening = worker_name(), _cached(spec).widening
    _check_file(samples, name)
    widening.partials, widening.discarded = {}, 0
    scheduler = LocalScheduler(widening, name)
    batch, faults = without_faults(Batch(_staged(spec, samples), grouping), spec.job)
    scheduler.submit(batch)
    return Result(restore(scheduler.collect(wait=True)[0], faults), (name, widening.partials[name], widening.discarded))


def _staged(spec: RunSpec, source: RecordingRange) -> Samples:
    samples: Samples = source
    if isinstance(source, StagedRange):
        stages = Stages(spec.settings, framing=_cached(spec).framing)
        stages.tune(*source.tuning)
        for stage in stages.pre:
            stage.seek(source.first)
            samples = stage.process(samples)
    return samples


def select(spec: RunSpec, samples: RecordingRange, slab: Pass) -> tuple[np.ndarray, np.ndarray]:
    """The words and the heads of frames that have been scaled, windowed and dealt out to the root's children."""
    _check_file(samples, worker_name())
    engines = _cached(spec).engines
    work = Workspace.empty(engines.job.at(slab.precision), len(slab.runs))
    Steps(engines).select(samples, slab, work)
    return work.words, work.heads


def deal(plan: Plan, path: Path, selected: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """One leaf's input. As a task of its own, it runs where the frames are, and only its share of them moves."""
    words = selected[0][:, path[0]]
    words = words.view(f"V{2 * words.itemsize}")  # a sample is copied faster whole
    for depth in range(1, len(path)):
        words = words[:, path[depth] :: len(_branch(plan, path[:depth]).children)]
    return words.copy().view(selected[0].dtype)


def heads(selected: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return selected[1]


def partial(plan: Plan, path: Path, words: np.ndarray) -> Part:
    transformer, branch = _tree(plan).at(path)
    return Part(transformer.transform(branch, np.require(words, requirements=["C", "A"])), [worker_name()])


def join(plan: Plan, path: Path, parts: list[Part]) -> Part:
    """The combination phase of a branch below the root."""
    words = np.stack([part.block.words for part in parts], axis=1)
    scale = np.stack([part.block.scale for part in parts], axis=1)
    transformer, branch = _tree(plan).at(path)
    return Part(transformer.join(branch, Scaled(words, scale)), [name for part in parts for name in part.workers])


def combine(spec: RunSpec, todo: Pass, offset_db: float | None, slabs: list[list[Any]]) -> Result:
    """The root's combination phase, and each run's power. A slab is its frames' heads, then each child's `Part`."""
    engines, runs, first = _cached(spec).engines, todo.runs.copy(), 0
    work = Workspace.empty(engines.job.at(todo.precision), sum(len(slab[0]) for slab in slabs))
    for slab_heads, *parts in slabs:
        frames = slice(first, first := first + len(slab_heads))
        work.heads[frames] = slab_heads
        for j, part in enumerate(parts):
            work.words[frames, j], work.scale[frames, j] = part.block.words, part.block.scale
    out, runs[:, ROW] = Levels.empty(len(runs), engines.job.plan.size, offset_db), range(len(runs))
    engines[todo.precision].combine(work, runs, out, offset_db)
    return Result(out, workers=[[name for part in slab[1:] for name in part.workers] for slab in slabs])


def _branch(plan: Plan, path: Path) -> Branch:
    branch = root_of(plan)
    for j in path:
        branch = branch.children[j]
    return branch


def gather(spec: RunSpec, pieces: list[Result]) -> Result:
    """For an array: the plain power of consecutive pieces of one spectrum."""
    cache = _cached(spec)
    averager = Averager(cache.job)
    averager.add(deepcopy(pieces[0].levels), 0)  # Dask may hand the same result to a task twice
    for piece in pieces[1:]:
        averager.add(piece.levels, 0)
    return Result(averager.take(cache.engines, None))


def rows(spec: RunSpec, source: Stream, grouping: Grouping, result: Result) -> np.ndarray:
    """For an array: spectra as users get them, from whole ones or from the plain power of one."""
    cache, levels = _cached(spec), deepcopy(result.levels)
    stages, emitter = Stages(spec.settings, framing=cache.framing), Emitter(cache.job, Ledger())
    stages.tune(source.center_freq, source.sample_rate)
    emitter.tune(stages.transformed)
    if grouping.offset_db is None:
        offset = offset_db(cache.job, stages.transformed, grouping.group)
        levels = Levels(cache.engines.decibels(levels.power, offset), levels.tally)
    emitter.add(levels, 0, grouping.group)
    return stages.after(emitter.take(Clock(None, 0, 0.0), 0, {})).power_db
