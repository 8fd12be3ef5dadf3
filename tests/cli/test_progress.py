"""Progress, as a terminal gets it."""

import os
import pty
import re
import subprocess
import termios

import pytest

from tests.cli.helpers import tone
from tests.support import SDRFFT, cli


@pytest.fixture
def flags(tmp_path):
    tone(1 << 16, 0.25, 0.5).astype("<c8").tofile(tmp_path / "in.cf32")
    return ["run", tmp_path / "in.cf32", "--rate", "20k", "--average", "1", "--realtime", "--out", tmp_path / "x.npy"]


@pytest.mark.parametrize(
    ("size", "more", "pattern"),
    [
        ((24, 100), [], r"[1-9]\d?% \|.*\| [\d.]+ kS/s, 00:\d\d left"),
        ((0, 0), [], r"[1-9]\d?% \|.*\| [\d.]+ kS/s, 00:\d\d left"),  # a serial console
        ((24, 100), ["--live", "--loop"], r"00:\d\d  [\d.]+ kS/s, 0 dropped, strongest -6\.0 dBFS at 5 kHz"),
    ],
)
def test_a_terminal_shows_progress(flags, size, more, pattern):
    master, slave = pty.openpty()
    termios.tcsetwinsize(slave, size)
    with open(master, "rb", 0) as screen, subprocess.Popen([*SDRFFT, *flags, *more], stderr=slave) as run:
        os.close(slave)
        try:
            text = b""
            while not re.search(pattern, text.decode(errors="ignore")):
                text += screen.read(4096)
        finally:
            run.terminate()
        assert run.wait(60) == 0


def test_anything_else_gets_none(flags):
    result = cli(*flags, "--duration", "0.5", text=False)
    assert b"Strongest" in result.stderr
    assert not re.search(rb"[\r\033%]", result.stderr)
