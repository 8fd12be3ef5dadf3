"""Boards among the block's nodes: the real firmware, emulated."""

import threading

import pytest

from sdrfft import SdrfftError, SdrfftWarning, SpectrumBlock
from sdrfft.board.node import Board
from tests.nodes.helpers import assert_same, band, columns, feed, holdings, nodes_of, spectra, until

FRAMES = 96
SAMPLES = band(FRAMES * 1024)


@pytest.fixture(scope="module")
def expected():
    return spectra(SAMPLES)[0]


def unplug(node):
    node._board.emulator.process.kill()


@pytest.mark.parametrize(
    ("workers", "boards", "shares"),
    [
        (0, 1, {"local": 3, "board0": 1}),
        (1, 2, {"worker0": 2, "board0": 1, "board1": 1}),
        (0, 4, {"local": 0, "board0": 1, "board1": 1, "board2": 1, "board3": 1}),
    ],
)
def test_a_board_computes_its_partial_of_every_frame(expected, workers, boards, shares):
    got, stats = spectra(SAMPLES, 30_000, workers=workers, boards=["emulated"] * boards)
    assert_same(got, expected)
    assert set(got["precision"]) == {24, 32}
    wide = int(got["frames"][got["precision"] == 32].sum())  # which boards decline
    host = next(iter(shares))
    assert stats["partials"] == {
        name: share * (FRAMES - wide) + 4 * wide * (name == host) for name, share in shares.items()
    }
    assert stats["partials_discarded"] >= 4 * wide


def test_boards_run_branches_that_differ():
    plan = {"split": ((2,), (), (4, 2), ()), "size": 512}
    assert_same(spectra(SAMPLES[:9000], boards=["emulated"] * 3, **plan)[0], spectra(SAMPLES[:9000], **plan)[0])


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"size": 65536, "workers": 1}, "too big.*split"),
        ({"size": 65536, "board_verify": True}, "too big.*split"),
        ({"split": ()}, "has no split: give it one"),
        ({"schedule": "frames"}, "use the schedule 'partials'"),
        ({"boards": ["emulated"] * 5}, "raise the split"),
        ({"boards": ["emulated", "/nowhere/tty"], "workers": 1}, "/nowhere/tty"),
    ],
)
def test_refusals_leave_nothing_running(settings, cure):
    children, descriptors = holdings()
    with pytest.raises(SdrfftError, match=cure):
        SpectrumBlock(**{"boards": ["emulated"], **settings})
    assert holdings()[0] <= children
    assert holdings()[1] <= descriptors


@pytest.mark.parametrize("workers", [0, 1])
def test_a_board_is_unplugged_and_comes_back(monkeypatch, expected, workers):
    plugged, reconnect = threading.Event(), Board.reconnect
    monkeypatch.setattr(Board, "reconnect", lambda board: plugged.is_set() and reconnect(board))
    with SpectrumBlock(workers=workers, boards=["emulated"]) as block:
        node = nodes_of(block).boards[0]
        parts = [block.push(SAMPLES[:16384]), block.wait()]
        unplug(node)
        with pytest.warns(SdrfftWarning, match="board0 was lost, and another node does its work"):
            parts += [block.push(SAMPLES[16384:65536]), block.wait()]
        assert block.stats["partials"]["board0"] == 16
        plugged.set()
        until(lambda: node.present)
        with pytest.warns(SdrfftWarning, match="board0 is back"):
            parts += feed(block, SAMPLES[65536:])
        assert_same(columns(parts), expected)
        assert (block.stats["partials"]["board0"], block.stats["board_losses"]) == (FRAMES - 48, 1)
        assert sum(block.stats["partials"].values()) == 4 * FRAMES


@pytest.mark.parametrize(("workers", "schedule"), [(0, "partials"), (2, "partials"), (1, "frames")])
def test_a_board_verifies(expected, workers, schedule):
    got, stats = spectra(SAMPLES, 20_000, workers=workers, schedule=schedule, boards=["emulated"], board_verify=True)
    assert_same(got, expected)
    assert stats["board_mismatches"] == 0
    assert stats["partials"].pop("board0") == 0 < stats["board_matches"] <= stats["partials_discarded"]
    assert sum(stats["partials"].values()) == 4 * FRAMES


def test_the_stream_does_not_wait_for_a_board_that_verifies(monkeypatch, expected):
    go_on, compute = threading.Event(), Board.compute
    with SpectrumBlock(boards=["emulated"], board_verify=True) as block:
        parts = [block.push(SAMPLES[:16384]), block.wait()]
        monkeypatch.setattr(Board, "compute", lambda *arguments: go_on.wait() and compute(*arguments))
        assert_same(columns(parts + feed(block, SAMPLES[16384:], 16384)), expected)
        assert block.stats["board_matches"] == 1
        go_on.set()
        until(lambda: block.stats["board_matches"] == 1 + 2 * 16)


@pytest.mark.parametrize("wrong", ["word", "exponent"])
def test_a_mismatch_is_counted_and_warned_of(monkeypatch, expected, wrong):
    compute = Board.compute

    def faulty(*arguments):
        result = compute(*arguments)
        (result.words[:, -1, 1] if wrong == "word" else result.scale["exponent"])[...] ^= 1
        return result

    monkeypatch.setattr(Board, "compute", faulty)
    with pytest.warns(SdrfftWarning, match="disagree.*sdrfft board check"):
        got, stats = spectra(SAMPLES, boards=["emulated"], board_verify=True)
    assert_same(got, expected)
    assert stats["board_matches"] == 0 < stats["board_mismatches"]


def test_a_board_that_verifies_is_unplugged(expected):
    with SpectrumBlock(boards=["emulated"], board_verify=True) as block:
        unplug(nodes_of(block).boards[0])
        with pytest.warns(SdrfftWarning, match="board0 was lost, and verifies nothing"):
            assert_same(columns(feed(block, SAMPLES)), expected)
