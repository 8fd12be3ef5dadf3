"""The soak's radio: a GNU Radio ZeroMQ sink in real time, whose every sample can be made again from its index."""

import random
import time
from bisect import bisect_right

import numpy as np
import zmq

from tests.inputs import noise, quantize
from tests.sources.gnuradio_messages import double, message

RATE = 96_000  # more than a real board's link carries at 24 bits, so the run warns; the emulated one keeps up
_PERIOD = 1_000_003  # a prime, so that frames do not repeat
_CHUNKS_BETWEEN_BREAKS = 100


class Radio:
    def __init__(self, context, seed):
        self._random = random.Random(f"radio {seed}")
        tone = quantize(3000 * np.exp(2j * np.pi * 123_457 / _PERIOD * np.arange(_PERIOD)))
        self._table = noise(_PERIOD, -20, frames=1, seed=seed)[0] + tone
        self._socket = context.socket(zmq.PUSH)  # loses nothing by itself, so every gap is one of ours
        self._socket.sndtimeo = 60_000
        self.endpoint = f"tcp://127.0.0.1:{self._socket.bind_to_random_port('tcp://127.0.0.1')}"
        self.index = self.sent = self.missed = self.gaps = 0
        self._segments = [(0, 100e6)]  # where each unbroken stretch begins, and its centre: None for a gap

    def samples(self, first, count):
        return self._table.take(np.arange(first, first + count), axis=0, mode="wrap")

    def centre_of(self, first, count):
        """None unless all of these samples were sent, with no break among them."""
        begins, ends = (bisect_right(self._segments, at, key=lambda s: s[0]) for at in (first, first + count - 1))
        return self._segments[begins - 1][1] if begins == ends and first + count <= self.index else None

    def play(self, stop, last):
        """Send until `stop` is set. Then, after a gap, send `last` samples more."""
        with self._socket:
            self._send(1024)
            start = time.monotonic()
            while not stop.wait(max(0, start + self.index / RATE - time.monotonic())):
                self._send(self._random.randint(1, 8000))
                if self._random.randrange(_CHUNKS_BETWEEN_BREAKS) == 0:
                    self._random.choice([self._gap, self._retune])()
            self._gap()
            self._send(last)

    def _send(self, count):
        first, (begins, centre) = self.index, self._segments[-1]
        tags = [(first, "rx_freq", double(centre))] if first == begins else []
        self.index += count
        self.sent += count
        self._socket.send(message(first, self.samples(first, count).tobytes(), tags))

    def _gap(self):
        count = self._random.choice([1, 1024, self._random.randint(2, RATE // 4)])
        self._segments += [(self.index, None), (self.index + count, self._segments[-1][1])]
        self.index += count
        self.missed += count
        self.gaps += 1

    def _retune(self):
        self._segments.append((self.index, self._segments[-1][1] + 1e3))
