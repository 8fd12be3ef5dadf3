"""The node: a processor that answers a host on the serial line. docs/serial-protocol.md gives each byte."""

import gc
import struct
import sys
import time
from array import array

from micropython import const

# What a module keeps would otherwise land above the last one's garbage, and cut up the room that the buffers need.
for _module in ("bpe", "program", "processor", "bpe24", "processor24", "framing"):
    gc.collect()
    __import__(_module, globals(), None, (), 1)

# ruff: noqa: E402
from . import bpe, bpe24
from . import program as p
from .chip import IS_RP2040
from .framing import Line
from .processor import HAS_FAST_PATH, Processor, blank
from .processor24 import Processor24

VERSION = const(1)
MAX_POINTS = const(4096)
MAX_STAGES = const(256)
MAX_RADIX = const(32)

HELLO = const(0x48)  # "H". A reply's kind is the small letter.
CONFIGURE = const(0x43)  # "C"
CONFIGURE_24 = const(0x46)  # "F"
PARTIAL = const(0x50)  # "P"
BPE = const(0x42)  # "B"
COUNTERS = const(0x4E)  # "N"
QUIT = const(0x51)  # "Q"
ERROR = const(0x45)  # "E"
_REPLY = const(0x20)

DAMAGED = const(1)
UNKNOWN = const(2)
MALFORMED = const(3)
UNCONFIGURED = const(4)

_HAS_24_BITS = const(2)  # a feature in the hello
_NOISE_MS = const(250)  # so soon after other traffic, Ctrl-C is taken for noise on the line
_WRAP = const(0x1FFFFFFF)  # counters stay small integers, which need no heap


