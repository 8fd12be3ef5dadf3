"""The chunks of a WAV file, whose stated lengths may be wrong."""

import re
import struct
from dataclasses import dataclass, field
from typing import BinaryIO

from ..._errors import SdrfftError, warn
from .storage import Pieces, add_piece, file_size

MAX_CHUNKS = 100_000  # and one more for every BYTES_PER_CHUNK of the file
BYTES_PER_CHUNK = 256
MAX_RUNS = 100_000
MAX_HEADER = 1 << 16  # bytes read of any one chunk that describes the samples

_HEADERS = (b"fmt ", b"ds64", b"auxi", b"rcvr")
_KNOWN = (*_HEADERS, b"data", b"kiwi", b"LIST", b"id3 ", b"ID3 ", b"fact", b"PEAK", b"JUNK", b"bext", b"cue ")
_NAME = re.compile(rb"[A-Za-z_][\w -]{3}")
_WRAP = 1 << 32


@dataclass
class Chunks:
    headers: dict[bytes, bytes] = field(default_factory=dict)  # the first of each kind
    data: list[Pieces] = field(default_factory=list)


def read_chunks(file: BinaryIO, path: str, order: str) -> Chunks:
    """`order` is "<" or ">", as in `struct`."""
    return _Walk(file, path, order).run()


class _Walk:
    def __init__(self, file: BinaryIO, path: str, order: str) -> None:
        self.file, self.path = file, path
        self.header = struct.Struct(f"{order}4sI")
        self.end = file_size(file)
        self.found = Chunks()

    def run(self) -> Chunks:
        position, count = 12, 0
        while len(header := self._read(position, 8)) == 8 and not self._is_tag(position, header):
            count += 1
            if count > MAX_CHUNKS + position // BYTES_PER_CHUNK or len(self.found.data) > MAX_RUNS:
                raise SdrfftError(
                    f"{self.path} has more than {MAX_CHUNKS:,} small or uneven chunks: "
                    "rewrite it as a plain WAV file, with sox or ffmpeg"
                )
            name, size = self.header.unpack(header)
            if not all(32 <= letter < 127 for letter in name):
                if self.found.data:
                    warn(f"{self.path}: its last {self.end - position:,} bytes are no WAV chunk, and are left out")
                break
            position += 8
            if name == b"data":
                size = self._data_size(position, size)
                add_piece(self.found.data, position, size)
            elif name in _HEADERS and name not in self.found.headers:
                self.found.headers[name] = self._read(position, min(size, MAX_HEADER))
            position += size
            # An odd length is followed by a pad byte, which some writers forget.
            if size % 2 and (self._read(position, 1) == b"\0" or not self._is_boundary(position)):
                position += 1
        return self.found

    def _data_size(self, start: int, stated: int) -> int:
        """Trust the stated length when a chunk or the end follows it."""
        ds64 = self.found.headers.get(b"ds64", b"")
        if stated == _WRAP - 1 and len(ds64) >= 16:
            stated = int.from_bytes(ds64[8:16], "little")
        left = self.end - start
        sizes = range(stated, left + 1, _WRAP)  # past 4 GiB the length wraps
        size = next((size for size in sizes if self._ends_chunk(start + size, size)), left)
        if size != stated:
            cause = "the file was cut short" if left < stated < _WRAP - 1 else "a crash, a pipe or a size past 4 GiB"
            warn(f"{self.path}: its header states {stated:,} bytes of samples ({cause}); reading the {size:,} found")
        return size

    def _ends_chunk(self, position: int, size: int) -> bool:
        return self._is_boundary(position) or (size % 2 == 1 and self._is_boundary(position + 1))

    def _is_boundary(self, position: int, *, look_ahead: bool = True) -> bool:
        """Whether a chunk starts here, or the file ends. Samples can look like a name, so a strange one needs more."""
        header = self._read(position, 8)
        if len(header) < 8:
            return position <= self.end and any(name.startswith(header[:4]) for name in _KNOWN)
        name, size = self.header.unpack(header)
        if name in _KNOWN or self._is_tag(position, header):
            return True
        after = position + 8 + size
        if not _NAME.fullmatch(name) or after > self.end:
            return False
        return not look_ahead or any(self._is_boundary(after + pad, look_ahead=False) for pad in {0, size % 2})

    def _is_tag(self, position: int, header: bytes) -> bool:
        """Music players append ID3 tags with no chunk around them."""
        return header[:4] in (b"ID3\2", b"ID3\3", b"ID3\4") or (header[:3] == b"TAG" and position + 128 == self.end)

    def _read(self, position: int, size: int) -> bytes:
        self.file.seek(min(position, self.end))
        return self.file.read(size)
