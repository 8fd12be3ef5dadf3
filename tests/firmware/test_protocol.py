"""Version 1 of the serial protocol: its bytes, and both ends' parsers on anything else."""

import struct
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from sdrfft.board import wire
from sdrfft.board.emulator import SERVE, Emulator
from sdrfft.board.node import Board
from sdrfft.board.program import configuration, read_partials
from sdrfft.transform.plan import Plan
from tests.firmware.cases import assert_model, branch_of, converse
from tests.firmware.native import PACKAGE, Checked, Firmware
from tests.firmware.protocol import (
    BRANCHES,
    BRANCHES_24,
    check_host,
    check_node,
    host_seeds,
    node_seeds,
    requests_for,
    samples_for,
)
from tests.firmware.rigs import need_micropython

FIRMWARE = Firmware(Checked())


def conversation(file):
    """Lines of a name, the request and the reply. They must never change."""
    lines = map(str.split, Path(__file__).with_name(file).read_text().splitlines())
    return {name: (bytes.fromhex(request), bytes.fromhex(reply)) for name, request, reply in lines}


GOLDEN, GOLDEN_24 = conversation("serial_v1.txt"), conversation("serial_v1_24.txt")
# MicroPython's version and the time taken are not the protocol's to fix.
VARYING = {"hello": 7, "counters": 16}


@pytest.mark.parametrize("golden", [GOLDEN, GOLDEN_24], ids=["16", "24"])
def test_the_node_answers_with_the_golden_bytes(golden):
    need_micropython()
    code = f"sys.stdin.read(1); {SERVE}; print('REPL'); input()"
    with closing(Emulator(code)) as node, serial.Serial(node.port, timeout=30) as line:

        def read_frame():
            return line.read_until(b"\x7e") + line.read_until(b"\x7e")

        line.write(b"!")  # only now may it start: opening the port would discard its greeting
        assert read_frame()[:6] == b"\x7eh\x00\x0a\x00\x01"
        for name, (request, reply) in golden.items():
            line.write(request)
            got = read_frame()
            if name in VARYING:
                got, reply = (wire.Decoder().feed(frame)[0].payload[: VARYING[name]] for frame in (got, reply))
            if name == "hello" and golden is GOLDEN:  # from before 24 bits were a feature
                reply = reply[:1] + bytes([reply[1] | 2]) + reply[2:]
            assert got == reply, name
        assert line.read(4) == b"REPL"


@pytest.mark.parametrize(("golden", "branches"), [(GOLDEN, BRANCHES), (GOLDEN_24, BRANCHES_24)], ids=["16", "24"])
def test_the_host_sends_and_reads_the_golden_bytes(monkeypatch, golden, branches):
    need_micropython()
    sent = []
    write = serial.Serial.write
    monkeypatch.setattr(serial.Serial, "write", lambda line, data: sent.append(data) or write(line, data))
    with Board("emulated", timeout=30) as board:
        sent.clear()
        for n, branch in enumerate(branches):
            board.compute(branch, samples_for(branch))
            (reply,) = wire.Decoder().feed(golden[f"partial-{n}"][1])
            assert_model(branch, samples_for(branch), read_partials(branch, [reply.payload]))
        board.bpe(np.array([[3, 0x7D7E], [-32768, 5]]), np.array([[16384, 0], [11585, -11585]]), 14)
        board.counters()
    assert sent == [request for request, _ in golden.values()][: 2 * len(branches) + 2]
    hello = wire.Hello.parse(wire.Decoder().feed(golden["hello"][1])[0].payload)
    assert (hello.max_points, hello.precisions) == (4096, (16,) if golden is GOLDEN else (16, 24))


def test_a_frame_is_as_documented():
    body = b"P\x03\x02\x00\x7e\x7d"
    assert wire.Frame(wire.PARTIAL, 3, b"\x7e\x7d").encode() == (
        b"\x7eP\x7d\x23\x02\x00\x7d\x5e\x7d\x5d" + struct.pack("<I", zlib.crc32(body)) + b"\x7e"
    )
    page = (PACKAGE.parents[1] / "docs" / "serial-protocol.md").read_text()
    assert all(frame.hex(" ") in page for name in ("hello", "bpe", "quit") for frame in GOLDEN[name])


@given(st.binary(max_size=600))
def test_no_frame_holds_ctrl_c(payload):
    assert 3 not in wire.Frame(3, 3, payload + b"\3").encode()


