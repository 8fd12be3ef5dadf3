"""The host's side of a board, against the real firmware on real MicroPython, through pyserial."""

import errno
import os
import select
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import psutil
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from sdrfft._errors import SdrfftError, UsageError
from sdrfft.board import wire
from sdrfft.board.check import corner_frames, random_frames
from sdrfft.board.emulator import SERVE, Emulator
from sdrfft.board.errors import BoardLost
from sdrfft.board.link import Link
from sdrfft.board.node import Board
from sdrfft.board.ports import firmware_folder
from sdrfft.transform.plan import Plan, root_of
from tests.firmware.cases import assert_model, branch_of
from tests.firmware.rigs import Cable, need_micropython, on_micropython, repl, terminal
from tests.nodes.helpers import is_gone, until

BRANCH = branch_of(Plan(1024))
WORDS = random_frames(BRANCH, 3, np.random.default_rng(0))
# So that a busy machine does not make the line seem quiet.
STILL_CLOCK = """
import sdrfft_pico.node
class Clock:
    def ticks_ms(): return 0
    def ticks_diff(a, b): return 0
sdrfft_pico.node.time = Clock
"""


@pytest.fixture(scope="module")
def shared():
    need_micropython()
    with Board("emulated") as board:
        yield board


@pytest.fixture
def board():
    need_micropython()
    with Board("emulated", timeout=0.25) as board:
        yield board


@pytest.fixture
def drive(tmp_path):
    shutil.copytree(firmware_folder() / "sdrfft_pico", tmp_path / "lib" / "sdrfft_pico")
    return tmp_path


def assert_works(board):
    assert_model(BRANCH, WORDS, board.compute(BRANCH, WORDS))


@st.composite
def plans(draw):
    ratios = st.sampled_from([2, 3, 4, 4, 5, 8])
    split = draw(st.lists(ratios, max_size=2))
    size = int(np.prod(split + draw(st.lists(st.sampled_from([2, 3, 4, 4, 7, 16]), min_size=1, max_size=2))))
    if len(split) == 2 and draw(st.booleans()):  # branches that differ
        split = [draw(st.sampled_from([(), (split[1],)])) for _ in range(split[0])]
    choices = {"radix": [2, 3, 4, 8, 16, 32], "decimation": ["dit", "dif"], "scaling": ["block", "block", "fixed"]}
    choices["precision"] = [16, 24]
    return Plan(size, split=tuple(split), **{name: draw(st.sampled_from(values)) for name, values in choices.items()})


@given(plans())
def test_any_plan_gives_the_models_bits(shared, plan):
    root = root_of(plan)
    for branch in dict.fromkeys([*root.children, *[root] * (plan.size <= 512)]):
        words = np.concatenate([corner_frames(branch), random_frames(branch, 3, np.random.default_rng(plan.size))])
        assert_model(branch, words, shared.compute(branch, words))


@pytest.mark.parametrize("precision", [16, 24])
@pytest.mark.parametrize(
    "plan", [Plan(16384), Plan(16384, split=(4, 4, 4, 4)), Plan(4096, radix=32, split=())], ids=str
)
def test_4096_points_fit(shared, plan, precision):
    branch = branch_of(replace(plan, precision=precision))
    words = random_frames(branch, 2, np.random.default_rng(1))
    assert branch.size == 4096
    assert_model(branch, words, shared.compute(branch, words))


def test_saturation_is_counted(shared):
    branch = branch_of(Plan(256, scaling=(0, 0, 1, 0)))
    got = shared.compute(branch, corner_frames(branch))
    assert_model(branch, corner_frames(branch), got)
    assert got.scale["saturated"].any()


@pytest.mark.parametrize("precision", [16, 24])
def test_no_frames(shared, precision):
    assert shared.compute(branch_of(Plan(1024, precision=precision)), WORDS[:0]).words.shape == (0, 256, 2)


@pytest.mark.parametrize(
    ("plan", "cure"),
    [
        (Plan(1024, precision=32), "16 or 24 bits: use one of those or --precision auto"),
        (Plan(32768), "8192 points is too big.*holds 4096.*--split"),
        (Plan(1024, split=(2,) * 9), "511 stages.*fewer levels"),
    ],
)
def test_what_does_not_fit_is_refused(shared, plan, cure):
    with pytest.raises(UsageError, match=cure):
        shared.configure(branch_of(plan))
    assert_works(shared)


