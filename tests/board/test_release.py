"""This host against the released firmware, and the released host against this firmware. Both come from git."""

import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from sdrfft import SdrfftWarning, SpectrumBlock
from sdrfft._errors import UsageError
from sdrfft.board.check import random_frames
from sdrfft.board.node import Board
from sdrfft.transform.plan import Plan
from tests.firmware.cases import assert_model, branch_of
from tests.firmware.rigs import Cable, repl
from tests.inputs import levels_of, noise, run_block
from tests.support import ROOT, cli

RELEASE = "1d9a0f9"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(f"git archive {RELEASE} sdrfft firmware", shell=True, cwd=ROOT, capture_output=True)
    if archive.returncode:  # then serial_v1.txt alone stands for the release
        pytest.skip("needs a clone with the project's history")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    (folder / "lib").symlink_to("firmware")
    return folder


def test_the_released_firmware_computes_16_bits_and_is_told_how_to_get_24(release):
    branch = branch_of(Plan(1024))
    words = random_frames(branch, 5, np.random.default_rng(0))
    with repl(release) as port:
        with Board(port) as board:
            assert board.precisions == (16,)
            with pytest.raises(UsageError, match=f"16 bits only.*sdrfft board install {port}"):
                board.configure(branch_of(Plan(1024, precision=24)))
            assert_model(branch, words, board.compute(branch, words))
        done = cli("board", "check", port, "--frames", 1)
    assert done.returncode == 0 and f"sdrfft board install {port}" in done.stdout and "24 bits," not in done.stdout


def test_a_run_goes_on_beside_the_released_firmware(release):
    samples = noise(1024, frames=16).reshape(-1, 2)
    with repl(release) as port:
        with pytest.warns(SdrfftWarning, match=f"sdrfft board install {port}"):
            block = SpectrumBlock(boards=[port])
        np.testing.assert_array_equal(levels_of(run_block(block, samples)), SpectrumBlock().push(samples).power_db)
        assert block.stats["partials"] == {"local": 64, "board0": 0}
        run_block(block := SpectrumBlock(boards=[port], precision=16), samples)
        assert block.stats["partials"] == {"local": 48, "board0": 16}


def test_the_released_host_passes_this_firmware(release):
    with closing(Cable()) as cable:
        code = "import sys, sdrfft.cli as cli; print(cli.__file__); sys.exit(cli.main(sys.argv[1:]))"
        command = [sys.executable, "-c", code, "board", "check", cable.port, "--frames", "1"]
        done = subprocess.run(command, cwd=release, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(release)) and "results equal the model's" in done.stdout