def mutations(seeds):
    def mutate(seed, edits):
        data = bytearray(seed)
        for at, gone, new in edits:
            data[at % (len(data) + 1) : at % (len(data) + 1) + gone] = new
        return bytes(data)

    swap = st.tuples(st.integers(0, 999), st.just(1), st.binary(min_size=1, max_size=1))
    edit = st.tuples(st.integers(0, 999), st.integers(0, 2), st.binary(max_size=2))
    return st.builds(mutate, st.sampled_from(seeds), st.lists(swap | edit, max_size=4)) | st.binary(max_size=300)


@given(mutations(node_seeds()))
def test_the_node_survives_any_bytes(data):
    check_node(FIRMWARE, data)


@given(mutations(host_seeds(FIRMWARE)))
def test_the_host_survives_any_bytes(data):
    check_host(data)


def test_every_flipped_bit_is_seen_at_both_ends():
    request = wire.Frame(wire.COUNTERS, 3, b"\x7e").encode()
    flipped = [
        request[:at] + bytes([request[at] ^ 1 << bit]) + request[at + 1 :] + b"\x7e"
        for at in range(1, len(request) - 1)
        for bit in range(8)
    ]
    assert not any(wire.Decoder().feed(b"".join(flipped)))
    assert {(reply.kind, reply.payload) for reply in converse(FIRMWARE, b"".join(flipped))} == {(wire.ERROR, b"\1")}


def test_endless_noise_takes_no_memory():
    decoder = wire.Decoder()
    for _ in range(100):
        assert decoder.feed(bytes(100_000)) == []
    assert len(decoder._pending) < 200_000
    replies = converse(FIRMWARE, bytes(40_000) + wire.Frame(wire.HELLO, 1).encode())
    assert [reply.kind for reply in replies] == [*b"eh"]


def plan_of(size, *stages):
    return struct.pack("<HH", size, len(stages)) + bytes(4 * size) + b"".join(struct.pack("<BBBH", *s) for s in stages)


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        configuration(branch_of(Plan(64)))[1][:-1],
        plan_of(0),
        plan_of(4),
        plan_of(4, (0, 3, 255, 32767)),
        plan_of(4, (0, 0, 255, 32767)),
        plan_of(4, (0, 1, 255, 32767)),
        plan_of(1, (2, 1, 255, 32767), (0, 1, 255, 32767)),
        plan_of(4, (3, 4, 255, 32767)),
        plan_of(4, (0, 4, 9, 32767)),
        plan_of(4, (0, 4, 255, 1)),
        plan_of(4, (0, 4, 255, 32767), (0, 4, 255, 32767)),
        plan_of(4, (0, 2, 255, 0), (0, 2, 255, 32767)),
        plan_of(4, (0, 2, 255, 32767), (2, 2, 255, 32767)),
        plan_of(4097, (0, 17, 255, 32767)),
    ],
    ids=lambda payload: payload[-10:].hex(),
)
def test_a_bad_plan_is_refused_and_unsets_the_last(payload):
    configure, partial = requests_for(BRANCHES[0])
    replies = converse(FIRMWARE, [configure, (wire.CONFIGURE, payload), partial])
    assert [(reply.kind, reply.payload) for reply in replies[1:]] == [(wire.ERROR, b"\3"), (wire.ERROR, b"\4")]


@pytest.mark.parametrize("stage", [(0, 4, 255, 32767), (0, 4, 1, 32767), (0, 3, 0, 32767), (0, 4, 0)], ids=str)
@pytest.mark.parametrize("earlier", [BRANCHES[0], BRANCHES_24[0]], ids=["16", "24"])
def test_a_bad_plan_of_24_bits_is_refused_and_unsets_the_last(stage, earlier):
    configure, partial = requests_for(earlier)
    payload = struct.pack("<HH18x", 4, 1) + struct.pack("<BBBH"[: 1 + len(stage)], *stage)
    replies = converse(FIRMWARE, [configure, (wire.CONFIGURE_24, payload), partial])
    assert [(reply.kind, reply.payload) for reply in replies[1:]] == [(wire.ERROR, b"\3"), (wire.ERROR, b"\4")]


def test_a_partial_dft_has_the_width_of_the_last_plan():
    (configure, partial), (configure_24, partial_24) = requests_for(BRANCHES[0]), requests_for(BRANCHES_24[0])
    talk = [configure, partial, partial_24, configure_24, partial, partial_24, configure, partial]
    replies = converse(FIRMWARE, talk)
    assert bytes(reply.kind for reply in replies) == b"cpefepcp" and replies[1] == replies[-1]
