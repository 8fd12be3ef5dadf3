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
from ..kernels.base import Engine, Grouping, Levels, Transformer, Workspace
from ..kernels.choose import choose_kernel, make_engine, make_transformer
from ..kernels.tables import Tables
from ..settings import Settings
from ..sources.recording import Reader
from ..sources.recording.source import CHUNK_BYTES
from ..spectrum.averager import Averager
from ..spectrum.emitter import Emitter
from ..spectrum.framing import offset_db
from ..spectrum.ledger import Clock, Ledger
from ..spectrum.stream import Stream
from ..transform.arithmetic import word_type
from ..transform.job import HEAD, Job
from ..transform.plan import Plan, root_of
from ..transform.scaled import SCALE, Scaled
from ..transform.tree import Branch
from .batches import RecordingRange, fingerprint, next_frames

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
    partials: list[tuple[str, int]]  # workers, and how many partial DFTs each computed

    def __sizeof__(self) -> int:  # Dask places tasks and frees memory by this
        return self.levels.power.nbytes


@dataclass(frozen=True)
class Part:
    """A branch's DFT of some frames."""

    block: Scaled
    worker: str

    def __sizeof__(self) -> int:
        return self.block.words.nbytes


class _RunCache:
    """What the tasks of one run share in a process. Engines serve one thread each."""

    def __init__(self, spec: RunSpec) -> None:
        self.framing = Stages(spec.settings).framing
        self.job = self.framing.job
        self._tables, self._own = Tables(), threading.local()

    def engine(self, precision: int | None = None) -> Engine:
        engines = vars(self._own)
        if (name := str(precision)) not in engines:
            job = replace(self.job, precision=precision or self.job.precision)
            engines[name] = make_engine(job, choose_kernel(), self._tables)
        return engines[name]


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
    """Whole frames, read in pieces that stay in the cache."""
    name, cache = worker_name(), _cached(spec)
    _check_file(samples, name)
    job, engine, group = cache.job, cache.engine(), grouping.group
    most = CHUNK_BYTES // samples.recording.frame_size // job.hop
    out = Levels.empty(grouping, job.plan.size)
    with Reader(samples.recording) as reader:

        def run(first: int, part: Grouping, levels: Levels) -> None:
            decoded = reader.read(samples.indices.start + first * job.hop, job.span(part.frames))
            engine.measure(samples.for_kernel(decoded), part, levels)

        if (step := next_frames(0, group, most)) >= group:
            for first in range(0, grouping.frames, step):
                frames = min(step, grouping.frames - first)
                rows = slice(first // group, (first + frames) // group)
                run(first, Grouping(frames, group, grouping.offset_db), Levels(out.power[rows], out.tally[rows]))
        else:
            averager = Averager(job)
            for row in range(len(out.tally)):
                for first in range(0, group, step):
                    frames = min(step, group - first)
                    piece = Levels.empty(part := Grouping(frames, frames, None), job.plan.size)
                    run(row * group + first, part, piece)
                    averager.add(piece, frames)
                total = averager.take(engine, grouping.offset_db)
                out.power[row], out.tally[row] = total.power[0], total.tally[0]
    return Result(out, [(name, grouping.frames * (len(root_of(job.plan).children) or 1))])


def select(spec: RunSpec, precision: int, samples: RecordingRange, frames: int) -> tuple[np.ndarray, np.ndarray]:
    """The words and the heads of frames that have been scaled, windowed and dealt out to the root's children."""
    _check_file(samples, worker_name())
    cache = _cached(spec)
    size, ratio = cache.job.plan.size, len(root_of(cache.job.plan).children)
    words = np.empty((frames, ratio, size // ratio, 2), word_type(precision))
    work = Workspace(words, np.zeros((frames, ratio), SCALE), np.empty(frames, HEAD))
    cache.engine(precision).select(samples.read(), work)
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
    return Part(transformer.transform(branch, np.require(words, requirements=["C", "A"])), worker_name())


def join(plan: Plan, path: Path, parts: list[Part]) -> Part:
    """The combination phase of a branch below the root."""
    words = np.stack([part.block.words for part in parts], axis=1)
    scale = np.stack([part.block.scale for part in parts], axis=1)
    transformer, branch = _tree(plan).at(path)
    return Part(transformer.join(branch, Scaled(words, scale)), worker_name())


def combine(spec: RunSpec, precision: int, grouping: Grouping, slabs: list[list[Any]]) -> Result:
    """The root's combination phase, and the power. A slab is the heads of some frames, then each child's `Part`."""
    cache, every_head = _cached(spec), np.concatenate([slab[0] for slab in slabs])
    size, shape = cache.job.plan.size, (len(every_head), len(slabs[0]) - 1)
    words = np.empty((*shape, size // shape[1], 2), word_type(precision))
    work, partials, first = Workspace(words, np.empty(shape, SCALE), every_head), [], 0
    for slab_heads, *parts in slabs:
        frames, first = slice(first, first + len(slab_heads)), first + len(slab_heads)
        for j, part in enumerate(parts):
            work.words[frames, j], work.scale[frames, j] = part.block.words, part.block.scale
            partials.append((part.worker, len(slab_heads)))
    out = Levels.empty(grouping, size)
    cache.engine(precision).combine(work, grouping, out)
    return Result(out, partials)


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
    return Result(averager.take(cache.engine(), None), [])


def rows(spec: RunSpec, source: Stream, grouping: Grouping, result: Result) -> np.ndarray:
    """For an array: spectra as users get them, from whole ones or from the plain power of one."""
    cache, levels = _cached(spec), deepcopy(result.levels)
    stages, emitter = Stages(spec.settings, framing=cache.framing), Emitter(cache.job, Ledger())
    stages.tune(source.center_freq, source.sample_rate)
    emitter.tune(stages.transformed)
    if grouping.offset_db is None:
        offset = offset_db(cache.job, stages.transformed, grouping.group)
        levels = Levels(cache.engine().decibels(levels.power[0], offset)[None], levels.tally)
    emitter.add(levels, 0, grouping.group)
    return stages.after(emitter.take(Clock(None, 0, 0.0), 0, {})).power_db
