"""A recording's sample bytes as one stream, however they are scattered through a file.

Files are read and never mapped: a mapped file that shrinks kills its reader with a bus error.
"""

import os
import stat
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple

from ..._errors import SdrfftError, printable


class Pieces(NamedTuple):
    """`repeat` pieces of `size` bytes, `stride` apart. A KiwiSDR's thousands of equal chunks are one run."""

    offset: int
    size: int
    repeat: int = 1
    stride: int = 0


def add_piece(runs: list[Pieces], offset: int, size: int) -> None:
    """Append a piece that lies after all those in `runs`."""
    if size <= 0:
        return
    if runs:
        last = runs[-1]
        if last.repeat == 1 and offset == last.offset + last.size:
            runs[-1] = Pieces(last.offset, last.size + size)
            return
        stride = last.stride or offset - last.offset
        if size == last.size and offset == last.offset + last.repeat * stride:
            runs[-1] = Pieces(last.offset, size, last.repeat + 1, stride)
            return
    runs.append(Pieces(offset, size))


@dataclass(frozen=True)
class Storage:
    path: str
    runs: tuple[Pieces, ...]
    compression: str | None = None  # "gzip", "lzma" or "zipfile"; offsets then count unpacked bytes
    member: str = ""  # of a zip file
    q_distance: int = 0  # where I and Q are stored apart: `runs` holds I, and Q is this many bytes further on

    @classmethod
    def span(cls, path: str, offset: int, size: int, **more: Any) -> "Storage":
        return cls(path, (Pieces(offset, size),) if size > 0 else (), **more)

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(run.size * run.repeat for run in self.runs)]

    @property
    def size(self) -> int:
        return self._starts[-1]

    def pieces(self, start: int, size: int) -> Iterator[tuple[int, int]]:
        """The (file offset, size) of each piece of this part of the stream."""
        index = bisect_right(self._starts, start) - 1
        while size > 0:
            if start == self._starts[index + 1]:
                index += 1
            run = self.runs[index]
            piece, within = divmod(start - self._starts[index], run.size)
            taken = min(size, run.size - within)
            yield run.offset + piece * run.stride + within, taken
            start += taken
            size -= taken

    def open(self) -> BinaryIO:
        with reading(self.path):
            if self.compression == "zipfile":
                try:
                    with import_module("zipfile").ZipFile(self.path) as archive:
                        return archive.open(self.member)  # keeps the file open until it is itself closed
                except (ValueError, KeyError, RuntimeError, OverflowError) as error:
                    raise EOFError(error) from None
            if self.compression:
                return import_module(self.compression).open(self.path, "rb")
            return open_file(self.path, buffering=0)

    def fill(self, file: Any, pieces: Iterable[tuple[int, int]], buffer: memoryview) -> None:
        with reading(self.path):
            position = 0
            for offset, size in pieces:
                file.seek(offset)
                end = position + size
                while position < end:
                    if not (got := file.readinto(buffer[position:end])):
                        raise EOFError("a member ends early") if self.compression else shrank(self.path)
                    position += got


def shrank(path: str) -> SdrfftError:
    return SdrfftError(f"{path} became shorter while it was read: run again once nothing else is writing to it")


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Turn what the system or a decompressor raises into one line."""
    try:
        yield
    except FileNotFoundError:
        raise SdrfftError(f"{path}: no such file; check the name and the folder") from None
    except PermissionError:
        raise SdrfftError(f"{path}: permission denied; make it readable for this user") from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise SdrfftError(f"cannot read {path}: {error.strerror}") from None
        # Known by their modules, which only compressed files should pay to import.
        if isinstance(error, EOFError | OSError) or type(error).__module__ in ("zlib", "_lzma", "zipfile", "tarfile"):
            raise SdrfftError(f"{path} is damaged or cut short ({one_line(error)}): copy it again") from None
        raise


def one_line(text: object, limit: int = 100) -> str:
    """Text from a file, made fit for a message."""
    return printable(str(text)[:limit])


def open_file(path: str, buffering: int = -1) -> BinaryIO:
    """Open a file that can be read in any order. A pipe in its place would block for ever."""
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise SdrfftError(f"{path} is a folder: name a recording in it")
    if not (stat.S_ISREG(mode) or stat.S_ISBLK(mode)):
        raise SdrfftError(f"{path} is a pipe or a device, and a file is needed here: save it to one first")
    return open(path, "rb", buffering=buffering)


def file_size(file: BinaryIO) -> int:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size


def sibling(stem: str, *suffixes: str) -> str | None:
    """The first file that has this stem and one of these suffixes, in small letters or capitals."""
    names = (stem + spelling for suffix in suffixes for spelling in (suffix, suffix.upper()))
    return next((name for name in names if os.path.isfile(name)), None)


def whole_file(path: str, described_by: str) -> Storage:
    """The samples of a recording whose header is a file of its own."""
    if not os.path.exists(path):
        raise SdrfftError(f"{described_by} has no samples beside it: put {os.path.basename(path)} in the same folder")
    with reading(path), open_file(path) as file:
        return Storage.span(path, 0, file_size(file))
