"""The board's framing, in viper and in Thumb code, against the host's, on an emulated Cortex-M0."""

import numpy as np
import pytest

from sdrfft.board import wire
from tests.firmware.native import Stream
from tests.firmware.test_thumb import firmware  # noqa: F401

# Every byte, and escapes on each side of the end of a piece that is read or written.
PAYLOADS = [b"", np.random.default_rng(0).bytes(3000), b"\x7e\x7d\x03" * 400]
PAYLOADS += [bytes(length) + b"\x7e" for length in range(1012, 1021)]


@pytest.fixture(params=["framing_viper", "framing_thumb"])
def line_of(request, monkeypatch, firmware):  # noqa: F811
    for name in ("add_to_crc", "escape", "unescape"):
        monkeypatch.setattr(firmware.framing, name, getattr(getattr(firmware, request.param), name))
    return lambda stream: firmware.framing.Line(stream, stream, 3000)


def test_it_writes_the_hosts_bytes(line_of):
    line = line_of(stream := Stream())
    for payload in PAYLOADS:
        line.begin(wire.PARTIAL, 9, len(payload))
        line.put(bytearray(payload + b"more"), len(payload))
        line.end()
    assert stream.written == b"".join(wire.Frame(wire.PARTIAL, 9, payload).encode() for payload in PAYLOADS)


def test_it_reads_the_hosts_bytes_and_refuses_too_many(line_of):
    line = line_of(Stream(b"".join(wire.Frame(wire.PARTIAL, 9, p).encode() for p in [bytes(3100), *PAYLOADS[:4]])))
    assert line.receive() == -1
    for payload in PAYLOADS[:4]:
        assert line.payload[: line.receive()] == payload
