"""From what users push to what kernels take: rows of components, C-contiguous and in native byte order."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import UsageError
from ..nodes.scheduler import Samples
from ..transform.job import scale_of, signed
from .file_range import FileRange

_INTEGERS = frozenset(map(np.dtype, ("u1", "i1", "i2", "i4")))


def as_samples(chunk: Any, real: bool, bits: int | None) -> Samples:
    if _is_ready(chunk, real):
        _check_bits(chunk.dtype, bits)
        return chunk
    if isinstance(chunk, FileRange):
        _check_bits(np.dtype(chunk.dtype), bits)
        return replace(chunk, components=1 if real else 2)
    if hasattr(chunk, "components"):  # any other `Stored`, which knows its own shape
        return chunk
    try:
        array = np.asarray(chunk)
    except ValueError:
        array = np.asarray(None)
    kind, code = array.dtype.kind, array.dtype.str[1:]
    if array.size == 0:
        return np.empty((0, 1 if real else 2), np.int16)
    if kind in "iu" and np.dtype(code) not in _INTEGERS:
        raise UsageError(f"the dtype sets full scale, and {array.dtype} has none: use uint8, int8, int16 or int32")
    if kind == "c" and array.ndim == 1 and not real:
        dtype = np.dtype("c8" if code == "c8" else "c16")
        array = np.require(array, dtype, ("C", "A")).view(f"f{dtype.itemsize // 2}").reshape(-1, 2)
    elif kind in "iuf" and array.ndim >= 1 and array.shape[1:] == (() if real else (2,)):
        array = np.require(array, code if kind != "f" or code == "f4" else "f8", ("C", "A")).reshape(len(array), -1)
    else:
        expected = "real samples shaped (n,)" if real else "integers (n, 2) or complex (n,)"
        found = f"{array.dtype} shaped {array.shape}" if kind in "iufc" or array is chunk else type(chunk).__name__
        raise UsageError(f"the block takes {expected}, not {found}{_cure(chunk, array, real)}")
    _check_bits(array.dtype, bits)
    return array


def _cure(chunk: Any, array: np.ndarray, real: bool) -> str:
    """For a chunk that is refused: what would keep its samples in their order, and I apart from Q."""
    if isinstance(chunk, bytes | bytearray | memoryview):
        pairs = "" if real else ".reshape(-1, 2)"
        return f": read bytes with np.frombuffer(chunk, np.uint8){pairs}, naming their own dtype if it is another"
    if len(array.dtype.names or ()) == 2 and not real:
        return f": stack its fields with np.stack([chunk[name] for name in {array.dtype.names}], axis=1)"
    if array.dtype.kind not in "iufc" or not array.ndim:
        return ""
    is_complex, rows_of_iq = array.dtype.kind == "c", array.ndim == 2 and len(array) == 2
    if real and (is_complex or array.shape[1:] == (2,)):
        return ": for IQ leave real=True out, or push one channel" + (", chunk.real" if is_complex else ", chunk[:, 0]")
    if real or is_complex:
        return ": push one channel at a time, or join consecutive rows with .ravel()"
    if rows_of_iq:
        return ": where the rows are I and Q, push chunk.T"
    if array.shape[-1] == 2:
        return ": push one channel at a time, or join consecutive frames with .reshape(-1, 2)"
    if array.ndim == 1 or array.size == max(array.shape):
        flat = "" if array.ndim == 1 else " and push chunk.ravel()"
        return f": reshape interleaved IQ with .reshape(-1, 2), or for real input set real=True{flat}"
    return ": stack I and Q with np.stack([i, q], axis=1)"


def _is_ready(chunk: Any, real: bool) -> bool:
    """The usual case, told quickly."""
    pairs = type(chunk) is np.ndarray and not real and chunk.shape[1:] == (2,)
    return pairs and chunk.dtype in _INTEGERS and chunk.flags.c_contiguous and chunk.flags.aligned


def _check_bits(dtype: np.dtype, bits: int | None) -> None:
    if bits is not None and (dtype.kind == "f" or bits > 8 * dtype.itemsize or (dtype.kind == "u" and bits != 8)):
        raise UsageError(f"{dtype} samples cannot hold {bits}-bit integers: leave the bit depth out, or use an offset")


def as_floats(samples: np.ndarray, bits: int | None) -> np.ndarray:
    """The same levels as float64, in which samples of different types can share a frame."""
    return np.ldexp(signed(samples).astype(np.float64), -scale_of(samples.dtype, bits)[0])
