"""`precision="auto"`, `floor_db` and `spur_db`."""

import warnings

import numpy as np
import pytest
import scipy.signal

from sdrfft import SdrfftWarning, SpectrumBlock
from sdrfft.kernels.base import Grouping, Workspace
from sdrfft.kernels.choose import choose_kernel, make_engine, make_transformer
from sdrfft.sources import open_source
from sdrfft.sources.base import SourceOptions
from sdrfft.transform.plan import root_of
from sdrfft.transform.scaled import Scaled
from tests.inputs import as_complex, corners, float_levels, full_scale, levels_of, noise, quantize, run_block, tones
from tests.support import capture

pytestmark = pytest.mark.filterwarnings("ignore:some bins are near")

RECORDINGS = {
    "modes1.bin": "cu8",
    "g001_868.3M_250k.cu8": None,
    "esaver.complex16s": None,
    "homematic.complex32s": None,
    "dot11n_6.5mbps.dat": "cs16",
    "GSoC_CTTC_capture_2012_07_26_4Msps_4ms.dat": "cf32",
    "20200813T065220Z_77500_HB9ODP_iq.wav": None,
    "2ch4-part.wav": None,
    "is7spino.wav": None,
    "ao27.wav": None,
    "dmr_call_48k.sigmf-meta": None,
}


def recording(name):
    source = open_source(str(capture(name)), SourceOptions(format=RECORDINGS[name]))
    samples = np.concatenate([event.copy() for event in source if isinstance(event, np.ndarray)])
    source.close()
    return samples, source.info.real


