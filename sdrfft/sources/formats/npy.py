"""NumPy's .npy: complex (n,), real (n,), I and Q as (n, 2) or (2, n), or a few complex channels. Never unpickled."""

import io
import math
import warnings
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ..._errors import SdrfftError, UsageError, warn
from ..base import SourceOptions
from ..samples import SampleFormat, find_format
from .contents import Contents, Facts
from .storage import Storage, file_size

MAX_HEADER = 10_000  # bytes; NumPy's own limit
MAX_CHANNELS = 16  # a wider array is more likely frames or spectra


def parse(file: BinaryIO, path: str, options: SourceOptions) -> Contents:
    end = file_size(file)
    shape, dtype, offset = _header(file, path)
    sample_format = _format(dtype)
    shape = tuple(length for length in shape if length != 1) or (1,)
    narrow = min(shape) if len(shape) == 2 else 1
    paired = sample_format is not None and sample_format.real and narrow == 2
    if not sample_format or len(shape) > 2 or narrow > (2 if sample_format.real else MAX_CHANNELS):
        raise SdrfftError(
            f"{path} holds {str(dtype)[:60]} of shape {shape[:8]}, which is no recording: "
            "save complex (n,), or integers of up to 32 bits or floats as (n, 2) or (n,)"
        )
    facts = Facts("the .npy header", replace(sample_format, real=False) if paired else sample_format)
    size = math.prod(shape) * dtype.itemsize
    by_rows = len(shape) == 2 and shape[0] < shape[1]  # I and Q, or the channels, lie one after the other
    if size > end - offset:
        if by_rows:
            raise SdrfftError(f"{path} is cut short, at {end - offset:,} of {size:,} bytes of samples: copy it again")
        warn(f"{path}: its header states {size:,} bytes of samples; reading the {end - offset:,} found")
        size = end - offset
    if not by_rows or not size:
        components = narrow * (1 if sample_format.real else 2)
        return Contents("NumPy .npy", facts, Storage.span(path, offset, size), components)
    if options.format:
        raise UsageError(f"{path} holds its samples in rows, which only its own header describes: leave out --format")
    row = size // narrow
    if paired:
        return Contents("NumPy .npy", facts, Storage.span(path, offset, row, q_distance=row))
    return Contents("NumPy .npy", facts, Storage.span(path, offset, row), 2 * narrow, channel_distance=row)


def _header(file: BinaryIO, path: str) -> tuple[tuple[int, ...], np.dtype, int]:
    """The shape in the order stored, the type, and where the numbers start."""
    head = io.BytesIO(file.read(MAX_HEADER))
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = np.lib.format.read_magic(head)
            read = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            shape, fortran_order, dtype = read(head)
        if not all(0 <= length < 1 << 63 for length in shape):
            raise ValueError(shape)
    except Exception:  # NumPy hands the header to Python's parser, which has many ways to object
        raise SdrfftError(
            f"{path}: its .npy header is damaged, or longer than {MAX_HEADER:,} bytes; save it again with numpy.save"
        ) from None
    return shape[::-1] if fortran_order else shape, dtype, head.tell()


def _format(dtype: np.dtype) -> SampleFormat | None:
    real = dtype.kind != "c"
    if dtype.names and len(dtype.names) == 2 and dtype == np.dtype([(name, dtype[0]) for name in dtype.names]):
        if dtype[0].kind == "c":
            return None
        dtype, real = dtype[0], False  # records of I and Q
    kind, bits = ("f", 4 * dtype.itemsize) if dtype.kind == "c" else (dtype.kind, 8 * dtype.itemsize)
    order = "_be" if dtype.str[0] == ">" else ""
    return find_format(f"{'r' if real else 'c'}{kind}{bits}{order}") if kind in "uif" else None
