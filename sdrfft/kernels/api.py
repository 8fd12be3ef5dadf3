"""`sdrfft.fft` and `sdrfft.ifft`."""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import UsageError, warn
from ..transform.arithmetic import SILENT, word_type
from ..transform.entry import enter, entry_limit
from ..transform.plan import Plan, root_of
from ..transform.tree import Branch
from .base import Transformer
from .choose import choose_kernel, make_transformer


@dataclass(frozen=True, eq=False)
class FFTResult:
    """`mantissa × 2**exponent × scale`, which `numpy.asarray` works out as complex128 (..., N)."""

    mantissa: np.ndarray  # int64 (..., N, 2), in the order of numpy.fft.fft
    exponent: np.ndarray  # int64 (...): one for each frame
    scale: float  # 1/N for each inverse transform, else 1
    saturated: np.ndarray  # int64 (...): components that a fixed schedule cut off; zero under block scaling
    plan: Plan

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        parts = np.ldexp(self.mantissa * self.scale, self.exponent.astype(np.int32)[..., None, None], order="C")
        return parts.view(np.complex128)[..., 0].astype(dtype or np.complex128, copy=False)


def fft(x: ArrayLike | FFTResult, plan: Plan | None = None, *, real: bool = False) -> FFTResult:
    """The DFT of signed integers (..., N, 2) or complex numbers (..., N), on the scale of `numpy.fft.fft`.

    Real input is floats (..., N), or with `real=True` integers (..., N). All N bins are returned.
    """
    return _transform(x, plan, real, slice(None))


def ifft(x: ArrayLike | FFTResult, plan: Plan | None = None, *, real: bool = False) -> FFTResult:
    """The inverse DFT, of what `fft` takes or of a result, whose plan is then the default. Its 1/N is in `.scale`."""
    result = _transform(x, plan, real, slice(None, None, -1))  # swapping re and im on both sides inverts a DFT
    return replace(result, scale=result.scale / result.plan.size)


def _transform(x: ArrayLike | FFTResult, plan: Plan | None, real: bool, order: slice) -> FFTResult:
    if isinstance(x, FFTResult):
        pairs, exponent, scale, plan = x.mantissa, x.exponent, x.scale, plan or x.plan
    else:
        pairs, exponent, scale = _as_pairs(x, real), np.zeros((), np.int64), 1.0
    *shape, size, _ = pairs.shape
    if plan is None:
        plan = _default_plan(size)
    elif not isinstance(plan, Plan):
        raise UsageError(f"plan must be an sdrfft.Plan, such as Plan({size}), not {plan!r}")
    elif plan.size != size:
        raise UsageError(f"the plan is for {plan.size} points, but a frame has {size}: use Plan({size}), or reshape")
    word = word_type(plan.precision)
    words = pairs.reshape(-1, size, 2)[..., order]
    if words.dtype != word or plan.precision != 16:
        entered = enter(
            words, entry_limit(root_of(plan)), scale_up=words.dtype != word or plan.precision == 24, most_bits=2000
        )
        words, exponent = entered.words, exponent + entered.exponent.reshape(shape)
    root, transformer = _transformer(plan, choose_kernel(), threading.get_ident())
    block = transformer.transform(root, np.require(words, word, ("C", "A")))
    each = block.scale.reshape(shape)
    if saturated := int(each["saturated"].sum()):
        warn(f"the fixed schedule saturated {saturated} values: drop more bits at the early stages, or scale by block")
    exponent = np.where(each["exponent"] == SILENT, 0, exponent + each["exponent"]).astype(np.int64)
    mantissa = np.ascontiguousarray(block.words.reshape(pairs.shape)[..., order])
    return FFTResult(mantissa, exponent, scale, each["saturated"].astype(np.int64), plan)


def _as_pairs(x: ArrayLike, real: bool) -> np.ndarray:
    try:
        array = np.asarray(x)
    except ValueError:
        raise UsageError("the frames differ in length: give an array") from None
    kind = array.dtype.kind
    if kind == "u":
        raise UsageError("unsigned samples have no zero: subtract it first (for cu8, use (2*x - 255) * 128 in int16)")
    if kind not in "icf" or array.ndim < 1:
        raise UsageError(f"expected signed integers (..., N, 2) or complex (..., N), not {array.dtype} {array.shape}")
    if kind != "i" and not np.isfinite(array).all():
        raise UsageError("the input holds NaN or infinity: replace them first, as numpy.nan_to_num does")
    if kind != "i" or real:
        return np.stack([array.real, array.imag], axis=-1)
    if array.ndim < 2 or array.shape[-1] != 2:
        raise UsageError(f"integers must be shaped (..., N, 2), not {array.shape}: for real input, pass real=True")
    return array


@lru_cache(maxsize=16)
def _default_plan(size: int) -> Plan:
    return Plan(size)


@lru_cache(maxsize=8)
def _transformer(plan: Plan, kernel: str, thread: int) -> tuple[Branch, Transformer]:
    """Each thread has its own, for its scratch space."""
    return root_of(plan), make_transformer(plan, kernel)
