"""Which parser a file needs. A new format is a module with `parse(file, path, options)`, and a line here."""

import os
import re
from importlib import import_module

from ..._errors import SdrfftError, UsageError, warn
from ..base import SourceOptions
from .contents import Contents, Facts
from .storage import Storage, file_size, open_file, reading

# The module, the end of the names that it takes, and how its files begin. The first that fits is taken.
_CONTAINERS = [
    ("sigmf", r"sigmf(-meta|-data|\.gz|\.xz|\.zip|\.tar|\.tar\.gz)?", None),
    ("wav", "wav|wave|rf64", rb"(RIFF|RIFX|RF64|BW64)....WAVE"),
    ("npy", "npy", rb"\x93NUMPY"),
    ("sdriq", "sdriq", None),
]
MAGIC_BYTES = 12
# Read as raw samples, these would give spectra of noise. Samples can begin with any bytes, so the name must agree.
_PACKED_SUFFIX = "gz|xz|bz2|zst|zip|7z|npz|ziq|flac|ogg|mp3|w64"
_PACKED_MAGIC = rb"\x1f\x8b|\xfd7zXZ|BZh|\x28\xb5\x2f\xfd|PK|7z|ZIQ|fLaC|OggS|ID3|riff"
_LFS_POINTER = b"version https://git-lfs"


def read_contents(path: str, options: SourceOptions) -> Contents:
    if not path or "\0" in path:
        raise UsageError(f"{path!r} is no file name: name a recording")
    if not os.path.isfile(path):
        path = import_module(".sigmf", __name__).complete(path) or path
    elif _has_sigmf_beside(path):
        path = import_module(".sigmf", __name__).metadata_for(path) or path
    with reading(path), open_file(path) as file:
        head = file.read(len(_LFS_POINTER))
        size = file_size(file)
        if not size:
            raise SdrfftError(f"{path} is empty: check that the recorder wrote to it")
        if head == _LFS_POINTER:
            raise SdrfftError(f"{path} is a Git LFS pointer, and not the recording: run  git lfs pull")
        for module, suffix, magic in _CONTAINERS:
            if re.match(magic, head, re.DOTALL) if magic else _ends(path, suffix):
                return import_module(f".{module}", __name__).parse(file, path, options)
    _check_raw(path, head, options)
    return Contents("raw samples", Facts("nothing"), Storage.span(path, 0, size))


def container_beginning(head: bytes) -> str | None:
    """The format whose files begin with these bytes, such as "WAV". `MAGIC_BYTES` of them are enough."""
    found = (module for module, _, magic in _CONTAINERS if magic and re.match(magic, head, re.DOTALL))
    return next((module.upper() for module in found), None)


def _has_sigmf_beside(path: str) -> bool:
    stems = (path, os.path.splitext(path)[0])
    return ".sigmf" not in os.path.basename(path).lower() and any(os.path.isfile(f"{s}.sigmf-meta") for s in stems)


def _check_raw(path: str, head: bytes, options: SourceOptions) -> None:
    if _ends(path, _PACKED_SUFFIX) and re.match(_PACKED_MAGIC, head):
        raise SdrfftError(f"{path} is compressed or encoded: unpack it first, to raw samples or a WAV file")
    for module, suffix, _ in _CONTAINERS:
        if _ends(path, suffix):
            if not options.format:
                raise UsageError(f"{path} has no {module.upper()} header: if it holds raw samples, give --format")
            warn(f"{path} has no {module.upper()} header, and is read as raw {options.format}")


def _ends(path: str, suffix: str) -> bool:
    return re.search(rf"\.({suffix})$", path, re.IGNORECASE) is not None
