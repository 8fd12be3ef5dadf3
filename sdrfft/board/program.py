"""A branch of a plan as a board is told it, and the board's replies as the model's `Scaled`."""

import struct
from collections.abc import Iterator, Sequence

import numpy as np

from ..transform.coefficients import coefficient_memory
from ..transform.combination import align
from ..transform.factored import scale_of
from ..transform.model import mark_silence
from ..transform.scaled import SCALE, Scaled, shifted, spread
from ..transform.stage import FftStage
from ..transform.tree import Branch
from .wire import CONFIGURE, CONFIGURE_24, BadReply

_DIT, _DIF, _COMBINATION = range(3)
_BLOCK_SCALING = 255
# What a board says of each stage that it ran. The rest of a partial's scale follows from these.
_REPORT = np.dtype([("shift", "u1"), ("live", "u1"), ("saturated", "<u2")])
_LARGEST_SHIFT = 22
_LARGEST_LIMIT = 32767  # that the protocol can state. At 24 bits a board needs none


def count_stages(branch: Branch) -> int:
    counts: dict[Branch, int] = {}
    for kind in branch.kinds():
        counts[kind] = len(kind.stages) + sum(counts[child] for child in kind.children)
    return counts[branch]


def describe(branch: Branch) -> Iterator[tuple[int, int, int, int]]:
    """Each stage's role, radix, fixed shift and limit. A combination comes before its branches."""
    for stage in branch.stages:
        role = _COMBINATION if branch.children else _DIT if stage.dit else _DIF
        shift = _BLOCK_SCALING if stage.fixed_shift is None else stage.fixed_shift
        yield role, stage.radix, shift, min(stage.limit or 0, _LARGEST_LIMIT)
    for child in branch.children:
        yield from describe(child)


def precision_of(branch: Branch) -> int:
    return branch.stages[0].precision


def pack(branch: Branch, words: np.ndarray) -> bytes:
    """At two bytes a component, or three."""
    return words.astype("<i4").reshape(-1, 1).view("u1")[:, : precision_of(branch) // 8].tobytes()


def configuration(branch: Branch) -> tuple[int, bytes]:
    """The kind and payload of the request that loads a branch."""
    stages = [struct.pack("<BBBH", *stage) for stage in describe(branch)]
    kind, entries = (CONFIGURE, branch.size) if precision_of(branch) == 16 else (CONFIGURE_24, branch.size // 2 + 1)
    table = pack(branch, coefficient_memory(branch.size, precision_of(branch))[:entries])
    return kind, struct.pack("<HH", branch.size, len(stages)) + table + b"".join(stages)


def read_partials(branch: Branch, replies: Sequence[bytes]) -> Scaled:
    """The partial DFTs in these replies, with int64 words shaped (frames, size, 2)."""
    wide = branch.stages[-1].limit is None
    if precision_of(branch) == 24:
        width = 4 if wide else 3
        parts = _records(branch, replies, np.dtype([("words", "u1", (branch.size, 2, width))]))["words"]
        padded = np.zeros((len(parts), branch.size, 2, 4), np.uint8)
        padded[..., -width:] = parts
        words = padded.view("<i4")[..., 0].astype(np.int64) >> 8 * (4 - width)
        return Scaled(words, np.full(len(words), scale_of(branch)))
    fields = [("reports", _REPORT, (count_stages(branch),)), ("words", "<i2", (branch.size, 2))]
    if wide:  # then `words` holds only the bits above 32
        fields.insert(1, ("low", "<u4", (branch.size, 2)))
    frames = _records(branch, replies, np.dtype(fields))
    if (frames["reports"]["shift"] > _LARGEST_SHIFT).any():
        raise BadReply("a stage reports an impossible shift")
    words = frames["words"].astype(np.int64)
    return Scaled((words << 32) + frames["low"] if wide else words, _replay(branch, iter(frames["reports"].T)))


def _records(branch: Branch, replies: Sequence[bytes], layout: np.dtype) -> np.ndarray:
    if any(len(reply) != layout.itemsize for reply in replies):
        raise BadReply(f"a partial DFT of {branch.size} points does not have {layout.itemsize} bytes")
    return np.frombuffer(b"".join(replies), layout)


def _replay(branch: Branch, reports: Iterator[np.ndarray]) -> np.ndarray:
    """Follow the model's account of a branch, with the board's shifts in place of its words."""
    scale = None
    if branch.children:
        scales = np.stack([_replay(child, reports) for child in branch.children], -1)
        scale = align(Scaled(np.zeros((*scales.shape, 0, 2), np.int64), scales)).scale
    for stage in branch.stages:
        report = next(reports)
        if scale is None:
            scale = np.zeros(len(report), SCALE)
        scale = _after(stage, scale if branch.children else spread(scale, stage.radix), report)
    assert scale is not None
    return mark_silence(Scaled(report["live"][:, None, None], scale)).scale


def _after(stage: FftStage, scale: np.ndarray, report: np.ndarray) -> np.ndarray:
    scale = shifted(scale, stage, report["shift"].astype(np.int64))
    scale["saturated"] += report["saturated"]
    return scale
