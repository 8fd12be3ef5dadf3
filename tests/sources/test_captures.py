"""Off-air recordings by other people, at levels worked out with scipy.signal.welch."""

import json

import numpy as np
import pytest
from scipy import signal

from sdrfft import SpectrumBlock
from tests.sources.recordings import events, opened, scaled
from tests.support import capture, cli

# The format where the file does not state it, the rate, and the strongest bin from the centre with its level.
CAPTURES = {
    "modes1.bin": ("cu8", None, -34, -22.51),
    "g001_868.3M_250k.cu8": (None, 250e3, -247, -7.74),
    "esaver.complex16s": (None, None, 27, -8.77),
    "homematic.complex32s": (None, None, 8, -42.42),
    "dot11n_6.5mbps.dat": ("cs16", None, -66, -50.95),
    "GSoC_CTTC_capture_2012_07_26_4Msps_4ms.dat": ("cf32", 4e6, 148, 34.96),
    "20200813T065220Z_77500_HB9ODP_iq.wav": (None, 12001, 0, -10.06),
    "2ch4-part.wav": (None, 32e3, 0, -44.50),
    "is7spino.wav": (None, 100e3, 182, -12.62),
    "ao27.wav": (None, 48e3, 46, -20.07),
    "dmr_call_48k": (None, 48e3, -19, -18.45),
}


@pytest.mark.filterwarnings("error::sdrfft.SdrfftWarning")
@pytest.mark.parametrize("name", CAPTURES)
def test_the_samples_read_have_the_listed_level(name):
    stored, rate, strongest, level = CAPTURES[name]
    recording = opened(capture(name), format=stored)
    samples = scaled(recording.read(0, recording.length))
    _, power = signal.welch(samples, nperseg=1024, noverlap=0, detrend=False, return_onesided=False, scaling="spectrum")
    assert recording.info.sample_rate == rate
    assert 10 * np.log10(power[strongest] * (4 if recording.info.real else 1)) == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize("ranges", [False, True])
@pytest.mark.parametrize("name", CAPTURES)
def test_the_block_gives_the_listed_level(name, ranges):
    stored, _, strongest, level = CAPTURES[name]
    real = opened(capture(name), format=stored).info.real
    with SpectrumBlock(average="all", real=real) as block:
        for event in events(capture(name), format=stored, ranges=ranges):
            block.push(event)
        (power_db,) = block.flush().power_db
    assert power_db[strongest + (0 if real else 512)] == pytest.approx(level, abs=0.02)


@pytest.mark.parametrize("name", CAPTURES)
def test_a_run_gives_the_listed_level(tmp_path, name):
    stored, _, strongest, level = CAPTURES[name]
    flags = ["--format", stored] if stored else []
    outputs = ["--out", tmp_path / "x.npy", "--stats", tmp_path / "stats.json"]
    result = cli("run", capture(name), *flags, "--average", "all", "--workers", 0, *outputs)
    assert result.returncode == 0, result.stderr
    (power_db,) = np.load(tmp_path / "x.npy")
    assert power_db[strongest + (512 if len(power_db) == 1024 else 0)] == pytest.approx(level, abs=0.02)
    assert json.loads((tmp_path / "stats.json").read_text())["samples"] == opened(capture(name), format=stored).length
