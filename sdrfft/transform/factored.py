"""A 24-bit stage: each input times its twiddle factor, then the adder matrix. Every product is rounded as it is added.

That is what a fused multiply-add does to a float32 whose last bit is worth 1, so those units can run it exactly.
"""

import math

import numpy as np

from .addresses import read_address, twiddle_address, write_address
from .arithmetic import round_half_even
from .scaled import SCALE
from .stage import FftStage
from .tree import Branch


def add_product(total: np.ndarray | int, x: np.ndarray, w: np.ndarray, shift: int) -> np.ndarray:
    """`total + x·w / 2**shift` to the nearest integer, with ties to even."""
    return round_half_even((total << shift) + x * w, shift)


def times_j(x: np.ndarray) -> np.ndarray:
    return x[..., ::-1] * np.array([-1, 1])


def twiddle(x: np.ndarray, w: np.ndarray, shift: int) -> np.ndarray:
    """`x·w / 2**shift`: first by the real part of `w`, and then by the imaginary."""
    return add_product(add_product(0, x, w[..., :1], shift), times_j(x), w[..., 1:], shift)


def adder_matrix(terms: list[np.ndarray], roots: np.ndarray, fraction: int) -> list[np.ndarray]:
    """The DFT of `r` terms, with `roots[e] = w(e·N/r)`. Terms `m` and `r - m` share their multiplies."""
    r = len(terms)
    outputs = list(terms)
    for l in range(r // 2 + 1):
        even, odd = terms[0] if r % 2 else terms[0] + (-1) ** l * terms[r // 2], np.zeros_like(terms[0])
        for m in range(1, (r + 1) // 2):
            cos, sin = roots[l * m % r].astype(np.int64)
            even = add_product(even, terms[m] + terms[r - m], cos, fraction)
            odd = add_product(odd, terms[m] - terms[r - m], sin, fraction)
        outputs[l], outputs[-l] = even + times_j(odd), even - times_j(odd)
    return outputs


def run_stage(stage: FftStage, words: np.ndarray, memory: np.ndarray) -> np.ndarray:
    w, shift = memory[:: len(memory) // stage.size], stage.fraction + (stage.fixed_shift or 0)
    k, ports = np.arange(stage.size // stage.radix), range(stage.radix)
    terms = [twiddle(words[..., read_address(stage, k, m), :], w[twiddle_address(stage, k, m)], shift) for m in ports]
    out = np.empty_like(words)
    for l, output in enumerate(adder_matrix(terms, w[:: len(k)], stage.fraction)):
        out[..., write_address(stage, k, l), :] = output
    return out


def scale_of(branch: Branch) -> np.ndarray:
    """A branch's `SCALE`, which is the same for every frame."""
    scales = {kind: scale_of(kind).item() for kind in dict.fromkeys(branch.children)}
    exponent = max((scale[0] for scale in scales.values()), default=0)
    noise, reach = (sum(scales[child][n] for child in branch.children) / len(branch.children or "1") for n in (1, 2))
    for stage in branch.stages:
        r, shift = stage.radix, stage.fixed_shift or 0
        multiplied = 0 if stage.first else r - stage.dit
        shared = 0 if r in (2, 4) else (r - 1) // 2 * 2
        roundings = 2 * multiplied + shared + (stage.dit and shift > 0)
        exponent += shift
        noise = noise * r + roundings * 4.0**exponent
        # A coefficient's own error moves a product of 2^22 no further than a rounding does.
        reach = reach * r + (roundings + multiplied + bool(shared) * 2) * math.sqrt(0.5) * 2.0**exponent
    return np.array((exponent, noise, reach, 0), SCALE)
