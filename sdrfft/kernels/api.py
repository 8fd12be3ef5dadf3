"""`sdrfft.fft` and `sdrfft.ifft`."""

import threading
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import SdrfftWarning, UsageError
from ..transform.arithmetic import word_type
from ..transform.plan import Plan
from .base import Transformer
from .choose import choose_kernel, make_transformer

_PART_TYPES: dict[np.dtype, np.dtype] = {np.dtype("c8"): np.dtype("f4"), np.dtype("c16"): np.dtype("f8")}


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

    def __abs__(self) -> np.ndarray:
        """Each bin's magnitude, as float64 (..., N)."""
        return np.abs(self.__array__())


def fft(x: ArrayLike | FFTResult, plan: Plan | None = None, *, real: bool = False) -> FFTResult:
    """The DFT of signed integers (..., N, 2) or complex numbers (..., N), on the scale of `numpy.fft.fft`.

    Real input is floats (..., N), or with `real=True` integers (..., N). All N bins are returned.
    """
    return _transform(x, plan, real, False)


def ifft(x: ArrayLike | FFTResult, plan: Plan | None = None, *, real: bool = False) -> FFTResult:
    """The inverse DFT, of what `fft` takes or of a result, whose plan is then the default. Its 1/N is in `.scale`."""
    return _transform(x, plan, real, True)


def _transform(x: ArrayLike | FFTResult, plan: Plan | None, real: bool, inverse: bool) -> FFTResult:
    if isinstance(x, FFTResult):
        pairs, scale, plan = x.mantissa, x.scale, plan or x.plan
    else:
        array = _as_array(x)
        if array.shape[-1] == 2 and array.ndim > 1 and array.dtype.kind == "f" and not real and plan is None:
            _warn(
                f"floats shaped {array.shape} are transformed as real frames of two points: for pairs of I and Q, "
                "pass x[..., 0] + 1j * x[..., 1]; if two points are meant, pass real=True"
            )
        pairs, scale = _as_pairs(array, real), 1.0
    shape, size = pairs.shape[:-2], pairs.shape[-2]
    if plan is not None and not isinstance(plan, Plan):
        raise UsageError(f"plan must be an sdrfft.Plan, such as Plan({size}), not {plan!r}")
    if plan is not None and plan.size != size:
        raise UsageError(f"the plan is for {plan.size} points, but a frame has {size}: use Plan({size}), or reshape")
    plan, word, transformer = _transformer(plan or size, choose_kernel(), threading.get_ident())
    out = np.empty(pairs.shape, np.int64), np.empty(shape, np.int64), np.empty(shape, np.int64)
    saturated = transformer.dft(pairs, pairs.dtype != word or plan.precision == 24, inverse, out)
    if saturated is None:
        raise UsageError("the input holds NaN or infinity: replace them first, as numpy.nan_to_num does")
    if saturated:
        _warn(f"the fixed schedule saturated {saturated} values: drop more bits at the early stages, or scale by block")
    mantissa, exponent, each = out
    if isinstance(x, FFTResult):  # at 16 and 32 bits, silence keeps an exponent of zero
        exponent += x.exponent * (plan.precision == 24 or mantissa.any(axis=(-2, -1)))
    return FFTResult(mantissa, exponent, scale / size if inverse else scale, each, plan)


def _warn(message: str) -> None:
    warnings.warn(message, SdrfftWarning, stacklevel=4)  # at the line that called `fft`


def _as_array(x: ArrayLike) -> np.ndarray:
    if isinstance(x, bytes):
        raise UsageError("bytes have no sample type: for cs16, pass np.frombuffer(data, np.int16).reshape(-1, 2)")
    try:
        array = np.asarray(x)
    except ValueError:
        raise UsageError("the frames differ in length: give an array") from None
    kind = array.dtype.kind
    if kind == "u":
        raise UsageError("unsigned samples have no zero: subtract it first (for cu8, use (2*x - 255) * 128 in int16)")
    if kind not in "icf" or array.ndim < 1:
        raise UsageError(f"expected signed integers (..., N, 2) or complex (..., N), not {array.dtype} {array.shape}")
    return array


def _as_pairs(array: np.ndarray, real: bool) -> np.ndarray:
    if array.dtype in _PART_TYPES:
        return array[..., None].view(_PART_TYPES[array.dtype])
    if array.dtype.kind != "i" or real:
        return np.stack([array.real, array.imag], axis=-1)
    if array.ndim < 2 or array.shape[-1] != 2:
        cure = "for interleaved I and Q, pass x.reshape(-1, 2); " * (array.ndim == 1)
        cure += "for a row of I and a row of Q, pass x.T; " * (array.ndim == 2 and len(array) == 2)
        raise UsageError(
            f"integers must be shaped (..., N, 2), not {array.shape}: {cure}for real input, pass real=True"
        )
    return array


@lru_cache(maxsize=8)
def _transformer(plan_or_size: Plan | int, kernel: str, thread: int) -> tuple[Plan, np.dtype, Transformer]:
    """Each thread has its own, for its scratch space."""
    plan = plan_or_size if isinstance(plan_or_size, Plan) else Plan(plan_or_size)
    return plan, word_type(plan.precision), make_transformer(plan, kernel)
