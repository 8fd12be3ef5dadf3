"""Spectra made by hand, and a subscriber that knows only pyzmq, json and numpy."""

import json
import socket
from contextlib import contextmanager

import numpy as np
import zmq

from sdrfft import Spectra


def levels(sequence, bins):
    """Levels that differ from bin to bin and from spectrum to spectrum."""
    return (-(np.asarray(sequence)[..., None] % 97) - np.arange(bins) % 64 / 4).astype(np.float32)


def make_spectra(first=0, count=1, size=64, **changes):
    sequence = np.arange(first, first + count)
    rate = changes.get("sample_rate", 2e6)
    fields = {
        "power_db": levels(sequence, size // 2 + 1 if changes.get("real") else size),
        "sequence": sequence,
        "first_sample": sequence * 16 * size,
        "time": sequence * 16 * size / rate,
        "frames": np.full(count, 16),
        "precision": np.full(count, 16),
        "floor_db": np.full(count, -110.5, np.float32),
        "spur_db": np.full(count, -95.25, np.float32),
        "clipped": np.zeros(count, int),
        "size": size,
        "sample_rate": rate,
        "center_freq": 100e6,
        "real": False,
        "unit": "dBFS",
        "samples_dropped": 0,
        "samples_missed": 0,
        "partials": {"local": 64},
    }
    return Spectra(**fields | changes)


def free_endpoint():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


@contextmanager
def plain_socket(endpoint, **options):
    with zmq.Context() as context, context.socket(zmq.SUB) as sock:
        for name, value in {"linger": 0, "rcvtimeo": 60_000, "subscribe": b"", **options}.items():
            setattr(sock, name, value)
        sock.connect(endpoint)
        yield sock


def read_to_end(sock):
    """The headers, the levels, and the stats of `end`."""
    headers, rows = [], []
    while True:
        topic, header, payload = sock.recv_multipart()
        if topic == b"end":
            assert payload == b""
            return headers, np.array(rows), json.loads(header)
        assert topic == b"spectrum"
        headers.append(json.loads(header))
        rows.append(np.frombuffer(payload, "<f4"))
