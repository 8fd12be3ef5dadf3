"""The integer model of the whole transform: source selection, independent partial DFTs, one combination phase."""

import numpy as np

from . import factored
from .arithmetic import SILENT
from .bpe import run_stage
from .combination import combine
from .scaled import SCALE, Scaled
from .tree import Branch


def select_sources(words: np.ndarray, ratio: int) -> np.ndarray:
    """Processor `j` takes `x[r·n + j]`: (..., N, 2) becomes (..., r, N/r, 2)."""
    return words.reshape(*words.shape[:-2], words.shape[-2] // ratio, ratio, 2).swapaxes(-2, -3)


def transform(branch: Branch, words: np.ndarray, memory: np.ndarray) -> Scaled:
    """The DFT of integers (..., branch.size, 2). `memory` holds the coefficients for that size, or a multiple."""
    if not branch.children and branch.stages[0].precision == 24:
        return _factored(branch, words, memory)
    if not branch.children:
        block = Scaled(words.astype(np.int64), np.zeros(words.shape[:-2], SCALE))
        for stage in branch.stages:
            block = run_stage(stage, block, memory)
        return mark_silence(block)
    sources = select_sources(words, len(branch.children))
    partials = Scaled(np.empty(sources.shape, np.int64), np.empty(sources.shape[:-2], SCALE))
    for kind in dict.fromkeys(branch.children):  # processors that run the same instructions go side by side
        js = [j for j, child in enumerate(branch.children) if child is kind]
        partial = transform(kind, sources[..., js, :, :], memory)
        partials.words[..., js, :, :], partials.scale[..., js] = partial.words, partial.scale
    return join(branch, partials, memory)


def join(branch: Branch, partials: Scaled, memory: np.ndarray) -> Scaled:
    """A branch's result, from its children's, shaped (..., r, branch.size / r, 2)."""
    if branch.stages[0].precision == 24:
        return _factored(branch, interleave(partials.words), memory)
    return mark_silence(combine(branch.stages[0], partials, memory))


def interleave(partials: np.ndarray) -> np.ndarray:
    """Partials as a DIT stage of stride 1 reads them, which is the inverse of `select_sources`."""
    *frames, ratio, size, _ = partials.shape
    return partials.swapaxes(-2, -3).reshape(*frames, ratio * size, 2)


def _factored(branch: Branch, words: np.ndarray, memory: np.ndarray) -> Scaled:
    words = words.astype(np.int64)
    for stage in branch.stages:
        words = factored.run_stage(stage, words, memory)
    return Scaled(words, np.full(words.shape[:-2], factored.scale_of(branch)))


def mark_silence(block: Scaled) -> Scaled:
    """Give all-zero blocks the exponent that sets no other, and no rounding error."""
    silent = ~block.words.any(axis=(-2, -1))
    scale = block.scale.copy()
    for name, value in (("exponent", SILENT), ("noise", 0), ("reach", 0)):
        scale[name] = np.where(silent, value, scale[name])
    return Scaled(block.words, scale)