class Node:
    def __init__(self, reader, writer):
        self._processor = Processor(MAX_POINTS + 2, MAX_STAGES)  # the two are for the 24-bit table's last entry
        self._processor24 = Processor24(self._processor)  # at most one of the two has a plan
        self._line = Line(reader, writer, 6 * MAX_POINTS)
        self._reports = bytearray(4 * MAX_STAGES)
        self._handlers = {
            HELLO: self._hello,
            CONFIGURE: self._configure,
            CONFIGURE_24: self._configure,
            PARTIAL: self._partial,
            BPE: self._bpe,
            COUNTERS: self._counters,
            QUIT: self._quit,
        }
        self._requests = self._partials = self._damaged = self._refused = self._microseconds = 0
        self._sequence = 0
        self._serving = True

    def serve(self):
        """Say hello, and answer until told to quit, or until Ctrl-C on a quiet line."""
        self._hello(0)
        while self._serving:
            try:
                while self._serving:
                    self._answer(self._line.receive())
            except KeyboardInterrupt:
                if not 0 <= time.ticks_diff(time.ticks_ms(), self._line.last_used) < _NOISE_MS:
                    raise
            except EOFError:
                return

    def _answer(self, length):
        if length < 0:
            self._damaged = (self._damaged + 1) & _WRAP
            self._sequence = 0
            self._refuse(DAMAGED)
            return
        self._requests = (self._requests + 1) & _WRAP
        self._sequence = self._line.frame[1]
        handler = self._handlers.get(self._line.frame[0])
        error = handler(length) if handler else UNKNOWN
        if error:
            self._refused = (self._refused + 1) & _WRAP
            self._refuse(error)

    def _refuse(self, error):
        self._reports[0] = error
        self._reply(ERROR, self._reports, 1)

    def _reply(self, kind, data, count):
        self._line.begin(kind | _REPLY, self._sequence, count)
        self._line.put(data, count)
        self._line.end()

    def _hello(self, length):
        python = sys.implementation.version
        features = HAS_FAST_PATH | _HAS_24_BITS | IS_RP2040 << 7
        fields = (VERSION, features, MAX_POINTS, MAX_STAGES, MAX_RADIX, python[0], python[1], python[2])
        self._reply(HELLO, struct.pack("<BBHHBBBB", *fields), 10)

    def _configure(self, length):
        payload, kind = self._line.payload, self._line.frame[0]
        self._processor.size = self._processor24.size = 0
        size, count = struct.unpack_from("<HH", payload)
        processor, table = (self._processor, 4 * size) if kind == CONFIGURE else (self._processor24, size // 2 * 6 + 6)
        if not 1 <= size <= MAX_POINTS or count > MAX_STAGES or length != 4 + table + 5 * count:
            return MALFORMED
        try:
            stages = [struct.unpack_from("<BBBH", payload, 4 + table + 5 * n) for n in range(count)]
            processor.configure(size, stages)
        except ValueError:
            return MALFORMED
        if kind == CONFIGURE:
            bpe.select(processor.memory, payload, size, 0, 1, 1)  # the table starts one word in
            bpe.narrow(processor.memory, processor.coefficients, size)
        else:
            bpe24.unpack(processor.coefficients, payload, table // 6, 0, 2, 3)
        self._reply(kind, payload, 0)

    def _partial(self, length):
        narrow = self._processor.size
        processor, payload = self._processor if narrow else self._processor24, self._line.payload
        if not processor.size:
            return UNCONFIGURED
        if length != (4 if narrow else 6) * processor.size:
            return MALFORMED
        start = time.ticks_us()
        if narrow:
            processor.run(payload, payload)
        else:
            processor.run(payload)
        self._microseconds = time.ticks_diff(time.ticks_us(), start)
        self._partials = (self._partials + 1) & _WRAP
        rounded = processor.steps[(processor.count - 1) * p.FIELDS + p.LIMIT]
        if narrow:
            self._send_with_reports(length, rounded)
        elif rounded:
            bpe24.pack(processor.memory, payload, processor.size)
            self._reply(PARTIAL, payload, length)
        else:
            self._reply(PARTIAL, processor.memory, 8 * processor.size)

    def _send_with_reports(self, length, rounded):
        line, processor, reports = self._line, self._processor, self._reports
        steps, count = processor.steps, processor.count
        for n in range(count):
            at = n * p.FIELDS
            reports[4 * n], reports[4 * n + 1] = steps[at + p.SHIFT], steps[at + p.PEAK] != 0
            reports[4 * n + 2], reports[4 * n + 3] = steps[at + p.CUT] & 0xFF, steps[at + p.CUT] >> 8
        line.begin(PARTIAL | _REPLY, self._sequence, 4 * count + (length if rounded else 3 * length))
        line.put(reports, 4 * count)
        if rounded:
            bpe.narrow(processor.memory, line.payload, processor.size)
        else:
            line.put(processor.memory, 2 * length)
        line.put(line.payload, length)
        line.end()

    def _bpe(self, length):
        """One BPE operation is output 1 of a stage of one butterfly, which reads its coefficient memory in turn."""
        payload, memory = self._line.payload, self._processor.memory
        radix, shift = payload[0], payload[1]
        if length != 4 + 8 * radix or not 2 <= radix <= MAX_RADIX or shift > 30 or 0 < shift < 8:
            return MALFORMED
        table = array("h", struct.unpack_from("<" + "hh" * radix, payload, 4 + 4 * radix))
        if max(table) > 16384 or min(table) < -16384:
            return MALFORMED
        step, high = array("i", bytes(4 * p.FIELDS)), blank("h", 2 * radix)
        step[p.RADIX] = step[p.READ] = radix
        step[p.STRIDE] = step[p.GROUPS] = step[p.READ_PORT] = step[p.WRITE_PORT] = step[p.TURN] = 1
        bpe.select(memory, payload, radix, radix, 1, 1)
        bpe.stage(memory, table, high, step, 0, shift)
        output = [memory[n] if shift else (high[n] << 32) + (memory[n] & 0xFFFFFFFF) for n in (2, 3)]
        self._reply(BPE, struct.pack("<qq", *output), 16)

    def _counters(self, length):
        counts = (self._requests, self._partials, self._damaged, self._refused, self._microseconds)
        struct.pack_into("<5I", self._reports, 0, *counts)
        self._reply(COUNTERS, self._reports, 20)

    def _quit(self, length):
        self._reply(QUIT, self._reports, 0)
        self._serving = False


def serve():
    """Be a node on the USB serial port."""
    gc.collect()
    Node(sys.stdin.buffer, sys.stdout.buffer).serve()
