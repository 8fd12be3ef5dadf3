"""Frames on the serial line: delimited by 0x7E, with a CRC-32, and free of 0x03 so that Ctrl-C keeps its meaning.

The viper code keeps the rules at the top of bpe.py.
"""

import time
from array import array

import micropython
from micropython import const

from .processor import blank

try:
    from .framing_thumb import add_to_crc, escape, unescape
except SyntaxError:  # this MicroPython has no Thumb assembler
    from .framing_viper import add_to_crc, escape, unescape

HEADER = const(4)  # kind, sequence number, payload length
_CRC = const(4)
_CHUNK = const(256)  # the most that one read waits for
_PIECE = const(1024)  # each write costs a USB packet or more, so bytes are held until there are this many
_FLAG = const(0x7E)

# The fields of the state
_NEXT = const(0)  # the next byte of the chunk
_HAVE = const(1)  # bytes of the frame so far
_ESCAPED = const(2)
_ROOM = const(3)  # for the frame
_TAKEN = const(4)  # bytes of the data being sent
_HELD = const(5)  # bytes of the piece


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


class Line:
    """Both directions of the line. Nothing is allocated for a frame."""

    def __init__(self, reader, writer, largest):
        self._reader, self._writer = reader, writer
        self.frame = bytearray(HEADER + largest + _CRC + 1)  # a frame that fills it is too long
        self.payload = memoryview(self.frame)[HEADER:]
        self._in, self._out, self._header = bytearray(_CHUNK), bytearray(_PIECE + 1), bytearray(HEADER)
        self._filled = 0
        self._state = array("i", (0, 0, 0, len(self.frame), 0, 0))
        self._crc, self._table = array("H", (0, 0)), blank("I", 256)
        _crc_table(self._table)
        self.last_used = time.ticks_ms()

    def receive(self):
        """Wait for a frame, and return its payload's length, or -1 if it is damaged. EOFError ends the line."""
        state, frame, chunk = self._state, self.frame, self._in
        state[_HAVE] = 0
        filled = self._filled
        while not (unescape(state, chunk, frame, filled) and state[_HAVE]):
            if state[_NEXT] >= filled:
                # A read waits until it is full, so ask for no more than the frame is sure to have left.
                have = state[_HAVE]
                due = HEADER + _CRC + 1 - have + (frame[2] | frame[3] << 8 if have >= HEADER else 0)
                self._filled = state[_NEXT] = 0
                self._filled = filled = self._reader.readinto(chunk, _CHUNK if due > _CHUNK else due if due > 0 else 1)
                if not filled:
                    raise EOFError
                self.last_used = time.ticks_ms()
        have, length, crc = state[_HAVE], frame[2] | frame[3] << 8, self._crc
        if have != HEADER + length + _CRC or have == len(frame):
            return -1
        crc[0] = crc[1] = 0xFFFF
        add_to_crc(crc, frame, self._table, have)
        return length if crc[0] == 0x20E3 and crc[1] == 0xDEBB else -1  # that of any data with its own CRC

    def begin(self, kind, sequence, length):
        """Start a frame, whose payload follows through `put`."""
        header = self._header
        header[0], header[1] = kind, sequence
        header[2], header[3] = length & 0xFF, length >> 8
        self._crc[0] = self._crc[1] = 0xFFFF
        self._out[0], self._state[_HELD] = _FLAG, 1
        self.put(header, HEADER)

    def put(self, data, count):
        add_to_crc(self._crc, data, self._table, count)
        self._write(data, count)

    def end(self):
        self._crc[0] ^= 0xFFFF
        self._crc[1] ^= 0xFFFF
        self._write(self._crc, _CRC)
        self._out[self._state[_HELD]] = _FLAG
        self.last_used = time.ticks_ms()
        self._writer.write(self._out, self._state[_HELD] + 1)

    def _write(self, data, count):
        state = self._state
        state[_TAKEN] = 0
        while state[_TAKEN] < count:
            escape(state, self._out, data, count)
            if state[_HELD] >= _PIECE:
                self._writer.write(self._out, state[_HELD])
                state[_HELD] = 0
