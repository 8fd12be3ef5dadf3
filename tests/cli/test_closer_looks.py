"""Zoom, taps, calibration, baseline and bands from the command line, on sweeps and on real recordings."""

import json
import re

import numpy as np
import pytest
from scipy import signal

from sdrfft import read_spectra
from sdrfft.cli import main
from tests.cli.helpers import complaint
from tests.signals import noise, tone
from tests.sources.radios.rtl_tcp_server import Server
from tests.sources.recordings import opened, scaled
from tests.support import capture

TUNED = ["--rate", "1M", "--center", "100M"]


def sidecar(path):
    return json.loads(path.with_suffix(".npy.json").read_text())


def test_a_zoom_with_bands_reaches_the_files_and_the_summary(run, tmp_path, capsys):
    (tmp_path / "cal.csv").write_text("MHz;dB\n100;-30,5\n")
    (tmp_path / "a.toml").write_text(
        'zoom = ["100.1M", "100.12M"]\ntaps = 4\ncalibration = "cal.csv"\n[bands]\nch1 = "100.11M:100.12M"\n'
    )
    samples = tone(115e3, 1 << 18, 0.1) + tone(97e3, 1 << 18, 0.5) + noise(1 << 18) / 100
    run(samples, *TUNED, "--size", 256, "--config", tmp_path / "a.toml")
    facts, told = sidecar(tmp_path / "out.npy"), capsys.readouterr().err
    assert (facts["span"], facts["unit"], facts["sample_rate"]) == ([100.1e6, 100.12e6], "dBm", 31250)
    assert [row["bands"] for row in facts["spectra"]] == [{"ch1": pytest.approx(-50.5, abs=0.01)}] * 2
    assert re.search(r"Band power, dBm +mean +peak\n  ch1 +-50.50 +-50.50\n", told)
    assert re.findall(r"  (100.\d+) MHz", told) == ["100.115"]  # the stronger tone is in the bins, but not in the band


def test_an_output_may_not_overwrite_the_baseline(run, tmp_path, capsys):
    run(noise(4096), *TUNED)
    out = str(tmp_path / "out.npy")
    capsys.readouterr()
    assert main(["run", str(tmp_path / "input"), "--format", "cf32", *TUNED, "--baseline", out, "--out", out]) == 2
    assert "would overwrite the input" in complaint(capsys.readouterr().err)


def test_each_hop_of_a_sweep_has_its_own_calibration_baseline_and_bands(tmp_path, capsys):
    def sweep(name, *more, status=0, span="88M:92.5M"):
        flags = ["--rate", "2.048M", "--sweep", span, "--passes", 1, "--workers", 0, "--taps", 2, *more]
        with Server({88.1e6: 0.25, 92.3e6: 0.1}) as server:
            assert main(["run", server.url, *map(str, flags), "--out", str(tmp_path / name)]) == status
        return None if status else (np.load(tmp_path / name), sidecar(tmp_path / name)["spectra"])

    (tmp_path / "cal.csv").write_text("88M,-10\n90M,-10\n91M,-40\n")
    flags = ["--calibration", tmp_path / "cal.csv", "--band", "low=88.05M:88.15M", "--band", "high=92.25M:92.35M"]
    levels, rows = sweep("a.npy", *flags)
    expected = [{"low": pytest.approx(-22.04, abs=0.1)}, {}, {"high": pytest.approx(-60, abs=0.1)}]
    assert ([row["bands"] for row in rows], {row["frames"] for row in rows}) == (expected, {16})
    relative, _ = sweep("b.npy", *flags, "--baseline", tmp_path / "a.npy")
    assert [relative[hop, levels[hop].argmax()] for hop in (0, 2)] == pytest.approx([0, 0], abs=0.1)
    sweep("c.npy", *flags, "--baseline", tmp_path / "a.npy", span="98M:102.5M", status=2)
    assert "has other bins (the centre is" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "band"),
    [
        ("g001_868.3M_250k.cu8", (868.23e6, 868.25e6)),
        ("GSoC_CTTC_capture_2012_07_26_4Msps_4ms.dat", (2e5, 9e5)),
        ("ao27.wav", (1e3, 4e3)),
        ("dmr_call_48k", (-2e3, 1e3)),
    ],
)
def test_a_zoomed_recording_is_scipys_spectrum_of_longer_frames(name, band):
    """Without a zoom, a frame of the same duration has the same bins, once the band is mixed to the centre."""
    stored = {"format": "cf32"} if name.endswith(".dat") else {}
    recording = opened(capture(name), **stored)
    rate, center, samples = (
        recording.info.sample_rate,
        recording.info.center_freq or 0,
        recording.read(0, recording.length),
    )
    band = band if band[0] > center / 2 else (band[0] + center, band[1] + center)
    ((spectrum,),) = read_spectra(capture(name), zoom=band, size=128, average="all", bands={"a": band}, **stored)
    length = spectrum.frame_samples
    samples = scaled(samples)[spectrum.first_sample :][: spectrum.frames * length] * (1 + recording.info.real)
    mixed = samples * np.exp(-2j * np.pi * (spectrum.center_freq - center) / rate * np.arange(len(samples)))
    _, power = signal.welch(
        mixed, rate, nperseg=length, noverlap=0, detrend=False, return_onesided=False, scaling="spectrum"
    )
    inside = (spectrum.frequencies >= band[0]) & (spectrum.frequencies <= band[1])
    expected = power[np.arange(-64, 64)][inside]
    np.testing.assert_allclose(spectrum.power_db[inside], 10 * np.log10(expected), atol=0.05)
    assert spectrum.bands["a"] == pytest.approx(10 * np.log10(expected.sum() / 1.5), abs=0.1)
