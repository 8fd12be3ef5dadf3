"""Band power, against the power that the samples are known to have."""

import numpy as np
import pytest

from sdrfft import SdrfftWarning, SpectrumBlock
from sdrfft._errors import UsageError
from sdrfft.feed import wire
from tests.signals import CENTER, RATE, TUNED, noise, one, run, tone

BANDS = {"a": (CENTER + 30e3, CENTER + 270e3), "all": (CENTER - RATE / 2, CENTER + RATE / 2)}
WINDOWS = ["rectangular", "hann", "blackman-harris", "flat-top", "kaiser:12"]


def power_between(samples, low, high):
    hz = np.fft.fftfreq(len(samples), 1 / RATE)
    return 10 * np.log10((abs(np.fft.fft(samples)[(hz >= low) & (hz < high)] / len(samples)) ** 2).sum())


@pytest.mark.parametrize("taps", [1, 2, 3, 16])
@pytest.mark.parametrize("window", WINDOWS)
def test_tones_anywhere_and_noise_read_true(window, taps):
    settings = {"size": 256, "window": window, "taps": taps, "bands": BANDS}
    for place in (38, 38.25, 38.5):
        bands = one(tone(place / 256 * RATE, 5000, 0.5), **settings).bands
        assert bands == pytest.approx({"a": -6.02, "all": -6.02}, abs=0.04)
    samples = noise(1 << 17)
    expected = {"a": power_between(samples, 30e3, 270e3), "all": -20}
    assert one(samples, overlap=0.75, **settings).bands == pytest.approx(expected, abs=0.04)


def test_a_bin_on_an_edge_counts_in_part():
    click = (np.arange(64) == 32) + 0j  # its spectrum is flat
    spectrum = one(click, window="rectangular", bands={"thin": (CENTER + 1, CENTER + 101), **BANDS})
    assert spectrum.bands["thin"] - spectrum.bands["all"] == pytest.approx(-40, abs=0.001)
    assert spectrum.bands["a"] - spectrum.bands["all"] == pytest.approx(10 * np.log10(0.24), abs=0.001)


@pytest.mark.parametrize("taps", [1, 4])
def test_real_input_is_relative_to_a_full_scale_sine(taps):
    settings = {"real": True, "center_freq": 0, "bands": {"all": (0, RATE / 2)}, "size": 16, "overlap": 0.75}
    settings["taps"] = taps
    assert one(tone(2e5, 9000, 0.5).real, **settings).bands["all"] == pytest.approx(-6.02, abs=0.01)
    samples = noise(1 << 16).real
    assert one(samples, **settings).bands["all"] == pytest.approx(10 * np.log10(2 * samples.var()), abs=0.02)


@pytest.mark.parametrize("taps", [1, 4])
@pytest.mark.parametrize(
    ("settings", "more", "unit"),
    [
        ({"density": True}, 0, "dBFS"),
        ({"offset_db": 3, "smoothing": 0.5}, 3, "dBFS"),
        ({"calibration": ([0], [-30]), "density": True}, -30, "dBm"),
        ({"zoom": BANDS["a"]}, 0, "dBFS"),
    ],
)
def test_it_goes_with_the_other_stages(settings, more, unit, taps):
    spectrum = one(tone(151e3, 9000, 0.1), bands={"a": BANDS["a"]}, taps=taps, **settings)
    assert (spectrum.bands, spectrum.bands_unit) == ({"a": pytest.approx(more - 20, abs=0.01)}, unit)


@pytest.mark.parametrize("taps", [1, 4])
def test_each_spectrum_has_its_own_however_it_is_computed(taps):
    samples, settings = noise(9000) * np.linspace(0.1, 2, 9000), {"bands": BANDS, "taps": taps, "average": 20}
    expected = [spectrum.bands for spectrum in run(samples, **settings)[0]]
    assert np.diff([bands["all"] for bands in expected[:7]]).min() > 0
    assert [spectrum.bands for spectrum in run(samples, 777, workers=taps // 4, **settings)[0]] == expected


@pytest.mark.parametrize("taps", [1, 4])
def test_a_band_that_a_retune_leaves_behind_is_left_out(taps):
    with SpectrumBlock(64, bands=BANDS, taps=taps, **TUNED) as block:
        block.push(tone(150e3, 500))
        (before,) = block.retune(CENTER + 1e5)
        block.push(tone(50e3, 500, 0.1))
        with pytest.warns(SdrfftWarning, match="no power is given while the band all, "):
            (after,) = block.flush()
    assert (before.bands.keys(), after.bands) == (BANDS.keys(), {"a": pytest.approx(-20, abs=0.01)})


def test_the_feed_carries_them():
    with SpectrumBlock(64, bands={"é%s": BANDS["a"]}, zoom=BANDS["a"], **TUNED) as block:
        spectra = block.push(noise(9000))
    for sent, (header, payload) in zip(spectra, wire.encode_spectra(spectra, ""), strict=True):
        got = wire.decode([b"spectrum", header, payload.tobytes()])
        assert (got.bands, got.span) == (sent.bands, BANDS["a"])
    with pytest.raises(wire.MalformedMessage, match="bands"):
        wire.decode([b"spectrum", header.replace(b'"bands":{', b'"bands":{"x":"y",'), payload.tobytes()])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bands": {"x": (1e3, 2e3)}}, "the band x, 1 kHz to 2 kHz, is not within the 99.5 MHz to 100.5 MHz"),
        ({"bands": BANDS, "zoom": BANDS["a"]}, "the band all, .* that the zoom covers"),
        ({"bands": {"x": (2, 1)}}, "the lower first"),
        ({"bands": {5: (1, 2)}}, "a name and two"),
        ({"bands": (1, 2)}, "a name and two"),
        ({"bands": [("a", BANDS["a"])] * 2}, "the same name"),
    ],
)
def test_a_band_that_cannot_work_is_refused(settings, message):
    with pytest.raises(UsageError, match=message):
        SpectrumBlock(**TUNED, **settings)