def test_a_bpe_operation_rounds_ties_to_even(shared):
    one = np.array([[16384, 0], [0, 0]])
    for x, rounded in [((1, 3), (0, 2)), ((-1, -3), (0, -2)), ((5, -5), (2, -2))]:
        assert shared.bpe(np.array([x, (9, 9)]), one, 15) == rounded
    assert shared.bpe(np.array([[3, 4], [5, 6]]), np.array([[1, 2], [-7, 8]])) == (-88, 8)


def test_the_next_request_is_begun_before_a_reply_is_read(shared, monkeypatch):
    """But never ended, and by no more than the board's input ring holds."""
    sent, write = [], Link._write
    monkeypatch.setattr(Link, "_write", lambda link, data: sent.append(data) or write(link, data))
    for size in (16, 1024):
        branch = branch_of(Plan(size))
        shared.configure(branch)
        sent.clear()
        words = random_frames(branch, 3, np.random.default_rng(0))
        assert_model(branch, words, shared.compute(branch, words))
        ends = [[len(part) for part in data.split(wire.FLAG * 2)[1:]] for data in sent]
        assert [len(wire.Decoder().feed(b"".join(sent[:n]))) for n in (1, 2, 3)] == [1, 2, 3]
        assert all(min(4 * branch.size, 511) <= ahead <= 511 for (ahead,) in ends[:2]) and ends[2:] == [[]]


def test_counters():
    need_micropython()
    with Board("emulated", timeout=30) as board:
        assert_works(board)
        counters = board.counters()
    assert (counters.requests, counters.partials, counters.damaged, counters.refused) == (6, 3, 0, 0)
    assert counters.microseconds > 0


@pytest.mark.parametrize("faults", [["flip"], ["drop"], ["insert"], ["flip", "drop", "insert"]], ids="+".join)
def test_a_noisy_line_changes_no_bit(faults):
    words = random_frames(BRANCH, 40, np.random.default_rng(2))
    with closing(Cable()) as cable, Board(cable.port, timeout=0.2) as board:
        cable.faults, cable.rate = faults, 1 / 4000
        assert_model(BRANCH, words, board.compute(BRANCH, words))
        cable.faults = ()
        assert cable.count >= 10 and board.retries >= 10 and board.counters().damaged >= 3


def test_a_hopeless_line_is_named():
    with closing(Cable()) as cable, Board(cable.port, timeout=0.2) as board:
        cable.faults, cable.rate = ["flip"], 1 / 100
        with pytest.raises(BoardLost, match=r"another cable|no longer answers"):
            board.compute(BRANCH, WORDS)


@pytest.mark.parametrize("sent", [1, 3, 5, 300, -1])
def test_a_new_host_follows_one_that_died_in_a_frame(sent):
    with closing(Cable()) as cable:
        with serial.Serial(cable.port) as dying:
            dying.write(wire.Frame(wire.PARTIAL, 7, WORDS[0].tobytes()).encode()[:sent])
        with Board(cable.port) as board:
            assert_works(board)


def test_an_unplugged_board_is_lost_and_taken_back(board):
    assert_works(board)
    board.emulator.process.kill()
    with pytest.raises(BoardLost, match="unplugged"):
        board.compute(BRANCH, WORDS)
    with pytest.raises(BoardLost, match="not connected"):
        board.compute(BRANCH, WORDS)
    assert board.reconnect()
    assert_works(board)


def test_an_absent_board_is_not_taken_back_until_it_returns(tmp_path):
    port = tmp_path / "ttyACM0"
    with closing(Cable()) as cable:
        port.symlink_to(cable.port)
        board = Board(port)
    port.unlink()
    with pytest.raises(BoardLost, match="unplugged"):
        board.compute(BRANCH, WORDS)
    assert not board.reconnect()
    with closing(Cable()) as cable, board:
        port.symlink_to(cable.port)
        assert board.reconnect()
        assert_works(board)


def test_a_time_out_is_retried(board):
    process = board.emulator.process
    process.send_signal(signal.SIGSTOP)

    def resume():
        until(lambda: board.retries)
        process.send_signal(signal.SIGCONT)

    threading.Thread(target=resume, daemon=True).start()
    assert_works(board)


def test_a_board_that_hangs_is_lost(board):
    board.emulator.process.send_signal(signal.SIGSTOP)
    with pytest.raises(BoardLost, match="no longer answers"):
        board.compute(BRANCH, WORDS)


