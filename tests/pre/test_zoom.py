"""The zoom, through the block: its levels, its clock and its account of samples."""

from functools import partial

import numpy as np
import pytest
from scipy import signal

from sdrfft import SdrfftWarning, SpectrumBlock
from sdrfft._errors import UsageError
from sdrfft.kernels.choose import available_kernels
from tests import signals
from tests.signals import CENTER, RATE, TUNED, adds_up, tone

BAND = (100.11e6, 100.122e6)  # a sixty-fourth of the rate holds it, with nothing to spare
COLUMNS = ("power_db", "first_sample", "time", "frames", "precision", "clipped", "samples_clipped")


run = partial(signals.run, zoom=BAND)


def clipping(count):
    return np.random.default_rng(1).normal(0, 11000, (count, 2)).clip(-32768, 32767).astype(np.int16)


@pytest.mark.parametrize("width", [1e6, 384.7e3, 384.6e3, 100e3, 12e3, 187, 40])
def test_the_rate_is_at_most_2_6_widths_and_a_tone_reads_true(width):
    low = CENTER - 0.37 * (RATE - width) - width / 2
    samples = tone(low + 0.9 * width - CENTER, int(70 * RATE / width), 0.5)
    (spectrum,), stats = run(samples, zoom=(low, low + width), size=32, window="flat-top", average="all")
    assert width <= spectrum.sample_rate <= 2.6 * width
    assert (spectrum.span, spectrum.center_freq) == ((low, low + width), pytest.approx(low + width / 2, abs=1e-6))
    assert abs(spectrum.frequencies[spectrum.power_db.argmax()] - low - 0.9 * width) <= spectrum.sample_rate / 32
    assert spectrum.power_db.max() == pytest.approx(-6.02, abs=0.02)
    assert adds_up(stats)


def test_the_band_is_flat_and_nothing_else_gets_within_100_db():
    middle, rate = sum(BAND) / 2 - CENTER, RATE / 64
    for place in range(-24, 25, 3):
        (spectrum,), _ = run(tone(middle + place * rate / 64, 8000), window="rectangular", precision=32)
        assert spectrum.power_db[32 + place] == pytest.approx(0, abs=0.001)
        assert np.delete(spectrum.power_db, 32 + place).max() < -120
    for fold in range(1, 64):  # each image of the band, at the edge where the filters do least
        for place in (-24, 24):
            (spectrum,), _ = run(tone(middle + (fold + place / 64) * rate, 8000), precision=32)
            assert spectrum.power_db[8:57].max() < -108


def test_noise_has_the_density_that_scipy_finds_without_a_zoom():
    samples = np.random.default_rng(2).normal(0, 0.1, (1 << 19, 2)) @ [1, 1j]
    (spectrum,), _ = run(samples, density=True, average="all", overlap=0.75)
    hz, density = signal.welch(samples, RATE, nperseg=4096, noverlap=3072, detrend=False, return_onesided=False)
    expected = 10 * np.log10(np.interp(spectrum.frequencies - CENTER, np.fft.fftshift(hz), np.fft.fftshift(density)))
    assert np.mean((spectrum.power_db - expected)[8:57]) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("band", [(110e3, 122e3), (0, 500e3)])
def test_a_real_sine_reads_as_it_does_without_a_zoom(band):
    samples = np.rint(16384 * tone(116e3, 20000).real).astype(np.int16)
    (spectrum,), _ = run(samples, zoom=band, real=True, center_freq=0, window="flat-top", average="all")
    inside = spectrum.frequencies >= 0
    assert (spectrum.real, spectrum.bins) == (False, 64)
    assert spectrum.power_db[inside].max() == pytest.approx(-6.02, abs=0.02)


@pytest.mark.parametrize("remove_dc", [False, True])
def test_swapping_i_and_q_comes_first(remove_dc):
    samples, settings = tone(1500, 20000, 0.5) + 0.1j, {"zoom": (CENTER - 2e3, CENTER + 9e3), "remove_dc": remove_dc}
    (plain,), _ = run(samples, **settings)
    (swapped,), _ = run(1j * samples.conj(), swap_iq=True, **settings)
    assert np.allclose(10 ** (plain.power_db / 10), 10 ** (swapped.power_db / 10), atol=1e-5)


@pytest.mark.parametrize("low", [-2e3, 110e3])
def test_remove_dc_takes_the_sources_spike_and_spares_the_zooms_centre(low):
    samples = tone(low + 6e3, 20000, 0.1) + 0.3
    (spectrum,), _ = run(samples, zoom=(CENTER + low, CENTER + low + 12e3), remove_dc=True, window="flat-top")
    assert spectrum.power_db[32] == pytest.approx(-20, abs=0.02)
    assert np.delete(spectrum.power_db, range(26, 39)).max() < -100


def test_without_a_rate_the_band_is_in_fractions():
    (spectrum,), _ = run(tone(0.116 * RATE, 8000), zoom=(0.11, 0.122), sample_rate=None, center_freq=0)
    assert (spectrum.sample_rate, spectrum.frequencies[spectrum.power_db.argmax()]) == (1 / 64, pytest.approx(0.116))


