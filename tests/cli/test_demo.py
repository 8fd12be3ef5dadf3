"""sdrfft demo."""

import os
import signal
import subprocess
from urllib.request import ProxyHandler, build_opener

import numpy as np

from sdrfft.sources import synthetic
from tests.inputs import float_levels
from tests.sources.streams import balanced_stats
from tests.support import SDRFFT, cli


def test_the_demo_draws_the_band_that_it_made(tmp_path):
    flags = ["--duration", 1, "--workers", 2, "--out", "x.npy", "--out", "x.png", "--stats", "s.json"]
    result = cli("demo", *flags, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii", "COLUMNS": "100"})
    assert result.returncode == 0, result.stderr
    samples = synthetic.synthesise()[: synthetic.RATE] / 32768 @ [1, 1j]
    np.testing.assert_allclose(np.load(tmp_path / "x.npy"), float_levels(samples), rtol=0, atol=0.25)
    stats = balanced_stats(tmp_path / "s.json")
    assert stats["clipped"] == stats["spectra_at_32_bits"] == stats["partials_discarded"] == 0
    assert f"on the {stats['kernel']} kernel" in result.stderr
    assert "sdrfft demo --view" in result.stderr
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")

    lines = result.stdout.rstrip().splitlines()
    assert "the 63 spectra that a subscriber got" in lines[1]
    assert max(map(len, lines)) < 100
    highest = next(line for line in lines if "#" in line)
    assert abs(highest.index("#") - lines[-1].index(" AM ") - 1.5) <= 1  # the strongest signal stands over its name


def test_the_page_s_flags_need_the_page():
    result = cli("demo", "--port", 8000)
    assert (result.returncode, result.stdout) == (2, "")
    assert "--port needs --view" in result.stderr


def test_with_the_page_it_runs_until_ctrl_c():
    command = [*SDRFFT, "demo", "--view", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            url = next(line.split()[-1] for line in demo.stderr if "Live view" in line)
            with build_opener(ProxyHandler({})).open(url, timeout=60) as page:
                assert b"<canvas" in page.read()
            assert any("Ctrl-C" in line for line in demo.stderr)
            demo.send_signal(signal.SIGINT)
            assert "Stopped after" in demo.communicate(timeout=60)[1]
            assert demo.returncode == 0
        finally:
            demo.kill()
