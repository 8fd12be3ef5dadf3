"""The loops over a frame's bytes, for a MicroPython with no Thumb assembler. They keep the rules of bpe.py."""

import micropython
from micropython import const

_FLAG = const(0x7E)
_ESCAPE = const(0x7D)
_CTRL_C = const(0x03)
_PIECE = const(1024)

# The fields of the state (framing.py)
_NEXT = const(0)
_HAVE = const(1)
_ESCAPED = const(2)
_ROOM = const(3)
_TAKEN = const(4)
_HELD = const(5)


@micropython.viper
def add_to_crc(crc: ptr32, data: ptr8, table: ptr32, count: int):
    """zlib's CRC-32, less its inversions. It stays in an array, since an integer so large would be allocated."""
    value = uint(crc[0])
    for n in range(count):
        value = uint(table[(int(value) ^ data[n]) & 0xFF]) ^ (value >> 8)
    crc[0] = value


@micropython.viper
def unescape(state: ptr32, chunk: ptr8, frame: ptr8, count: int) -> int:
    """Decode the chunk into the frame. Stop after a flag, and return 1 if there was one."""
    at = state[_NEXT]
    have = state[_HAVE]
    escaped = state[_ESCAPED]
    room = state[_ROOM]
    ended = 0
    while at < count and ended == 0:
        byte = chunk[at]
        at += 1
        if byte == _FLAG:
            ended = 1
            escaped = 0
        elif byte == _ESCAPE:
            escaped = 0x20
        elif have < room:
            frame[have] = byte ^ escaped
            have += 1
            escaped = 0
    state[_NEXT] = at
    state[_HAVE] = have
    state[_ESCAPED] = escaped
    return ended


@micropython.viper
def escape(state: ptr32, piece: ptr8, data: ptr8, count: int):
    """Add more of `data` to the piece, until that is full or `count` bytes are taken."""
    at = state[_TAKEN]
    held = state[_HELD]
    while at < count and held < _PIECE:
        byte = data[at]
        at += 1
        if byte == _FLAG or byte == _ESCAPE or byte == _CTRL_C:
            piece[held] = _ESCAPE
            held += 1
            byte ^= 0x20
        piece[held] = byte
        held += 1
    state[_TAKEN] = at
    state[_HELD] = held
