"""Whether outputs are safe to write, judged before any is touched."""

import os
import stat
from collections.abc import Hashable, Iterable

from .._errors import SdrfftError, UsageError
from .recognise import is_recording

STANDARD_OUTPUT = "-"


def display_name(path: str) -> str:
    return "standard output" if path == STANDARD_OUTPUT else path


def check_paths(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    taken = {_identity(path): f"the input {path}" for path in inputs}
    for path in outputs:
        identity = _identity(path)
        if identity in taken:
            raise UsageError(f"{display_name(path)} would overwrite {taken[identity]}: choose another name")
        taken[identity] = f"another output, {display_name(path)}"
        if path != STANDARD_OUTPUT:
            _check_writable(path)
            if is_recording(path):
                raise UsageError(f"{path} looks like a recording, and would be lost: choose another name, or remove it")


def _identity(path: str) -> Hashable:
    """The same for every name of one file, through hard and symbolic links, whether or not it exists yet."""
    try:
        status = os.stat(1 if path == STANDARD_OUTPUT else path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    if stat.S_ISCHR(status.st_mode) or stat.S_ISSOCK(status.st_mode):  # holds nothing that could be overwritten
        return path
    return status.st_dev, status.st_ino


def _check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if not path or os.path.isdir(path) or path.endswith(os.sep):
        raise UsageError(f"cannot write to {path!r}, which is a folder: name a file")
    if not os.path.exists(path) and not os.path.isdir(folder):
        raise SdrfftError(f"cannot write to {path}: there is no folder {folder}, so make it first")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise SdrfftError(f"cannot write to {path}: permission is denied, so choose another place")
