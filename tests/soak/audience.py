"""The soak's subscribers. Each checks every spectrum that it gets against float64."""

import json
import time

import numpy as np
import zmq

import sdrfft
from tests.inputs import float_levels

SIZE = 1024
AVERAGE = 2
# Of any bin's amplitude, in dBFS. The radio's noise is at -48 in a bin, and the worst error at 24 bits near -138.
LARGEST_ERROR_DB = -120.0
PATIENCE = 90.0  # seconds


class Listener:
    def __init__(self, name, radio, fail):
        self.name, self._radio, self._fail = name, radio, fail
        self.heard = {}  # by sequence: the first sample, and the frames
        self.next_sequence = self.next_sample = self.lost = 0
        self.worst_db = -200.0
        self.partials = {}
        self.stats = None

    def hear(self, header, power_db):
        sequence, first, count = header["sequence"], header["first_sample"], header["frames"] * SIZE
        if sequence < self.next_sequence or first < self.next_sample:
            self._fail(f"{self.name} got spectrum {sequence} out of order, or samples twice")
        if header["center_freq"] != self._radio.centre_of(first, count):
            self._fail(f"spectrum {sequence} spans a gap or a retune, or has the wrong centre")
        reference = float_levels(self._radio.samples(first, count), SIZE, average=AVERAGE)[0]
        error_db = 20 * np.log10(np.abs(10 ** (power_db / 20) - 10 ** (reference / 20)).max())
        if not error_db <= LARGEST_ERROR_DB:
            self._fail(f"spectrum {sequence} is wrong, by {error_db:.0f} dBFS")
        self.worst_db = max(self.worst_db, error_db)
        self.lost += sequence - self.next_sequence
        self.heard[sequence] = (first, header["frames"])
        self.next_sequence, self.next_sample, self.partials = sequence + 1, first + count, header["partials"]

    def follow(self, endpoint, count=None):
        """Listen to the end, or leave after `count` spectra."""
        with sdrfft.subscribe(endpoint, timeout=PATIENCE) as feed:
            for spectrum in feed:
                self.hear(vars(spectrum), spectrum.power_db)
                if len(self.heard) == count:
                    return
        self.stats = feed.stats

    def doze(self, context, endpoint, seconds, stop):
        """Stall for `seconds` at a time, and catch up in between, until `stop` is set. Then listen to the end."""
        with context.socket(zmq.SUB) as socket:
            socket.rcvhwm, socket.rcvbuf, socket.rcvtimeo = 1, 1 << 16, int(1000 * PATIENCE)
            socket.subscribe(b"")
            socket.connect(endpoint)
            awake_until = 0
            while True:
                topic, header, payload = socket.recv_multipart()
                if topic == b"end":
                    self.stats = json.loads(header)
                    return
                self.hear(json.loads(header), np.frombuffer(payload, "<f4"))
                if time.monotonic() > awake_until:
                    stop.wait(seconds)
                    awake_until = time.monotonic() + seconds / 4
