"""The sensor as a source for a host on the serial line. docs/serial-protocol.md gives each byte."""

import gc
import select
import struct
import sys
import time
from array import array

from micropython import const

from .framing import Line
from .sensor import CLOCK, FRAMES, HOLDS, Sensor

VERSION = const(1)

DESCRIBE = const(0x44)  # "D". A reply's kind is the small letter.
SET_UP = const(0x57)  # "W"
START = const(0x53)  # "S"
QUIT = const(0x51)  # "Q"
REPORT = const(0x52)  # "R"
ALIVE = const(0x41)  # "A"
END = const(0x58)  # "X"
ERROR = const(0x45)  # "E"
_REPLY = const(0x20)
_FLAG = const(0x7E)

DAMAGED = const(1)
UNKNOWN = const(2)
MALFORMED = const(3)
UNCONFIGURED = const(4)
NO_MEMORY = const(16)
NO_ADC = const(17)

LEASE_MS = 5000  # a host that is silent for this long has died
_LISTEN_MS = const(10)
_WRAP = const(0x3FFFFFFF)
_SETTINGS = const(10)  # bytes before the window


class Server:
    def __init__(self, reader, writer):
        self._reader = reader
        self._line = Line(reader, writer, _SETTINGS + 2 * 4096)
        self._poll = select.poll()
        self._poll.register(reader, select.POLLIN)
        self._byte, self._head = bytearray(1), array("I", (0, 0))
        self._handlers = {DESCRIBE: self._describe, SET_UP: self._set_up, START: self._start, QUIT: self._quit}
        self._sensor = None
        self._sequence = self._heard = self._listened = 0
        self._serving = True

    def serve(self):
        """Answer until told to quit, until the host dies during a stream, or until Ctrl-C."""
        self._describe(0)
        while self._serving:
            length = self._line.receive()
            self._sequence = self._line.frame[1] if length >= 0 else 0
            handler = self._handlers.get(self._line.frame[0])
            error = DAMAGED if length < 0 else handler(length) if handler else UNKNOWN
            if error:
                self._reply(ERROR, bytes([error]))

    def _reply(self, kind, payload=b""):
        self._line.begin(kind | _REPLY, self._sequence, len(payload))
        self._line.put(payload, len(payload))
        self._line.end()

    def _describe(self, length):
        self._reply(DESCRIBE, bytes([VERSION]))

    def _quit(self, length):
        self._reply(QUIT)
        self._serving = False

    def _set_up(self, length):
        payload, self._sensor, self._counts = self._line.payload, None, None
        gc.collect()
        period, size, piece, pin, hold = struct.unpack_from("<IHHBB", payload)
        if length != _SETTINGS + 2 * size or not period or hold >= len(HOLDS):
            return MALFORMED
        try:
            window = array("h", bytes(payload[_SETTINGS:length]))
            self._sensor = Sensor(size, CLOCK / period, window, piece, HOLDS[hold], pin)
        except ValueError:
            return MALFORMED
        except MemoryError:
            return NO_MEMORY
        self._counts = memoryview(self._sensor.integrator.tally)[1:]  # all but the frames
        self._reply(SET_UP)

    def _start(self, length):
        if length != 16:
            return MALFORMED
        if not self._sensor:
            return UNCONFIGURED
        average, limit = struct.unpack_from("<QQ", self._line.payload)
        gc.collect()
        try:
            with self._sensor as sensor:
                self._reply(START)
                self._stream(sensor, average, limit)
        except OSError:
            return NO_ADC
        self._reply(END, struct.pack("<I", sensor.next_frame & _WRAP))

    def _stream(self, sensor, average, limit):
        """Spectra of `average` frames, in pieces of `sensor.average` at most, up to frame `limit`. 0 is no end."""
        tally, left, end = sensor.integrator.tally, 0, 0
        self._heard = self._listened = time.ticks_ms()
        going = True
        while going and not 0 < limit <= sensor.next_frame:
            first = sensor.next_frame - tally[FRAMES]
            if not left or first != end:  # a spectrum starts afresh after dropped frames
                left, end = average or sensor.average, first
            frames = min(sensor.average, left, limit - first if limit else left)
            due, going = sensor.advance(frames), self._listen()
            if due or (tally[FRAMES] and not going):
                self._report(sensor)
                left, end = left - sensor.frames, sensor.next_frame

    def _listen(self):
        """Whether to go on. The host sends flags to show that it lives, and any other byte to stop the stream."""
        now = time.ticks_ms()
        if time.ticks_diff(now, self._listened) < _LISTEN_MS:
            return True
        self._listened = now
        while self._is_readable():
            if not self._reader.readinto(self._byte):
                raise EOFError
            if self._byte[0] != _FLAG:
                return False
            self._heard = now
        if self._heard == now:
            self._reply(ALIVE)  # a frame, since the REPL would echo a flag too
        self._serving = time.ticks_diff(now, self._heard) < LEASE_MS
        return self._serving

    def _is_readable(self):
        for _ in self._poll.ipoll(0):
            return True
        return False

    def _report(self, sensor):
        line, head, power = self._line, self._head, sensor.finish()
        head[0], head[1] = sensor.first_frame & _WRAP, sensor.frames
        line.begin(REPORT | _REPLY, self._sequence, 20 + 4 * sensor.bins)
        line.put(head, 8)
        line.put(self._counts, 12)
        line.put(power, 4 * sensor.bins)
        line.end()


def serve():
    """Be a sensor on the USB serial port."""
    gc.collect()
    Server(sys.stdin.buffer, sys.stdout.buffer).serve()
