"""Stock GNU Radio blocks on both sides of `sdrfft run`."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest

from tests.gnuradio import system
from tests.inputs import float_levels
from tests.sources.streams import balanced_stats, band, running


@pytest.mark.parametrize("tagged", [False, True])
def test_tagged_iq_goes_in_and_spectra_come_back(tmp_path, tagged):
    system.environment(tmp_path)
    cut = 3 * 16384 + 5000
    samples = band(cut + 4 * 16384)
    samples.tofile(tmp_path / "samples.cf32")
    expected = np.concatenate([float_levels(samples[:cut]), float_levels(samples[cut:])])
    options = ["--publish-gr", "ipc://spectra", "--wait-for", 1, "--stats", "stats.json", "--workers", 2 * tagged]
    with running("ipc://iq", *options, *["--publish-gr-tags"] * tagged, cwd=tmp_path) as process:
        script = Path(__file__).with_name("send_and_read_back.py")
        tags = json.loads(system.run(tmp_path, script, cut, len(expected), int(tagged)).stdout.splitlines()[-1])
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    np.testing.assert_allclose(np.load(tmp_path / "back.npy"), expected, atol=0.25)
    stats = balanced_stats(tmp_path / "stats.json")
    assert (stats["samples"], stats["samples_missed"], stats["samples_dropped"]) == (len(samples), 0, 0)
    if tagged:
        assert [value for _, key, value in tags if key == "rx_freq"] == [100e6] * 4 + [433e6] * 4
        assert [value for _, key, value in tags if key == "rx_rate"] == [1e6] * 8
        assert [0, "rx_time", [1_700_000_000, 0.5]] in tags
    else:
        assert tags == []
