"""The serial protocol's bytes, as the host writes and reads them. docs/serial-protocol.md is the specification."""

import struct
import zlib
from dataclasses import dataclass

from .._errors import SdrfftError

VERSION = 1
HELLO, CONFIGURE, CONFIGURE_24, PARTIAL, BPE, COUNTERS, QUIT = b"HCFPBNQ"
DESCRIBE, SET_UP, START, REPORT, END = b"DWSRX"  # the sensor's
ERROR = ord("e")
DAMAGED, NO_MEMORY = 1, 16
ERRORS = {
    DAMAGED: "the frame was damaged",
    2: "the request is unknown",
    3: "the request is malformed",
    4: "no plan is configured",
    NO_MEMORY: "it has too little free memory",
    17: "something else on it uses the ADC or the DMA",
}

FLAG = b"\x7e"
_ESCAPE = b"\x7d"
_HEADER = struct.Struct("<BBH")
_LONGEST = 2 * (_HEADER.size + 0xFFFF + 4)
# A node that waits for the rest of a cut frame waits for 256 bytes at most. These end its wait, and the frame.
FILLER = FLAG * 256


@dataclass(frozen=True)
class Frame:
    kind: int
    sequence: int
    payload: bytes = b""

    def encode(self) -> bytes:
        body = _HEADER.pack(self.kind, self.sequence, len(self.payload)) + self.payload
        body += struct.pack("<I", zlib.crc32(body))
        for byte in b"\x7d\x7e\x03":
            body = body.replace(bytes([byte]), _ESCAPE + bytes([byte ^ 0x20]))
        return FLAG + body + FLAG


def reply_to(kind: int) -> int:
    return kind | 0x20


class Decoder:
    """Cuts a stream of bytes into frames. Whatever else lies between two flags comes out as None."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def feed(self, data: bytes) -> list[Frame | None]:
        *ended, rest = data.split(FLAG)
        if ended:
            ended[0] = bytes(self._pending) + ended[0]
            self._pending.clear()
        self._pending += rest[: _LONGEST + 1 - len(self._pending)]
        return [_decode(piece) for piece in ended if piece]


def _decode(piece: bytes) -> Frame | None:
    first, *escaped = piece.split(_ESCAPE)
    body = first + b"".join(bytes([part[0] ^ 0x20]) + part[1:] for part in escaped if part)
    if len(body) < _HEADER.size + 4:
        return None
    kind, sequence, length = _HEADER.unpack_from(body)
    if len(body) != _HEADER.size + length + 4 or struct.pack("<I", zlib.crc32(body[:-4])) != body[-4:]:
        return None
    return Frame(kind, sequence, body[_HEADER.size : -4])


class BadReply(SdrfftError):
    """A frame that arrived whole, but that no node of this version would send."""


def unpack(layout: str, payload: bytes) -> tuple[int, ...]:
    if len(payload) != struct.calcsize(layout):
        raise BadReply(f"a reply has {len(payload)} bytes, not {struct.calcsize(layout)}")
    return struct.unpack(layout, payload)


@dataclass(frozen=True)
class Hello:
    """What a node says of itself, after the version."""

    fast_path: bool
    max_points: int
    max_stages: int
    max_radix: int
    micropython: str
    is_rp2040: bool
    precisions: tuple[int, ...]

    @classmethod
    def parse(cls, payload: bytes) -> "Hello":
        _, features, points, stages, radix, *python = unpack("<BBHHBBBB", payload)
        version, precisions = ".".join(map(str, python)), (16, 24) if features & 2 else (16,)
        return cls(bool(features & 1), points, stages, radix, version, bool(features & 0x80), precisions)


@dataclass(frozen=True)
class Counters:
    requests: int
    partials: int
    damaged: int
    refused: int
    microseconds: int  # that the last partial took to compute

    @classmethod
    def parse(cls, payload: bytes) -> "Counters":
        return cls(*unpack("<5I", payload))
