"""Version 1 of the transform's bits, and of the stats and key files.

The feed, the .npy and CSV outputs, the plan's vectors and the serial protocol are fixed beside their other tests.
"""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zmq

import sdrfft
from sdrfft.feed.curve import make_keys
from sdrfft.kernels.choose import available_kernels
from tests.gnuradio.system import PYTHON
from tests.release import bits
from tests.support import ROOT, cli, need

GOLDEN = Path(__file__).with_name("golden")
BITS = {width: json.loads((GOLDEN / f"bits{width}.json").read_text()) for width in ("", "24")}


def run_python(python, *arguments, kernel):
    variables = {**os.environ, "SDRFFT_KERNEL": kernel}
    result = subprocess.run([python, *map(str, arguments)], cwd=ROOT, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def assert_golden(python, kernel):
    for width, golden in BITS.items():
        found = json.loads(run_python(python, "-m", "tests.release.bits", width, kernel=kernel))
        assert found["transforms"] == golden["transforms"]
        assert found["blocks"].keys() == golden["blocks"].keys()
        for name, expected in golden["blocks"].items():
            assert found["blocks"][name] == {**expected, "dB": pytest.approx(expected["dB"], abs=0.001)}, name


@pytest.fixture(scope="module")
def debian_python():
    asked = Path(PYTHON).exists() and subprocess.run(
        [PYTHON, "-c", "import numpy, zmq; assert numpy.__version__ < '2'"]
    )
    need(asked and not asked.returncode, "Debian 12's python3-numpy and python3-zmq")
    return PYTHON


@pytest.mark.parametrize("kernel", available_kernels())
def test_bits(kernel):
    assert_golden(sys.executable, kernel)


def test_the_golden_blocks_choose_both_precisions():
    for golden, chosen in zip(BITS.values(), [{16, 32}, {24, 32}], strict=True):
        assert {entry["precision"] for name, entry in golden["blocks"].items() if "precision" not in name} == chosen


@pytest.mark.parametrize("kernel", sorted({available_kernels()[0], "numpy"}))
def test_bits_under_numpy_1(debian_python, kernel):
    assert_golden(debian_python, kernel)


def test_the_demo_runs_under_numpy_1(debian_python, tmp_path):
    demo = ["-m", "sdrfft", "demo", "--duration", "100ms", "--workers", 2, "--out"]
    for python, name in [(debian_python, "old.npy"), (sys.executable, "new.npy")]:
        assert "that a subscriber got" in run_python(python, *demo, tmp_path / name, kernel="")
    old, new = np.load(tmp_path / "old.npy"), np.load(tmp_path / "new.npy")
    np.testing.assert_allclose(old.mean(axis=0), new.mean(axis=0), atol=0.1)


def test_stats_may_gain_keys_and_nothing_else(tmp_path):
    (tmp_path / "x.cs16").write_bytes(bits.noise(40 * 64 + 7).astype("<i2").tobytes() + b"\0")
    result = cli("run", "x.cs16", "--size", 64, "--workers", 0, "--out", "x.npy", "--stats", "x.json", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    expected = {**json.loads((GOLDEN / "stats.json").read_text()), "kernel": sdrfft.SpectrumBlock().stats["kernel"]}
    assert json.loads((tmp_path / "x.json").read_text()).items() >= expected.items()


def test_results_that_version_0_1_pickled_still_load():
    samples, spectra, second, plan, result = pickle.loads((GOLDEN / "results.pickle").read_bytes())
    fresh = sdrfft.SpectrumBlock(8, sample_rate=1e3, center_freq=1e6, precision=32).push(samples)
    for old, new in [(spectra, fresh), (spectra[1:], fresh[1:]), (second, fresh[1]), (spectra[1], fresh[1])]:
        np.testing.assert_allclose(old.power_db, new.power_db, 0, 0.001)
        np.testing.assert_array_equal(old.frequencies, new.frequencies)
        assert old.window is None
    assert plan == sdrfft.Plan(64, split=(4, 2))
    np.testing.assert_array_equal(
        sdrfft.fft(samples[:64], plan), sdrfft.fft(samples[:64], sdrfft.Plan(64, split=(4, 2)))
    )
    np.testing.assert_array_equal(sdrfft.ifft(result), sdrfft.ifft(sdrfft.fft(samples[:8])))


def test_key_files(tmp_path, monkeypatch):
    """The golden pair is made from 32 zero bytes, and is no secret."""
    secret = b"0" * 40
    monkeypatch.setattr(zmq, "curve_keypair", lambda: (zmq.curve_public(secret), secret))
    for path in make_keys(tmp_path / "zero"):
        assert path.read_text() == (GOLDEN / path.name).read_text()
    keys = {"key": GOLDEN / "zero.key_secret"}
    with (
        sdrfft.Publisher("tcp://127.0.0.1:0", wait_for=1, allow=[GOLDEN / "zero.key"], **keys) as feed,
        sdrfft.subscribe(feed.endpoint, server_key=GOLDEN / "zero.key", **keys),
    ):
        assert feed.wait(60)
