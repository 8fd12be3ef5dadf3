"""A baseline from an earlier run's files."""

import json

import numpy as np
import pytest

from sdrfft import SdrfftWarning, SpectrumBlock
from sdrfft._errors import UsageError
from sdrfft.sinks.base import StreamInfo
from sdrfft.sinks.npy import NpySink
from tests.signals import CENTER, TUNED, noise, one, tone

SHAPED = np.convolve(noise(64 * 40), [1, 0.7])[:-1]


@pytest.fixture
def baseline(tmp_path):
    """Two tunings, the second 20 dB down. The last spectrum of each has fewer frames."""
    sink = NpySink(path := str(tmp_path / "x.npy"), StreamInfo(title="", bins=64, hop=64))
    with SpectrumBlock(64, **TUNED) as block:
        for spectra in (block.push(SHAPED), block.retune(2 * CENTER), block.push(SHAPED / 10), block.flush()):
            sink.write(spectra)
    sink.close({})
    return path


def test_its_mean_as_power_is_subtracted(baseline):
    spectrum = one(2 * SHAPED, baseline=baseline)
    np.testing.assert_allclose(spectrum.power_db, 6.0206, atol=0.001)
    assert spectrum.unit == "dB"


def test_each_tuning_takes_its_own_or_with_a_warning_the_nearest(baseline):
    with SpectrumBlock(64, average=40, baseline=baseline, **TUNED) as block:
        block.retune(2 * CENTER)
        np.testing.assert_allclose(block.push(SHAPED).power_db, 20, atol=0.001)
        block.retune(1.1 * CENTER)
        with pytest.warns(SdrfftWarning, match="stands in .*the centre is 100 MHz there and 110 MHz here"):
            np.testing.assert_allclose(block.push(SHAPED).power_db, 0, atol=0.001)


def test_band_power_is_taken_before_it(baseline):
    spectrum = one(tone(1e5, 640, 0.1), baseline=baseline, bands={"a": (CENTER, CENTER + 2e5)})
    assert (spectrum.bands, spectrum.bands_unit) == ({"a": pytest.approx(-20, abs=0.01)}, "dBFS")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": 128}, "the size is 64 there and 128 here"),
        ({"center_freq": 101e6}, "the centre is 100 MHz there and 101 MHz here"),
        ({"sample_rate": 2e6}, "the sample rate is 1 MHz there and 2 MHz here"),
        ({"real": True}, "the input is IQ there and real here"),
        ({"density": True}, "the unit is dBFS there and dBFS/Hz here"),
        ({"zoom": (100e6, 100.2e6)}, "the centre is .*; the sample rate is"),
    ],
)
def test_other_bins_are_refused_with_what_differs(baseline, settings, message):
    with pytest.raises(UsageError, match=message):
        SpectrumBlock(**{"size": 64, **TUNED, **settings}, baseline=baseline)


def test_another_window_gets_a_warning(baseline):
    with pytest.warns(SdrfftWarning, match="noise reads -1.76 dB"):
        one(SHAPED, baseline=baseline, window="rectangular")


def test_the_first_releases_files_will_do(baseline):
    with open(f"{baseline}.json") as file:
        facts = json.load(file)
    with open(f"{baseline}.json", "w") as file:
        json.dump({key: value for key, value in facts.items() if key not in ("window", "noise_bandwidth")}, file)
    np.testing.assert_allclose(one(SHAPED, baseline=baseline).power_db, 0, atol=0.001)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x.npy.json", None, "cannot read the baseline .*x.npy.json"),
        ("x.npy.json", b"[]", "damaged"),
        ("x.npy.json", b'{"version": 2}', "version 2"),
        ("x.npy.json", b'{"version": 1, "spectra": []}', "no spectrum"),
        ("x.npy.json", b'{"version": 1, "spectra": [{}], "size": 64, "real": false}', "does not hold the spectra"),
        ("x.npy", b"1,2,3", "not an output of sdrfft"),
    ],
)
def test_a_damaged_baseline_is_refused(baseline, tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content) if content else (tmp_path / name).unlink()
    with pytest.raises(UsageError, match=message):
        SpectrumBlock(64, baseline=baseline, **TUNED)
