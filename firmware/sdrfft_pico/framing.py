"""Frames on the serial line: delimited by 0x7E, with a CRC-32, and free of 0x03 so that Ctrl-C keeps its meaning.

The viper code keeps the rules at the top of bpe.py.
"""

import time
from array import array

import micropython
from micropython import const

from .processor import blank

HEADER = const(4)  # kind, sequence number, payload length
_CRC = const(4)
_CHUNK = const(256)  # the most that one read waits for
_FLAG = const(0x7E)
_ESCAPE = const(0x7D)
_CTRL_C = const(0x03)

# The decoder's state
_NEXT = const(0)  # the next byte of the chunk
_HAVE = const(1)  # bytes of the frame so far
_ESCAPED = const(2)


@micropython.viper
def _crc_table(table: ptr32):
    polynomial = (uint(0xEDB8) << 16) | uint(0x8320)
    value = uint(0)
    for n in range(256):
        value = uint(n)
        for _ in range(8):
            if int(value) & 1:
                value = (value >> 1) ^ polynomial
            else:
                value >>= 1
        table[n] = value


@micropython.viper
def _add_to_crc(crc: ptr32, data: ptr8, table: ptr32, count: int):
    """zlib's CRC-32, less its inversions. It stays in an array, since an integer so large would be allocated."""
    value = uint(crc[0])
    for n in range(count):
        value = uint(table[(int(value) ^ data[n]) & 0xFF]) ^ (value >> 8)
    crc[0] = value


@micropython.viper
def _unescape(state: ptr32, chunk: ptr8, frame: ptr8, count: int, room: int) -> int:
    """Decode the chunk into the frame. Stop after a flag, and return 1 if there was one."""
    at = state[_NEXT]
    have = state[_HAVE]
    escaped = state[_ESCAPED]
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
def _escape(chunk: ptr8, data: ptr8, held: int, start: int, stop: int) -> int:
    """Add part of `data` to the bytes that the chunk holds, and return their new count."""
    count = held
    for n in range(start, stop):
        byte = data[n]
        if byte == _FLAG or byte == _ESCAPE or byte == _CTRL_C:
            chunk[count] = _ESCAPE
            count += 1
            byte ^= 0x20
        chunk[count] = byte
        count += 1
    return count


class Line:
    """Both directions of the line. Nothing is allocated for a frame."""

    def __init__(self, reader, writer, largest):
        self._reader, self._writer = reader, writer
        self.frame = bytearray(HEADER + largest + _CRC + 1)  # a frame that fills it is too long
        self.payload = memoryview(self.frame)[HEADER:]
        self._in, self._out, self._header = bytearray(_CHUNK), bytearray(3 * _CHUNK), bytearray(HEADER)
        self._filled = self._held = 0
        self._state, self._crc, self._table = array("i", (0, 0, 0)), array("H", (0, 0)), blank("I", 256)
        _crc_table(self._table)
        self.last_used = time.ticks_ms()

    def receive(self):
        """Wait for a frame, and return its payload's length, or -1 if it is damaged. EOFError ends the line."""
        state, frame = self._state, self.frame
        state[_HAVE] = 0
        while True:
            if state[_NEXT] >= self._filled:
                self._read()
            if _unescape(state, self._in, frame, self._filled, len(frame)) and state[_HAVE]:
                length = frame[2] | frame[3] << 8
                if state[_HAVE] != HEADER + length + _CRC or state[_HAVE] == len(frame):
                    return -1
                crc = self._crc
                crc[0] = crc[1] = 0xFFFF
                _add_to_crc(crc, frame, self._table, state[_HAVE])
                return length if crc[0] == 0x20E3 and crc[1] == 0xDEBB else -1  # that of any data with its own CRC

    def _read(self):
        """A read waits until it is full, so ask for no more than the frame is sure to have left."""
        have, frame = self._state[_HAVE], self.frame
        due = HEADER + _CRC + 1 - have + (frame[2] | frame[3] << 8 if have >= HEADER else 0)
        self._filled = self._state[_NEXT] = 0
        self._filled = self._reader.readinto(self._in, max(1, min(due, _CHUNK)))
        if not self._filled:
            raise EOFError
        self.last_used = time.ticks_ms()

    def begin(self, kind, sequence, length):
        """Start a frame, whose payload follows through `put`."""
        header = self._header
        header[0], header[1] = kind, sequence
        header[2], header[3] = length & 0xFF, length >> 8
        self._crc[0] = self._crc[1] = 0xFFFF
        self._out[0], self._held = _FLAG, 1
        self.put(header, HEADER)

    def put(self, data, count):
        _add_to_crc(self._crc, data, self._table, count)
        self._write(data, count)

    def end(self):
        self._crc[0] ^= 0xFFFF
        self._crc[1] ^= 0xFFFF
        self._write(self._crc, _CRC)
        self._out[self._held] = _FLAG
        self.last_used = time.ticks_ms()
        self._writer.write(self._out, self._held + 1)

    def _write(self, data, count):
        """Each write costs a USB packet or more, so small pieces are held."""
        for start in range(0, count, _CHUNK):
            self._held = _escape(self._out, data, self._held, start, min(start + _CHUNK, count))
            if self._held >= _CHUNK:
                self._writer.write(self._out, self._held)
                self._held = 0
