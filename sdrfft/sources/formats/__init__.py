"""Which parser a file needs. A new format is a module with `parse(file, path, options)`, and a line in `signatures`."""

import os
import re
from importlib import import_module

from ..._errors import SdrfftError, UsageError, warn
from ..base import SourceOptions
from . import portapack
from .contents import Contents
from .signatures import FAILED_DOWNLOADS, HEAD_BYTES, SIGNATURES, identify, warn_if_suspect
from .storage import Storage, file_size, open_file, reading, sibling

# These begin with no magic of their own.
_BY_NAME = {"sigmf": r"\.sigmf(-meta|-data|\.gz|\.xz|\.zip|\.tar|\.tar\.gz)?$", "sdriq": r"\.sdriq$"}


def read_contents(path: str, options: SourceOptions) -> Contents:
    if not path or "\0" in path:
        raise UsageError(f"{path!r} is no file name: name a recording")
    if not os.path.isfile(path):
        path = import_module(".sigmf", __name__).complete(path) or path
    elif _has_sigmf_beside(path):
        path = import_module(".sigmf", __name__).metadata_for(path) or path
    path = portapack.samples_for(path) or path
    head, size = _head(path)
    if not size:
        raise SdrfftError(f"{path} is empty: check that the recorder wrote to it")
    if parser := _parser_for(path, head):
        module, path = parser
        with reading(path), open_file(path) as file:
            return import_module(f".{module}", __name__).parse(file, path, options)
    _check_raw(path, head, options)
    return portapack.described(Storage.span(path, 0, size))


def check_stream(name: str, head: bytes) -> None:
    """Refuse a stream whose first bytes, up to `HEAD_BYTES`, show that it is not raw samples."""
    kind = identify(head)
    if kind and kind.module:
        raise UsageError(
            f"{name} begins with a {kind.name} header, and a stream must be raw samples: "
            "name the file itself, or have its writer send raw samples (sox and arecord: -t raw)"
        )
    if kind:
        raise UsageError(f"{name} is {kind.name}, and a stream must be raw samples: {kind.cure}")
    if len(head) == HEAD_BYTES:
        warn_if_suspect(name, head)


def _head(path: str) -> tuple[bytes, int]:
    with reading(path), open_file(path) as file:
        return file.read(HEAD_BYTES), file_size(file)


def _parser_for(path: str, head: bytes) -> tuple[str, str] | None:
    """The module that reads this recording, and the file that holds its header."""
    kind = identify(head, path)
    named = next((module for module, name in _BY_NAME.items() if re.search(name, path, re.IGNORECASE)), None)
    if named and kind not in FAILED_DOWNLOADS:
        return named, path
    if kind and not kind.module:
        raise SdrfftError(f"{path} is {kind.name}: {kind.cure}")
    if kind:
        return kind.module, path
    stem, extension = os.path.splitext(path)
    blue = sibling(stem, ".tmp", ".prm", ".blue", ".cdif") if extension.lower() == ".det" else None
    for module, header in [("gnuradio_meta", sibling(path, ".hdr")), ("blue", blue)]:
        if header and (kind := identify(_head(header)[0])) and kind.module == module:
            return module, header
    return None


def _has_sigmf_beside(path: str) -> bool:
    stems = (path, os.path.splitext(path)[0])
    return ".sigmf" not in os.path.basename(path).lower() and any(os.path.isfile(f"{s}.sigmf-meta") for s in stems)


def _check_raw(path: str, head: bytes, options: SourceOptions) -> None:
    warn_if_suspect(path, head)
    for kind in SIGNATURES:
        if kind.module and kind.named(path):
            if not options.format:
                raise UsageError(f"{path} has no {kind.name} header: if it holds raw samples, give --format")
            warn(f"{path} has no {kind.name} header, and is read as raw {options.format}")
