"""Whether a file that an output would replace is a recording, which no run can make again."""

import io
import os
import re
import warnings

import numpy as np

_HEAD_BYTES = 4096
# NumPy itself ends the shape with a comma.
_OWN_NPY = re.compile(rb"\x93NUMPY\x01\x00v\x00\{'descr': '<f4', 'fortran_order': False, 'shape': \(\d+, \d+\)\}")
_BINARY = re.compile(
    rb"[\x01-\x08\x0e-\x1a\xf8-\xff]|[\x00-\x7f][\x80-\xbf]|[^\x00]\x00+[^\x00]"
)  # never in UTF-8 text
# Short lines of nothing but numbers, under any heading. The lines of our own CSV have a time, and so a colon.
_COLUMNS = re.compile(r'[\r\n](?:[-+−.,;"()\t \deEij]{3,100}(?:\r\n?|\n)){16}')


def is_recording(path: str) -> bool:
    """Judged by its first bytes. Whatever an output of sdrfft wrote is no recording."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return False
    if head.startswith(b"\x93NUMPY"):
        return not _OWN_NPY.match(head) and _npy_holds_samples(head)
    if head.startswith((b"\x89PNG", b"\xff\xd8\xff\xe0")):
        return False
    return bool(b'"core:datatype"' in head or _BINARY.search(head) or _COLUMNS.search(head.decode(errors="ignore")))


def _npy_holds_samples(head: bytes) -> bool:
    """Anything but a table of floats, such as spectra that a script saved."""
    file = io.BytesIO(head)
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = np.lib.format.read_magic(file)
            read = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            shape, _, dtype = read(file)
    except Exception:  # NumPy hands the header to Python's parser, which has many ways to object
        return False
    return 0 not in shape and not (dtype.kind == "f" and sum(length > 2 for length in shape) > 1)
