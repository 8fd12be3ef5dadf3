"""What must hold for any bytes at either end of the serial line. Property tests and fuzz targets share it."""

import contextlib

import numpy as np

from sdrfft.board import wire
from sdrfft.board.program import configuration, pack, read_partials
from sdrfft.transform.plan import Plan
from tests.firmware.cases import assert_model, branch_of, converse

BRANCHES = [
    branch_of(plan)
    for plan in (Plan(32), Plan(24, split=(2, 3), decimation="dif", scaling="fixed"), Plan(6, split=()), Plan(4))
]
BRANCHES_24 = [
    branch_of(Plan(size, precision=24, **more))
    for size, more in [(32, {}), (24, {"split": (2, 3), "decimation": "dif"}), (8, {"split": ()})]
]


def samples_for(branch):
    return (np.arange(2 * branch.size) * 7919 % 40001 - 20000).astype("<i2").reshape(1, -1, 2)


def requests_for(branch):
    return [configuration(branch), (wire.PARTIAL, pack(branch, samples_for(branch)))]


def check_node(firmware, data):
    """The node takes `data` as line noise, and as requests with good CRCs. It answers in frames, and recovers."""
    framed = [(piece[0], piece[1:]) for piece in data.split(b"\xc0\xde")[:4] if piece and piece[0] != wire.QUIT]
    line = b"".join(wire.Frame(kind, 5, payload[:2000]).encode() for kind, payload in framed)
    last = b"".join(wire.Frame(kind, 6, payload).encode() for kind, payload in requests_for(BRANCHES[0]))
    replies = converse(firmware, line + data.replace(b"Q", b"") + wire.FILLER + last)
    assert None not in replies
    for (kind, _), reply in zip(framed, replies, strict=False):
        assert reply.sequence == 5 and reply.kind in (wire.reply_to(kind), wire.ERROR)
    assert (replies[-1].kind, replies[-1].sequence) == (wire.reply_to(wire.PARTIAL), 6)
    try:
        assert_model(BRANCHES[0], samples_for(BRANCHES[0]), read_partials(BRANCHES[0], [replies[-1].payload]))
    except wire.BadReply as error:  # which the fuzz harness would take for a refusal
        raise AssertionError(error) from error


def check_host(data):
    """The host's decoder is the same in any chunks, and recovers. Its parsers take a payload or refuse it."""
    good = wire.Frame(wire.reply_to(wire.PARTIAL), 9, data[:60000])
    line, decoder, step = data + good.encode(), wire.Decoder(), 1 + len(data) // 7
    frames = wire.Decoder().feed(line)
    assert frames[-1] == good
    assert frames == [frame for at in range(0, len(line), step) for frame in decoder.feed(line[at : at + step])]
    for parse in (wire.Hello.parse, wire.Counters.parse):
        with contextlib.suppress(wire.BadReply):
            parse(data)
    for branch in BRANCHES + BRANCHES_24:
        with contextlib.suppress(wire.BadReply):
            partial = read_partials(branch, [data])
            assert partial.words.shape == (1, branch.size, 2) and np.isfinite(partial.scale["noise"]).all()


def node_seeds():
    extra = [(wire.HELLO, b""), (wire.COUNTERS, b""), (wire.BPE, b"\2\x0e\0\0" + bytes(range(16)))]
    talks = [*map(requests_for, BRANCHES + BRANCHES_24), extra]
    framed = [b"\xc0\xde".join(bytes([kind]) + payload for kind, payload in talk) for talk in talks]
    return framed + [b"".join(wire.Frame(kind, 1, payload).encode() for kind, payload in talk) for talk in talks]


def host_seeds(firmware):
    replies = [converse(firmware, requests_for(branch))[-1] for branch in BRANCHES + BRANCHES_24]
    return [reply.payload for reply in replies] + [reply.encode() for reply in replies]
