"""The combination phase, which joins independent partial DFTs."""

import numpy as np
from numpy.typing import ArrayLike

from .._errors import UsageError
from .addresses import coefficient_address
from .arithmetic import SILENT, each_block, peak, round_half_even
from .bpe import round_sums
from .scaled import SCALE, Scaled, power_of_two
from .stage import FftStage


def jaber_product(matrix: ArrayLike, vectors: ArrayLike) -> np.ndarray:
    """`y[l·β + k] = Σ_m matrix[l, m] · vectors[m][k]`, for an r×r matrix and r vectors of length β.

    `vectors` may have leading axes. `matrix` may be (r, r, β), one matrix for each `k`, which folds twiddles in.
    """
    try:
        t, x = np.asarray(matrix), np.asarray(vectors)
    except ValueError:
        raise UsageError("the Jaber product needs a square matrix and vectors of one length") from None
    if not {t.dtype.kind, x.dtype.kind} <= set("biufc"):
        raise UsageError(f"the Jaber product needs numbers, not {t.dtype} and {x.dtype}")
    if x.ndim < 2 or t.shape not in ((x.shape[-2],) * 2, (x.shape[-2], *x.shape[-2:])):
        raise UsageError(f"the Jaber product needs an r×r matrix and r vectors, not shapes {t.shape} and {x.shape}")
    wide = np.result_type(t, x, np.int64) if x.dtype.kind in "biu" else np.result_type(t, x)
    y = np.einsum("lm,...mk->...lk" if t.ndim == 2 else "lmk,...mk->...lk", t, x, dtype=wide)
    return y.reshape(*x.shape[:-2], x.shape[-2] * x.shape[-1])


def align(partials: Scaled) -> Scaled:
    """Shift partials, shaped (..., r, n, 2), to their highest exponent. The scale returned is that of their sum."""
    each = partials.scale
    live = each["exponent"] != SILENT
    common = np.where(live.any(axis=-1), each["exponent"].max(axis=-1), 0)
    shift = np.minimum(np.where(live, common[..., None] - each["exponent"], 0), 40).astype(np.int64)
    total = np.zeros(common.shape, SCALE)
    total["exponent"], total["saturated"] = common, each["saturated"].sum(axis=-1)
    for j in range(shift.shape[-1]):
        rounded = (shift[..., j] > 0) & ((each["noise"][..., j] > 0) | (common > 0))  # else only zeros are lost
        total["noise"] += each["noise"][..., j] + rounded * power_of_two(2 * common)
        total["reach"] += each["reach"][..., j] + rounded * np.float32(np.sqrt(0.5)) * power_of_two(common)
    return Scaled(round_half_even(partials.words.astype(np.int64), each_block(shift)), total)


def combine(stage: FftStage, partials: Scaled, memory: np.ndarray) -> Scaled:
    """`X[l·M/r + k] = Σ_j P_j[k] · w(l·j·N/r + R·j·k)`, where `R = N/M`."""
    aligned = align(partials)
    w = memory[:: len(memory) // stage.size]
    k, ports = np.arange(stage.size // stage.radix), range(stage.radix)
    t = np.array([[w[coefficient_address(stage, k, j, l)] for j in ports] for l in ports])
    t_re, t_im, p_re, p_im = t[..., 0], t[..., 1], aligned.words[..., 0], aligned.words[..., 1]
    re = jaber_product(t_re, p_re) - jaber_product(t_im, p_im)
    im = jaber_product(t_re, p_im) + jaber_product(t_im, p_re)
    return round_sums(stage, np.stack([re, im], -1), peak(aligned.words).max(axis=-1), aligned.scale)
