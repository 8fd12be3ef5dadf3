"""An output file that is whole after every write, even one that fails."""

import errno
import io
import os
import select
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .._errors import SdrfftError
from .paths import STANDARD_OUTPUT, display_name

_CURES = {
    errno.ENOSPC: "the disk is full, so free some space, or write less",
    errno.EDQUOT: "the disk quota is used up, so free some space, or write less",
    errno.EFBIG: "the file has reached the largest size allowed, so raise the limit, or write less",
    errno.EPIPE: "the pipe was closed by the program that read it",
}


class GrowingFile:
    """Unbuffered, and created by the first `append`. It always ends in `closing`, which each append writes over."""

    def __init__(self, path: str, closing: bytes = b"") -> None:
        self.length = 0  # without the closing
        self._path = path
        self._closing = closing
        self._file: io.FileIO | None = None
        self._regular = False

    def append(self, data: bytes | memoryview) -> None:
        """Add all of `data`, or none of it."""
        with named_errors(self._path):
            piped = self._path == STANDARD_OUTPUT
            if self._file is None:
                self._file = io.FileIO(1 if piped else self._path, "w", closefd=not piped)
                self._regular = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
            if piped and self._regular:  # a file of the shell's, to which others may be writing too
                self.length = os.fstat(1).st_size
            try:
                self._write(self.length, bytes(data) + self._closing if self._closing else data)
            except BaseException:
                self.cut(self.length)
                raise
        self.length += len(data)

    def overwrite(self, position: int, data: bytes) -> None:
        with named_errors(self._path):
            self._write(position, data)

    def cut(self, length: int) -> None:
        """Go back to an earlier length. That takes no new space, so it works on a full disk."""
        if self._file is not None and self._regular:
            closing = self._closing if length else b""
            with suppress(OSError):
                self._file.truncate(length + len(closing))
                self._write(length, closing)
            self.length = length

    def close(self) -> None:
        if self._file is not None:
            with named_errors(self._path):
                self._file.close()

    def _write(self, position: int, data: bytes | memoryview) -> None:
        assert self._file is not None
        if self._regular:
            self._file.seek(position)
        rest = memoryview(data)
        while rest:
            written = self._file.write(rest)
            if written is None:  # a pipe that its owner made non-blocking
                select.select([], [self._file], [])
            else:
                rest = rest[written:]


@contextmanager
def named_errors(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = _CURES.get(error.errno or 0, error.strerror)
        raise SdrfftError(f"cannot write to {display_name(path)}: {cause}") from None