def test_times_allow_for_the_filters():
    """A click is loudest in the frame that has it in the middle, and equally loud in that frame's neighbours."""
    spectra, _ = run(np.zeros(30000, complex), average=1, overlap=0.75)
    click = np.arange(30000) == spectra[9].first_sample + 32 * 64
    spectra, _ = run(click + 0j, average=1, overlap=0.75)
    levels = [spectrum.power_db[32] for spectrum in spectra]
    assert np.argmax(levels) == 9
    assert levels[8] == pytest.approx(levels[10], abs=0.002)
    assert spectra[9].time == spectra[9].first_sample / RATE


def test_no_transient_follows_a_gap_or_a_retune():
    with SpectrumBlock(64, "rectangular", average=1, precision=32, zoom=BAND, **TUNED) as block:
        spectra = [*block.push(tone(116e3, 12345)), *block.gap(1000), *block.push(-tone(116e3, 12345))]
        spectra += [*block.retune(CENTER + 2e5), *block.push(tone(-84e3, 12345))]
        spectra += [*block.retune(sample_rate=RATE / 2), *block.push(tone(-168e3, 6000)), *block.flush()]
        assert adds_up(block.stats)
    assert len(spectra) == 8
    assert spectra[2].first_sample - spectra[0].first_sample == 12345 + 1000
    for spectrum in spectra:
        assert spectrum.power_db[32] == pytest.approx(0, abs=0.001)
        assert np.delete(spectrum.power_db, 32).max() < -120


def test_a_tuning_that_misses_the_band_is_skipped_with_a_warning():
    with SpectrumBlock(64, zoom=BAND, **TUNED) as block:
        block.retune(200e6)
        with pytest.warns(SdrfftWarning, match="skipped while the zoom, 100.11 MHz to 100.122 MHz, is not within"):
            assert not len(block.push(tone(0, 9000))) + len(block.retune(CENTER))
        block.push(tone(0, 9000))
        assert len(block.flush()) == 1
        assert block.stats["samples_skipped"] == 9000
        assert adds_up(block.stats)


@pytest.mark.parametrize(("average", "overlap"), [(1, 0), (3, 0.5), (40, 0.75)])
def test_clipped_counts_the_sources_samples(average, overlap):
    samples = clipping(60000)
    on_rails = ((samples == 32767) | (samples == -32768)).any(axis=1)
    spectra, stats = run(samples, 7001, average=average, overlap=overlap)
    for spectrum in spectra:
        end = spectrum.first_sample + 64 * (64 + (spectrum.frames - 1) * round(64 * (1 - overlap)))
        assert spectrum.clipped == on_rails[spectrum.first_sample * (spectrum.sequence > 0) : end].sum() > 0
    assert stats["clipped"] == on_rails[: stats["samples_used"]].sum() == spectra[-1].samples_clipped


def test_a_sample_that_is_not_finite_is_counted_once_and_taken_as_zero():
    samples = tone(116e3, 12000)
    samples[[5, 6000]] = 0
    (expected,), _ = run(samples)
    samples[[5, 6000]] = np.nan, 1 + np.inf * 1j
    with pytest.warns(SdrfftWarning, match="NaN"):
        (spectrum,), stats = run(samples)
    assert (stats["samples_nonfinite"], spectrum.power_db.tolist()) == (2, expected.power_db.tolist())


@pytest.mark.parametrize("scale", [1e-5, 32768, 1e30])
def test_floats_of_any_size_keep_their_level(scale):
    (spectrum,), _ = run(tone(116e3, 8000, scale))
    assert spectrum.power_db[32] == pytest.approx(20 * np.log10(scale), abs=0.01)


def test_chunks_kernels_and_workers_change_nothing(monkeypatch):
    def result(*chunk, **more):
        spectra, _ = run(samples, *chunk, zoom=(CENTER - 1e4, CENTER + 3e4), overlap=0.5, remove_dc=True, **more)
        return [np.array([getattr(spectrum, name) for spectrum in spectra]).tolist() for name in COLUMNS]

    samples = clipping(30000)
    expected = result()
    assert result(13) == result(4099) == result(9000, workers=1) == expected
    for kernel in available_kernels():
        monkeypatch.setenv("SDRFFT_KERNEL", kernel)
        levels, *others = result(5003)
        assert others == expected[1:]
        np.testing.assert_allclose(levels, expected[0], 0, 0.001)  # each kernel has its own logarithm


@pytest.mark.parametrize(
    ("zoom", "message"),
    [
        ((1e3, 2e3), "1 kHz to 2 kHz, is not within the 99.5 MHz to 100.5 MHz that the source covers"),
        ((100.4e6, 100.6e6), "not within"),
        ((100.1e6, 100e6), "the lower first"),
        ((100e6, 100e6), "the lower first"),
        (100e6, "two frequencies"),
        ((100e6, float("nan")), "two frequencies"),
        ((100e6, 100e6 + 0.001), "too narrow"),
    ],
)
def test_a_band_that_cannot_work_is_refused(zoom, message):
    with pytest.raises(UsageError, match=message):
        SpectrumBlock(zoom=zoom, **TUNED)


def test_a_band_in_hertz_needs_a_rate_by_the_first_sample():
    with SpectrumBlock(zoom=BAND) as block, pytest.raises(UsageError, match="needs the sample rate"):
        block.push(tone(0, 10))
    with SpectrumBlock(64, zoom=BAND) as block:
        block.retune(CENTER, RATE)
        block.push(tone(0, 8000))
        assert len(block.flush()) == 1
