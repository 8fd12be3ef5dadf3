"""The polyphase filter bank, against its definition in NumPy and SciPy."""

import numpy as np
import pytest
from scipy.signal import get_window

from sdrfft import SpectrumBlock
from sdrfft._errors import UsageError
from tests.signals import RATE, adds_up, noise, one, run, tone

SIZE = 64


def prototype(taps, window="hann", size=SIZE):
    return get_window(window, taps * size) * np.sinc(np.arange(taps * size) / size - taps / 2)


def expected_db(samples, weights, hop, size=SIZE):
    frames = np.lib.stride_tricks.sliding_window_view(samples, len(weights))[::hop] * weights
    power = abs(np.fft.fft(frames.reshape(len(frames), -1, size).sum(axis=1)) / weights.sum()) ** 2
    return 10 * np.log10(np.fft.fftshift(power.mean(axis=0)))


def words(samples):
    return np.rint(32768 * np.stack([samples.real, samples.imag], axis=1)).astype(np.int16)


@pytest.mark.parametrize(("precision", "tolerance"), [(16, 0.02), (24, 0.001), (32, 0.001), ("auto", 0.001)])
@pytest.mark.parametrize(("taps", "window", "size"), [(2, "boxcar", 64), (3, "hamming", 45), (16, "blackman", 64)])
def test_levels_are_the_definitions(taps, window, size, precision, tolerance):
    samples, name = words(noise(3000) + tone(123e3, 3000, 0.1)), window.replace("boxcar", "rectangular")
    spectrum = one(samples, size=size, taps=taps, window=name, precision=precision, overlap=0.2)
    expected = expected_db(samples @ [1, 1j] / 32768, prototype(taps, window, size), round(0.8 * size), size)
    np.testing.assert_allclose(spectrum.power_db, expected, atol=tolerance)


@pytest.mark.parametrize("taps", [2, 4, 7, 16])
def test_a_tone_on_a_bin_reads_0_and_density_is_true(taps):
    assert one(tone(RATE / 8, 2000), taps=taps).power_db[40] == pytest.approx(0, abs=0.001)
    assert one(tone(RATE / 8, 2000).real, taps=taps, real=True).power_db[8] == pytest.approx(0, abs=0.001)
    levels = one(noise(1 << 17), taps=taps, density=True).power_db
    assert 10 * np.log10(np.mean(10 ** (levels / 10))) == pytest.approx(-20 - 60, abs=0.05)


def test_auto_widens_for_what_the_bank_uncovers():
    samples = tone(123e3, 3000, 0.9) + 1e-6 * noise(3000)
    spectrum = one(samples, taps=8, window="blackman-harris")
    assert spectrum.precision == 32
    np.testing.assert_allclose(spectrum.power_db, expected_db(samples, prototype(8, "blackmanharris"), SIZE), atol=0.1)


def test_a_window_of_ones_own_spans_the_frame():
    samples = noise(1000)
    spectrum = one(samples, taps=3, window=get_window("bartlett", 3 * SIZE))
    np.testing.assert_allclose(spectrum.power_db, expected_db(samples, prototype(3, "bartlett"), SIZE), atol=0.001)
    with pytest.raises(UsageError, match="an array of 192"):
        SpectrumBlock(SIZE, np.ones(SIZE), taps=3)


def test_the_hop_is_unchanged_and_every_sample_is_counted():
    samples = words(noise(3000))
    samples[[0, 1100, 2999]] = 32767
    spectra, stats = run(samples, taps=4)
    assert [(each.first_sample, each.frames, each.clipped) for each in spectra] == [
        (0, 16, 2),
        (1024, 16, 1),
        (2048, 11, 0),
    ]
    assert (stats["samples_used"], stats["clipped"], spectra[0].frame_samples) == (2944, 2, 256)
    assert adds_up(stats)


@pytest.mark.parametrize(
    "nodes", [{}, {"workers": 2}, {"workers": 1, "schedule": "frames"}, {"boards": ["emulated"]}], ids=str
)
def test_chunks_and_nodes_change_nothing(nodes):
    samples, settings = words(noise(3000)), {"taps": 5, "overlap": 0.25, "remove_dc": True, "average": 20}
    (expected, _), (spectra, stats) = run(samples, **settings), run(samples, 1500 if nodes else 37, **settings, **nodes)
    assert np.array_equal([each.power_db for each in spectra], [each.power_db for each in expected])
    assert not nodes or any(count for name, count in stats["partials"].items() if not name.startswith("local"))


@pytest.mark.parametrize("taps", [0, 17, 2.5, "4"])
def test_taps_are_from_1_to_16(taps):
    with pytest.raises(UsageError, match="taps must be"):
        SpectrumBlock(taps=taps)