def test_an_emulator_that_greets_before_its_port_is_open():
    need_micropython()
    with closing(Emulator()) as node:
        select.select([node._near], [], [])
        link = Link(node.port, "port")
        assert wire.Hello.parse(link.start(starting=True)).max_points == 4096
        link.close(quit=False)


def test_closing_twice_leaves_nothing():
    need_micropython()
    before = psutil.Process().num_fds()
    board = Board("emulated")
    process = board.emulator.process
    board.close()
    board.close()
    assert process.poll() is not None and psutil.Process().num_fds() == before


def test_the_emulator_ends_with_a_killed_host():
    need_micropython()
    code = "from sdrfft.board.node import Board; b = Board('emulated'); print(b.emulator.process.pid); input()"
    with subprocess.Popen([sys.executable, "-uc", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as host:
        emulator = psutil.Process(int(host.stdout.readline()))
        host.kill()
    until(lambda: is_gone(emulator), 5)


def test_the_node_starts_from_the_repl_and_returns_to_it(drive):
    with repl(drive) as port:
        for _ in range(2):
            with Board(port) as board:
                assert_works(board)
        with serial.Serial(port, timeout=10) as console:
            console.write(b"6 * 7\r")
            assert console.read_until(b"\n42").endswith(b"\n42")


@pytest.mark.parametrize("padding", [0, 4, 36])
def test_the_node_leaves_20_kb_in_one_piece(padding):
    """So that a small change in how the heap is cut up does not stop it. A longer path is such a change."""
    code = f"sys.path[0] += {'/.' * padding!r}\n"
    code += "from sdrfft_pico.node import *; gc.collect(); node = Node(None, None); print(len(bytearray(20_000)))"
    assert on_micropython(code) == [20_000]


def test_a_full_heap_is_cured_by_a_soft_reset(drive):
    with repl(drive, "hog = bytearray(150_000)") as port, Board(port) as board:
        assert_works(board)


def test_ctrl_c_is_noise_while_a_host_talks_and_otherwise_ends_the_node():
    """On a pseudo-terminal Ctrl-C is plain data, so the signal stands for it."""
    need_micropython()
    with closing(Emulator(STILL_CLOCK + SERVE)) as node:
        link = Link(node.port, "port")
        link.start(starting=True)
        link.request(wire.COUNTERS)
        node.process.send_signal(signal.SIGINT)
        assert wire.Counters.parse(link.request(wire.COUNTERS)).requests >= 2
        link.close(quit=False)
    with closing(Emulator()) as node:
        link = Link(node.port, "port")
        link.start(starting=True)
        link.request(wire.COUNTERS)
        time.sleep(1)  # the quiet that it must have heard
        node.process.send_signal(signal.SIGINT)
        link.close(quit=False)
        node.process.wait(10)


def test_no_port(tmp_path):
    with pytest.raises(SdrfftError, match=r"there is no port .*sdrfft board list"):
        Board(tmp_path / "ttyACM0")


def test_a_file_is_no_port(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SdrfftError, match="does not open as a serial port"):
        Board(tmp_path / "file")


def test_a_busy_port(shared):
    with pytest.raises(SdrfftError, match="is busy: close the program"):
        Board(shared.emulator.port)
    assert_works(shared)


def test_no_permission(monkeypatch):
    def denied(*_):  # file modes do not stop root
        raise PermissionError(errno.EACCES, "Permission denied")

    with terminal() as (_, _, port), monkeypatch.context() as patch:
        patch.setattr(os, "open", denied)
        with pytest.raises(SdrfftError, match=r"no permission to open .*dialout"):
            Board(port)


def test_no_micropython():
    with terminal() as (_, _, port), pytest.raises(SdrfftError, match=r"nothing on .* answers as MicroPython does"):
        Board(port, timeout=0.05)


def test_no_firmware(tmp_path):
    with (
        repl(tmp_path) as port,
        pytest.raises(SdrfftError, match="but not sdrfft's firmware: run  sdrfft board install"),
    ):
        Board(port)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VERSION = const(1)", "VERSION = const(2)", "speaks version 2 .* and this sdrfft version 1: run"),
        ("import gc", "import gc +", r"did not start \(SyntaxError"),
        ("self._reply(HELLO, struct.pack", "self._reply(HELLO, b'\\1', 1) or (struct.pack", "breaks the protocol"),
    ],
)
def test_other_firmware(drive, old, new, message):
    node = drive / "lib" / "sdrfft_pico" / "node.py"
    node.write_text(node.read_text().replace(old, new))
    with repl(drive) as port, pytest.raises(SdrfftError, match=message):
        Board(port)
