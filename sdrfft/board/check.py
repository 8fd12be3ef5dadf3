"""A board against the model: corner cases and random frames, for plans that take each path of the firmware."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..transform.addresses import coefficient_address, read_address
from ..transform.arithmetic import multiply, round_half_even, word_type
from ..transform.coefficients import coefficient_memory
from ..transform.entry import entry_limit
from ..transform.factored import scale_of
from ..transform.model import transform
from ..transform.plan import Plan, root_of
from ..transform.schedule import FILL
from ..transform.stimuli import stimulus
from ..transform.tree import Branch
from .node import Board
from .program import precision_of

# The board computes the first partial DFT of each, at each precision that it has.
PLANS = {
    "radix 4": Plan(1024),
    "radices 2 and 4": Plan(128),
    "split again": Plan(256, split=(4, 4)),
    "radix 4, DIF": Plan(64, decimation="dif"),
    "radix 2": Plan(64, radix=2),
    "radices 3 and 5": Plan(60),
    "radix 32": Plan(128, radix=32),
    "fixed scaling": Plan(64, scaling="fixed"),
}


@dataclass(frozen=True)
class Outcome:
    name: str
    cases: int
    mismatches: int


@dataclass(frozen=True)
class Speed:
    points: int
    microseconds: int  # of computing, by the board's clock
    samples_a_second: float  # there and back, by ours


def corner_frames(branch: Branch) -> np.ndarray:
    """Frames at the edges of the arithmetic: silence, single bits, ties, and the largest sums."""
    size, top, precision = branch.size, _largest_input(branch), precision_of(branch)
    frames = np.zeros((9, size, 2), np.int64)
    frames[1, -1, 0] = 1
    frames[2, 0] = -top - 1
    frames[3], frames[4] = top, -top - 1
    frames[5] = np.where(np.arange(size)[:, None] & 1, -top - 1, top)
    frames[6] = np.sign(stimulus("corners", size, 16, 0, 0)) * top
    frames[7] = np.where(np.arange(size)[:, None] % 4, np.arange(size)[:, None] % 7 - 3, top)  # exponents far apart
    first = next(branch.kinds()).stages[0]
    if not branch.children:  # every product of one of the first stage's BPEs pulls the same way
        k, table = np.arange(size // first.radix), coefficient_memory(size, 16)
        for m in range(first.radix):
            w = table[coefficient_address(first, k, m, 1)]
            frames[8, read_address(first, k, m)] = np.where(w * [1, -1] < 0, -top - 1, top)
    if precision == 24:
        frames = np.concatenate([frames, _ties(size, top)])
    return frames.astype(word_type(precision))


def _ties(size: int, top: int) -> np.ndarray:
    """Words that end in many zero bits, so that some of their products at 24 bits end in a tie."""
    signs = np.random.default_rng(0).integers(-1, 2, (4, size, 2))
    return signs << top.bit_length() - 1 >> np.arange(4)[:, None, None]


def _largest_input(branch: Branch) -> int:
    """At 24 bits the whole plan may allow less than the branch alone would. That shows in its shifts."""
    top = entry_limit(branch)
    for kind in branch.kinds() if precision_of(branch) == 24 else ():
        gathered, exponent = kind.size, int(scale_of(kind)["exponent"])
        for stage in reversed(kind.stages):
            if stage.limit:
                top = min(top, int((stage.limit << exponent) / gathered * FILL * math.sqrt(0.5)))
            gathered, exponent = gathered // stage.radix, exponent - (stage.fixed_shift or 0)
    return top


def random_frames(branch: Branch, count: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform noise, from full scale down to a few bits."""
    top = _largest_input(branch)
    drops = np.arange(count)[:, None, None] * 5 % 14
    return (rng.integers(-top - 1, top + 1, (count, branch.size, 2)) >> drops).astype(word_type(precision_of(branch)))


def check(board: Board, frames: int, seed: int) -> Iterator[Outcome]:
    rng = np.random.default_rng(seed)
    for precision, (name, plan) in itertools.product(board.precisions, PLANS.items()):
        if precision == 24 and plan.scaling == "fixed":  # it has only the one schedule
            continue
        branch = root_of(replace(plan, precision=precision)).children[0]
        words = np.concatenate([corner_frames(branch), random_frames(branch, frames, rng)])
        got, want = board.compute(branch, words), transform(branch, words, coefficient_memory(branch.size, precision))
        wrong = (got.words != want.words).any(axis=(1, 2)) | (got.scale != want.scale)
        yield Outcome(f"{precision} bits, {branch.size} points, {name}", len(words), int(wrong.sum()))
    agree = [_bpe_agrees(board, radix, shift, rng) for radix in (2, 4, 5, 32) for shift in (0, 14, 20)]
    yield Outcome("single BPE operations", len(agree), agree.count(False))


def _bpe_agrees(board: Board, radix: int, shift: int, rng: np.random.Generator) -> bool:
    w = coefficient_memory(1024, 16)[rng.integers(1024, size=radix)].astype(np.int64)
    x = np.where(w * [1, -1] < 0, -32768, 32767)
    return board.bpe(x, w, shift) == tuple(round_half_even(multiply(x, w).sum(axis=0), shift))


def measure_speed(board: Board, precision: int) -> Speed:
    """With the partial DFT of the default plan."""
    branch = root_of(Plan(1024, precision=precision)).children[0]
    words = random_frames(branch, 8, np.random.default_rng(0))[::-1]
    board.configure(branch)
    start = time.perf_counter()
    board.compute(branch, words)
    elapsed = time.perf_counter() - start
    return Speed(branch.size, board.counters().microseconds, len(words) * branch.size / elapsed)
