"""The butterfly processing element: `r` inputs, one multiply phase, an adder tree, one output, one rounding."""

import numpy as np

from .addresses import coefficient_address, read_address, write_address
from .arithmetic import each_block, headroom, multiply, peak, round_half_even, round_half_up
from .scaled import Scaled, shifted, spread
from .stage import FftStage


def bpe(inputs: list[np.ndarray], coefficients: list[np.ndarray]) -> np.ndarray:
    """The exact sum of products. A bypassed multiplier gives the same bits, since ±1 and ±j are exact."""
    return np.sum([multiply(x, w) for x, w in zip(inputs, coefficients, strict=True)], axis=0)


def run_stage(stage: FftStage, block: Scaled, memory: np.ndarray) -> Scaled:
    """One stage: a BPE operation for every word `k` and output `l`."""
    w = memory[:: len(memory) // stage.size]
    k, ports = np.arange(stage.size // stage.radix), range(stage.radix)
    inputs = [block.words[..., read_address(stage, k, m), :] for m in ports]
    sums = np.empty_like(block.words)
    for l in ports:
        sums[..., write_address(stage, k, l), :] = bpe(inputs, [w[coefficient_address(stage, k, m, l)] for m in ports])
    return round_sums(stage, sums, peak(block.words), spread(block.scale, stage.radix))


def choose_shift(stage: FftStage, input_peak: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The smallest shift that is sure to keep the outputs within the limit. Under `fraction` bits, it scales up."""
    if stage.limit is None:
        return np.zeros_like(input_peak)
    if stage.fixed_shift is not None:
        return np.full_like(input_peak, stage.fraction + stage.fixed_shift)
    if stage.plain:  # sums that need no multiplier are cheap enough to measure
        return stage.fraction - headroom(peak(sums) >> stage.fraction, stage.limit)
    return stage.precision - headroom(input_peak, stage.ceiling)


def round_sums(stage: FftStage, sums: np.ndarray, input_peak: np.ndarray, scale: np.ndarray) -> Scaled:
    """Bring a stage's sums back to the working width. The root's last stage stays wide."""
    shift = np.asarray(choose_shift(stage, input_peak, sums))
    scale = shifted(scale, stage, shift)
    if stage.limit is None:
        return Scaled(sums, scale)
    words = round_half_even(sums, each_block(shift))
    if stage.ties_are_rare:
        twiddled = np.arange(stage.size) % (stage.size // stage.radix) >= stage.stride
        words = np.where(twiddled[:, None], round_half_up(sums, each_block(shift)), words)
    if stage.fixed_shift is not None:
        cut = np.clip(words, -stage.limit - 1, stage.limit)
        scale["saturated"] += np.count_nonzero(cut != words, axis=(-2, -1))
        words = cut
    return Scaled(words, scale)
