"""GNU Radio's serialised values (PMTs): in its meta files, and in the tag header that its ZeroMQ blocks send.

That header is `<HBQQ` (magic, version, index of the first item, count of tags), then for each tag a `<Q` item index
and three PMTs: key, value and origin. PMTs are big-endian and carry no length, so reaching the items means passing
every type.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from ._errors import SdrfftError

MAGIC = b"\xf0\x5f\x01"
TRUE = "#t"  # as GNU Radio prints it. Python's own would pass for the number 1
MAX_DEPTH = 64  # of containers in containers; a list or a dictionary of any length is one level
MAX_VALUES = 1 << 18  # PMTs in one message; a uniform vector is one

_HEADER = struct.Struct("<3sQQ")
_INDEX = struct.Struct("<Q")
_U8, _U16, _U32 = struct.Struct("B"), struct.Struct(">H"), struct.Struct(">I")
_TRUE, _FALSE, _SYMBOL, _INT32, _DOUBLE, _COMPLEX, _NIL, _PAIR, _VECTOR, _DICT, _UNIFORM, _UINT64, _TUPLE, _INT64 = (
    range(14)
)
_NUMBERS = {
    _INT32: struct.Struct(">i"),
    _INT64: struct.Struct(">q"),
    _UINT64: struct.Struct(">Q"),
    _DOUBLE: struct.Struct(">d"),
}
_UNIFORM_WIDTHS = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 c32 c64

# Symbols, true, real numbers, and tuples and pairs of these are kept. Any other value is passed over, and reads None.
Value = str | int | float | tuple["Value", ...] | None


class Tag(NamedTuple):
    offset: int
    key: Value
    value: Value


class Message(NamedTuple):
    offset: int  # the index of the first item
    tags: list[Tag]
    items: memoryview


class TagError(SdrfftError):
    """A header that is broken, or past the limits."""


class _Reader:
    def __init__(self, data: memoryview) -> None:
        self.data = data
        self.position = 0
        self._values = 0

    def take(self, count: int) -> memoryview:
        start, self.position = self.position, self.position + count
        if self.position > len(self.data):
            raise TagError("the message ends inside its tags")
        return self.data[start : self.position]

    def integer(self, layout: struct.Struct) -> int:
        return layout.unpack(self.take(layout.size))[0]

    def value(self, depth: int = 0) -> Value:
        self._values += 1
        if self._values > MAX_VALUES:
            raise TagError(f"its tags hold more than {MAX_VALUES} values")
        if depth > MAX_DEPTH:
            raise TagError(f"its tags are nested more than {MAX_DEPTH} deep")
        kind = self.integer(_U8)
        if layout := _NUMBERS.get(kind):
            return layout.unpack(self.take(layout.size))[0]
        if kind == _TRUE:
            return TRUE
        if kind == _SYMBOL:
            return str(self.take(self.integer(_U16)), "utf-8", "replace")
        if kind in (_VECTOR, _TUPLE):
            return tuple([self.value(depth + 1) for _ in range(self.integer(_U32))])
        if kind in (_PAIR, _DICT):
            # A list is a chain of pairs, each the second half of the one before: follow it without going deeper.
            items = [self.value(depth + 1)]
            while self.position < len(self.data) and self.data[self.position] in (_PAIR, _DICT):
                self.position += 1
                items.append(self.value(depth + 1))
            return (*items, self.value(depth + 1))
        if kind == _UNIFORM:
            element, count, padding = self.integer(_U8), self.integer(_U32), self.integer(_U8)
            if element >= len(_UNIFORM_WIDTHS):
                raise TagError(f"a tag has a vector of unknown type {element:#04x}")
            self.take(padding + count * _UNIFORM_WIDTHS[element])
        elif kind == _COMPLEX:
            self.take(16)
        elif kind not in (_FALSE, _NIL):
            raise TagError(f"a tag has a value of unknown type {kind:#04x}")
        return None


def decode(data: bytes | memoryview) -> Message:
    reader = _Reader(memoryview(data))
    magic, offset, count = _HEADER.unpack(reader.take(_HEADER.size))
    if magic != MAGIC:
        raise TagError("it has no tag header")
    tags = []
    for _ in range(count):
        tags.append(Tag(reader.integer(_INDEX), reader.value(), reader.value()))
        reader.value()  # the block that made it
    return Message(offset, tags, reader.data[reader.position :])


def decode_dict(data: bytes) -> dict[Value, Value]:
    """The dictionary that these bytes begin with. An entry whose value is itself a list or a dictionary is left out."""
    entries = _Reader(memoryview(data)).value()
    pairs = entries if isinstance(entries, tuple) else ()
    return {pair[0]: pair[1] for pair in pairs if isinstance(pair, tuple) and len(pair) == 2}


def _encode_value(value: Value) -> bytes:
    if isinstance(value, str):
        return bytes([_SYMBOL]) + _U16.pack(len(value.encode())) + value.encode()
    if isinstance(value, tuple):
        return bytes([_TUPLE]) + _U32.pack(len(value)) + b"".join(map(_encode_value, value))
    if value is None:
        return bytes([_FALSE])
    kind = _UINT64 if isinstance(value, int) else _DOUBLE
    return bytes([kind]) + _NUMBERS[kind].pack(value)


def encode_header(offset: int, tags: Sequence[Tag]) -> bytes:
    """Integers go as uint64, which is what `rx_time` needs."""
    return _HEADER.pack(MAGIC, offset, len(tags)) + b"".join(
        _INDEX.pack(tag.offset) + _encode_value(tag.key) + _encode_value(tag.value) + _encode_value(None)
        for tag in tags
    )


def tuning_tags(center_freq: float, sample_rate: float, time: float) -> dict[str, Value]:
    """A tuning in the tags that radios use. The time is whole seconds and a fraction."""
    seconds, fraction = divmod(max(0.0, float(time)), 1.0)
    return {"rx_freq": float(center_freq), "rx_rate": float(sample_rate), "rx_time": (int(seconds), fraction)}
