"""The whole emulated chip, booted from the stock Pico image that SDRFFT_PICO_UF2 names. It takes several minutes."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import serial

import sdrfft
from sdrfft.board import wire
from sdrfft.board.check import random_frames
from sdrfft.board.node import Board
from sdrfft.transform.plan import Plan
from sdrfft.transform.stimuli import stimulus
from tests.firmware.cases import assert_model, branch_of
from tests.support import cli

IMAGE = os.environ.get("SDRFFT_PICO_UF2")
SLOW = 900  # seconds: the emulator runs some 30 times slower than the chip


@pytest.fixture
def port():
    command = [sys.executable, "-um", "rp2040py", "micropython", "--image", IMAGE, "--pty"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as chip:
        try:
            port = next(found[1] for line in chip.stdout if (found := re.search(r"listening on (\S+)", line)))
            reach_the_repl(port)
            yield port
        finally:
            chip.kill()


def reach_the_repl(port):
    """As an owner would, with any terminal."""
    with serial.Serial(port, timeout=3) as console:
        for _ in range(SLOW // 3):
            console.write(b"\x03")
            if console.read_until(b">>> ").endswith(b">>> "):
                return
    pytest.fail("Ctrl-C did not reach the REPL")


def mpremote(port, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", port, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=SLOW, check=True).stdout.strip()


def passes(*arguments):
    done = cli(*arguments, timeout=SLOW)
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    return done.stdout


@pytest.mark.skipif(not IMAGE, reason="set SDRFFT_PICO_UF2 to a MicroPython image for the Pico")
@pytest.mark.timeout(4 * SLOW)
def test_from_a_new_pico_to_a_spectrum(port, tmp_path):
    mpremote(port, "exec", "with open('main.py', 'w') as file: file.write('# mine')")
    assert "not sdrfft's firmware" in cli("board", "check", port, timeout=SLOW).stderr
    passes("board", "install", port)
    assert "Thumb fast path" in passes("board", "check", port, "--frames", 2)

    stimulus("noise", 4096, 16, -15, 0).astype("<i2").tofile(tmp_path / "noise.cs16")
    run = ["run", tmp_path / "noise.cs16", "--precision", 16, "--average", 2, "--workers", 0, "--out"]
    passes(*run, tmp_path / "host.npy")
    passes(*run, tmp_path / "board.npy", "--board", port, "--stats", tmp_path / "stats.json")
    np.testing.assert_array_equal(np.load(tmp_path / "board.npy"), np.load(tmp_path / "host.npy"))
    assert json.loads((tmp_path / "stats.json").read_text())["partials"]["board0"] == 4

    # Only the chip turns 0x03 into an interrupt: as noise in a frame, and as its owner's way in after a host died.
    board, largest = Board(port, timeout=30), branch_of(Plan(16384))
    cut = wire.Frame(wire.PARTIAL, 0, bytes(100)).encode()[:50]
    board.counters()
    board._link._serial.write(cut + b"\x03" + wire.FILLER)
    words = random_frames(largest, 1, np.random.default_rng(0))
    assert_model(largest, words, board.compute(largest, words))
    board._link._serial.write(cut)
    board._link.close(quit=False)
    reach_the_repl(port)

    library = """
from array import array
from sdrfft_pico.fft import FFT
import time
fft, samples = FFT(1024), array('h', (n * n * 7919 % 16001 - 8000 for n in range(2048)))
def timed():
    start = time.ticks_us()
    exponent = fft.transform(samples)
    return exponent, time.ticks_diff(time.ticks_us(), start)
exponent, microseconds = min(timed() for _ in range(3))
print([exponent, microseconds, sum(n * value for n, value in enumerate(fft.mantissa))])
"""
    exponent, microseconds, weighted_sum = json.loads(mpremote(port, "resume", "exec", library))
    want = sdrfft.fft((np.arange(2048) ** 2 * 7919 % 16001 - 8000).astype(np.int16).reshape(-1, 2))
    assert (exponent, weighted_sum) == (want.exponent, np.arange(2048) @ want.mantissa.ravel().astype(np.int64))
    print(f"1024 points, called from MicroPython: {microseconds} microseconds")
    assert mpremote(port, "cat", ":main.py") == "# mine"