@pytest.mark.parametrize("name", RECORDINGS)
def test_auto_holds_every_bin_of_the_recordings(name):
    samples, real = recording(name)
    samples = samples[: max(16384, len(samples) // 16384 * 16384)]
    spectra, expected = run_block(SpectrumBlock(real=real), samples), float_levels(samples)
    within = expected > expected.max(axis=1, keepdims=True) - 140
    assert np.abs(levels_of(spectra) - expected)[within].max() <= 0.25


@pytest.mark.parametrize("name", RECORDINGS)
def test_only_the_recordings_with_over_90_db_of_range_need_32_bits(name):
    samples, real = recording(name)
    block = SpectrumBlock(real=real)
    spectra = run_block(block, samples[: max(16384, len(samples) // 16384 * 16384)])
    deep = name.startswith(("2020", "dmr"))
    assert {spectrum.precision for spectrum in spectra} == {32 if deep else 24}
    assert block.stats["partials_discarded"] == 4 * 16 * deep  # the first run alone is done twice


@pytest.mark.parametrize("average", [1, 2, 5, 16, "all"])
@pytest.mark.parametrize("size", [256, 1024, 65536])
def test_noise_stays_at_24_bits_despite_chance_nulls(size, average):
    spectra = run_block(SpectrumBlock(size, average=average), noise(1 << 20, frames=1)[0])
    assert {spectrum.precision for spectrum in spectra} == {24}


@pytest.mark.parametrize("average", [1, 16])
@pytest.mark.parametrize("strong_bin", [100, 100.37])
def test_a_tone_110_db_under_a_full_scale_one(strong_bin, average):
    turns = 2j * np.pi * np.arange(16384) / 1024
    samples = np.exp(turns * strong_bin) + 10 ** (-110 / 20) * np.exp(turns * -300)
    spectra = run_block(SpectrumBlock(window="blackman-harris", average=average), samples.astype(np.complex64))
    expected = float_levels(samples, window="blackmanharris", average=average)
    assert levels_of(spectra)[:, 212] == pytest.approx(expected[:, 212], abs=0.5)
    assert {spectrum.precision for spectrum in spectra} == {32}


@pytest.mark.parametrize("place", range(40, 520, 20))
def test_pulses_on_a_small_offset_stay_right(place):
    """They lift every bin over the floor, and leave the roundings of the offset undithered."""
    frames = np.zeros((16, 1024, 2), np.int16)
    frames[..., 0], frames[:, place, 0] = 1, 32000
    samples = frames.reshape(-1, 2)
    np.testing.assert_allclose(SpectrumBlock().push(samples).power_db, float_levels(samples), atol=0.25)


@pytest.mark.parametrize(
    ("settings", "reference"), [({"hold": "min"}, {"gather": np.min}), ({"overlap": 15 / 16}, {"hop": 64})]
)
def test_16_frames_hold_every_bin_however_they_are_gathered(settings, reference):
    samples = noise(1024 * 256, frames=1)[0]
    levels = SpectrumBlock(**settings).push(samples).power_db
    np.testing.assert_allclose(levels, float_levels(samples, **reference)[: len(levels)], atol=0.25)


def test_a_long_average_reports_its_highest_precision():
    samples = noise(256, frames=96).reshape(-1, 2)
    samples[256 * 64 : 256 * 80] = quantize(3e4 * np.exp(0.3j * np.arange(256 * 16)))
    assert [spectrum.precision for spectrum in run_block(SpectrumBlock(256, average=48), samples)] == [24, 32]


@pytest.mark.parametrize("precision", [16, 24])
def test_a_narrow_precision_warns_once_at_the_floor(precision):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        block = SpectrumBlock(precision=precision)
        block.push(noise(1024, frames=16).reshape(-1, 2))
        assert not warned
        run_block(block, *[quantize(3e4 * np.exp(0.3j * np.arange(16384)))] * 3)
    assert [warning.category for warning in warned] == [SdrfftWarning]


@pytest.mark.parametrize(
    "settings", [{}, {"real": True}, {"hold": "max"}, {"window": None, "average": 3}, {"remove_dc": True}]
)
def test_the_order_in_which_precisions_are_tried_changes_no_result(settings):
    """A tone over noise that sinks through the threshold, after a start so clean that 32 bits go first."""
    rng, size = np.random.default_rng(2), 256
    levels_db = np.repeat(np.stack([np.full(120, -150), np.linspace(-105, -65, 120)], 1), 16 * size)
    z = 0.7 * np.exp(2j * np.pi * np.arange(len(levels_db)) / 8) + rng.normal(size=(len(levels_db), 2)) @ [
        1,
        1j,
    ] * 10 ** (levels_db / 20)
    z = z.real if settings.get("real") else z
    at_once = SpectrumBlock(size, **settings).push(z)
    spectra = run_block(SpectrumBlock(size, **settings), *np.split(z, 240))[: len(at_once)]
    assert set(at_once.precision) == {24, 32}
    assert [spectrum.precision for spectrum in spectra] == list(at_once.precision)
    np.testing.assert_array_equal(levels_of(spectra), at_once.power_db)


@pytest.mark.parametrize("seed", range(4))
def test_auto_keeps_its_promise_on_frames_that_repeat(seed):
    """Their rounding errors repeat too, so no average hides them. Each spectrum's noise is a little lower."""
    rng = np.random.default_rng(seed)
    tone = 0.9 * np.exp(2j * np.pi * rng.integers(1024) * np.arange(1024) / 1024)
    frames = tone + rng.normal(size=(80, 1024, 2)) @ [1, 1j] * np.logspace(-1, -4, 80)[:, None]
    samples = frames.repeat(16, axis=0).ravel()
    spectra = SpectrumBlock().push(samples)
    assert set(spectra.precision) == {24, 32}
    np.testing.assert_allclose(spectra.power_db, float_levels(samples), atol=0.25)


@pytest.mark.parametrize(("size", "window"), [(64, "boxcar"), (2400, "hann")])
def test_auto_keeps_its_promise_where_a_pulse_lifts_undithered_input_just_over_the_floor(size, window):
    rng, count = np.random.default_rng(1), 200
    if window == "hann":  # which all but removes a pulse near its edge, though that pulse sets the scale
        frames = np.logspace(-7.5, -4, count)[:, None] * np.exp(6j * rng.random((count, 1))) * np.ones(size)
        frames[np.arange(count), rng.integers(size // 40, size // 12, count)] += 0.7
    else:
        frames = 0.4 * np.exp(2j * np.pi * (np.arange(size) / 8 + rng.random((count, 1))))
        frames[:, size // 3] += np.logspace(-3.7, -3, count)
    samples = frames.repeat(8, axis=0).ravel()
    spectra = SpectrumBlock(size, window, average=8).push(samples)
    assert set(spectra.precision) == {24, 32}
    np.testing.assert_allclose(spectra.power_db, float_levels(samples, size, window, 8), atol=0.25)


def error_power(samples, size, window, precision):
    """The block's spectra of single frames, and the true error power in each of their bins."""
    block = SpectrumBlock(size, window, average=1, precision=precision)
    job, frames = block._chain.stages.framing.job, len(samples) // size
    width, engine, runs = (
        job.at(precision),
        make_engine(job, precision, choose_kernel()),
        Grouping(frames, 1, None).runs,
    )
    root, work = root_of(width.plan), Workspace.empty(width, frames)
    engine.select(samples, runs, work)
    for j in range(len(root.children)):
        engine.partial(j, work)
    spectra = make_transformer(width.plan, choose_kernel()).join(root, Scaled(work.words, work.scale))
    got = as_complex(spectra.words) * 2.0 ** (spectra.scale["exponent"] + work.heads["exponent"])[:, None] / width.gain
    taper = scipy.signal.get_window(window, size)
    expected = np.fft.fft(full_scale(samples).reshape(frames, size) * taper)
    return run_block(block, samples), np.abs((got - expected) / taper.sum()) ** 2


def mean_db(power):
    return 10 * np.log10(np.mean(power) + 1e-20)


@pytest.mark.parametrize("window", ["boxcar", "hann", "blackmanharris", "flattop"])
@pytest.mark.parametrize("size", [16, 128, 1000, 1024, 16384])
def test_the_floor_on_noise_is_the_measured_error(size, window):
    for level_db, precision in [(-10, 16), (-15, 16), (-50, 16), (-75, 16), (-10, 24), (-75, 24), (-10, 32)]:
        spectra, error = error_power(noise(size, level_db, 4 + 4096 // size).reshape(-1, 2), size, window, precision)
        assert mean_db([10 ** (s.floor_db / 10) for s in spectra]) == pytest.approx(mean_db(error), abs=6)


@pytest.mark.parametrize("window", ["boxcar", "hann", "flattop"])
@pytest.mark.parametrize("size", [16, 128, 1000, 1024, 16384])
@pytest.mark.parametrize("precision", [16, 24])
def test_the_floor_and_the_spur_bound_hold_on_any_input(size, window, precision):
    periodic = np.resize(noise(8, frames=1), (1, size, 2))
    spectra, error = error_power(
        np.concatenate([corners(size), tones(size, -40), periodic]).reshape(-1, 2), size, window, precision
    )
    for spectrum, bins in zip(spectra, error, strict=True):
        assert spectrum.floor_db >= mean_db(bins) - 6
        assert spectrum.spur_db >= 10 * np.log10(max(bins.max(), 1e-20))


@pytest.mark.parametrize("level_db", [-15, -50, -80])
@pytest.mark.parametrize("precision", [16, 24])
def test_the_window_rounds_with_no_bias(level_db, precision):
    error = error_power(noise(65536, level_db, 32).reshape(-1, 2), 65536, "hann", precision)[1].mean(axis=0)
    assert error.max() < 10 * np.median(error)
