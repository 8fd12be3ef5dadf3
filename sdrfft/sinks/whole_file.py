"""An output file that is written in one go, and takes the place of an earlier one only once it is whole."""

import errno
import os
import shutil
from contextlib import closing, suppress

from .growing_file import GrowingFile, named_errors
from .paths import STANDARD_OUTPUT

# The file may be written to but not replaced: its folder is read-only or sticky, or it is a mount of its own.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


def write_whole(path: str, data: bytes) -> None:
    stream = path == STANDARD_OUTPUT or (os.path.exists(path) and not os.path.isfile(path))
    with named_errors(path):
        # /dev/stdout may stand for a file that the shell has open, and would go on writing to.
        if stream or os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/")) or not _replace(path, data):
            with closing(GrowingFile(path)) as file:
                file.append(data)


def _replace(path: str, data: bytes) -> bool:
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".sdrfft-{os.urandom(6).hex()}")
    try:
        with open(draft, "xb") as file:
            file.write(data)
        with suppress(OSError):  # there is no earlier file, or this file system has no modes
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.errno in _CANNOT_REPLACE:
            return False
        raise
    finally:
        with suppress(OSError):
            os.unlink(draft)
    return True
