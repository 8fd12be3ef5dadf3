"""Framing, averaging, levels and the account of samples."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from sdrfft import SdrfftError, SdrfftWarning, SpectrumBlock
from sdrfft.spectrum.windows import make_window
from tests.inputs import as_complex, float_levels, levels_of, noise, quantize, run_block


def stream(count, level_db=-15):
    return noise(count, level_db, frames=1)[0]


def assert_accounted(stats):
    assert stats["samples"] == sum(stats[f"samples_{fate}"] for fate in ("used", "dropped", "skipped", "tail"))


@pytest.mark.parametrize("size", [2, 15, 1024])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("Hann", "hann"),
        ("hamming", "hamming"),
        ("blackman", "blackman"),
        ("blackman-harris", "blackmanharris"),
        ("flat-top", "flattop"),
        ("kaiser:14", ("kaiser", 14)),
        (("kaiser", 100), ("kaiser", 100)),
    ],
)
def test_windows_are_scipys(ours, theirs, size):
    window, expected = make_window(ours, size), scipy.signal.get_window(theirs, size)
    np.testing.assert_allclose(window / window.max(), expected / expected.max(), atol=1e-13)


@pytest.mark.parametrize("size", [16, 45, 1000, 2048])
@pytest.mark.parametrize("window", ["boxcar", "hann", "flattop", ("kaiser", 6), np.bartlett])
def test_levels_are_those_of_float64(size, window):
    window, samples = window(size) * -3 if callable(window) else window, stream(size * 40 + 3)
    spectra = run_block(SpectrumBlock(size, window), samples)
    assert [spectrum.frames for spectrum in spectra] == [16, 16, 8]
    np.testing.assert_allclose(levels_of(spectra), float_levels(samples, size, window), atol=0.03)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "i1", ">i2", "i4", "f4", "f8"])
def test_the_dtype_sets_full_scale(dtype, real):
    samples, dtype = stream(4096), np.dtype(dtype)
    if dtype.kind == "f":
        samples = (samples / 1000).astype(dtype)
    else:
        samples = (samples * 2.0 ** (8 * dtype.itemsize - 16) + 128 * (dtype.kind == "u")).astype(dtype)
    samples = samples[:, 0] if real else samples.view(f"c{2 * dtype.itemsize}")[:, 0] if dtype.kind == "f" else samples
    spectra = run_block(SpectrumBlock(256, real=real), samples)
    np.testing.assert_allclose(levels_of(spectra), float_levels(samples, 256), atol=0.03)


@given(
    st.sampled_from([16, 60, 256]),
    st.sampled_from([0, 0.5, 0.9]),
    st.sampled_from([1, 5, 16, 21, 48, "all"]),
    st.lists(st.integers(0, 6000), max_size=12),
    st.sampled_from([16, 40, 1 << 20]),
)
def test_chunking_changes_nothing(size, overlap, average, cuts, batch_frames):
    samples = stream(6000)
    samples[2000:3500] = quantize(3e4 * np.exp(0.3j * np.arange(1500)))  # which needs 32 bits
    samples[::97] = 32767 * (np.arange(0, 6000, 97) < 1000)[:, None] | samples[::97]
    whole, chunked = (SpectrumBlock(size, overlap=overlap, average=average) for _ in range(2))
    chunked._chain.integrator.framer._batch_frames = batch_frames
    expected, got = run_block(whole, samples), run_block(chunked, *np.split(samples, sorted(cuts)))
    np.testing.assert_array_equal(levels_of(got), levels_of(expected))
    for name in ("sequence", "first_sample", "frames", "precision", "clipped"):
        assert [getattr(spectrum, name) for spectrum in got] == [getattr(spectrum, name) for spectrum in expected]
    assert [spectrum.floor_db for spectrum in got] == pytest.approx([spectrum.floor_db for spectrum in expected])
    assert chunked.stats == whole.stats
    hop = size - round(size * overlap)
    assert whole.stats["frames"] == (6000 - size) // hop + 1
    assert whole.stats["samples_tail"] == (6000 - size) % hop
    assert_accounted(whole.stats)


@pytest.mark.parametrize(("hold", "gather"), [(None, np.mean), ("max", np.max), ("min", np.min)])
@pytest.mark.parametrize("size", [100, 256])
def test_overlap_long_averages_and_hold(size, hold, gather):
    samples = stream(size * 30)
    spectra = run_block(SpectrumBlock(size, overlap=0.75, average=50, hold=hold, precision=32), samples)
    expected = float_levels(samples, size, average=50, hop=size // 4, gather=gather)
    np.testing.assert_allclose(levels_of(spectra), expected, atol=0.001)
    assert [spectrum.first_sample for spectrum in spectra] == [0, 50 * size // 4, 100 * size // 4]


def test_push_returns_every_spectrum_that_it_completes():
    block, samples = SpectrumBlock(64, average=3), stream(64 * 6)
    assert [len(block.push(part)) for part in np.split(samples, [191, 192, 383])] == [0, 1, 0, 1]
    assert block.push(samples[:0]).power_db.shape == block.flush().power_db.shape == (0, 64)


@pytest.mark.parametrize("part", [slice(1), slice(2, None), slice(0)])
def test_a_slice_of_spectra_is_spectra(part):
    spectra = SpectrumBlock(64, average=1).push(stream(64 * 5))
    assert [spectrum.sequence for spectrum in spectra[part]] == list(range(5))[part]
    np.testing.assert_array_equal(spectra[part].power_db, spectra.power_db[part])


def test_no_frame_spans_a_break():
    block = SpectrumBlock(64, interval=0.2, sample_rate=1000, center_freq=5e3, start_time=100)
    samples, spectra = stream(300), []
    for pause in (lambda: block.gap(50), lambda: block.retune(7e3, 2000), lambda: block.drop(9), lambda: block.skip(1)):
        spectra += [*block.push(samples), *pause()]
    assert [s.frames for s in spectra] == [3, 1, 3, 1, 4, 4]
    assert [s.first_sample for s in spectra] == [0, 192, 350, 542, 650, 959]
    assert [s.time for s in spectra] == pytest.approx([100, 100.192, 100.35, 100.542, 100.65, 100.8045])
    assert [s.frequencies[32] for s in spectra] == [5e3] * 4 + [7e3] * 2
    assert [(s.samples_missed, s.samples_dropped) for s in spectra[1::2]] == [(0, 0), (50, 0), (50, 9)]
    np.testing.assert_array_equal(levels_of(spectra[:2]), levels_of(spectra[2:4]))
    stats = block.stats
    assert (stats["samples"], stats["samples_tail"], stats["gaps"], stats["samples_skipped"]) == (1210, 4 * 44, 1, 1)
    assert_accounted(stats)


def test_counts_past_64_bits():
    block = SpectrumBlock(64, average=10**30)
    block.gap(1 << 61)
    with pytest.raises(SdrfftError, match="past sample 2"):
        block.gap(1 << 64)
    (spectrum,) = run_block(block, stream(640))
    assert (spectrum.frames, spectrum.first_sample) == (10, 1 << 61)


def test_chunks_may_change_type_within_a_frame():
    samples = stream(2048)
    spectra = run_block(SpectrumBlock(128), samples[:777], as_complex(samples[777:1500]) / 32768, samples[1500:])
    np.testing.assert_allclose(levels_of(spectra), float_levels(samples, 128), atol=0.02)


def test_silence():
    (spectrum,) = run_block(SpectrumBlock(offset_db=30, density=True, sample_rate=1), np.zeros((16384, 2), np.int16))
    assert (spectrum.power_db == -200).all() and (spectrum.floor_db, spectrum.precision) == (-200, 24)


def test_clipped_samples_count_once_despite_overlap():
    samples = stream(64 + 7 * 16, -30)
    samples[[3, 40, 100, 170], [0, 1, 0, 1]] = [32767, -32768, -32768, 32767]
    block = SpectrumBlock(64, overlap=0.75, average=4)
    assert [(each.clipped, each.samples_clipped) for each in run_block(block, samples)] == [(3, 3), (2, 4)]
    assert block.stats["clipped"] == 4


def test_nan_and_infinity_are_zeroed_counted_and_warned_of_once():
    clean = as_complex(stream(8192)).astype(np.complex64)
    clean[[5, 3000, 7000]] = 0
    dirty = clean.copy()
    dirty[[5, 3000, 7000]] = [np.nan, complex(1, np.inf), -np.inf]
    block = SpectrumBlock(256, overlap=0.5)
    with pytest.warns(SdrfftWarning, match="NaN") as warned:
        spectra = run_block(block, dirty[:4000], dirty[4000:])
    assert len(warned) == 1 and block.stats["samples_nonfinite"] == 3
    np.testing.assert_array_equal(levels_of(spectra), levels_of(run_block(SpectrumBlock(256, overlap=0.5), clean)))


def test_smoothing_averages_power():
    samples = stream(64 * 20)
    power = 10 ** (float_levels(samples, 64, average=2) / 10)
    expected = scipy.signal.lfilter([0.25], [1, -0.75], power, axis=0, zi=0.75 * power[:1])[0]
    spectra = run_block(SpectrumBlock(64, average=2, smoothing=0.25, precision=32), samples[:500], samples[500:])
    np.testing.assert_allclose(levels_of(spectra), 10 * np.log10(expected), atol=0.001)


@pytest.mark.parametrize("size", [64, 75])
def test_swap_dc_removal_density_and_offset(size):
    samples = stream(size * 16) + np.int16([3000, -500])
    block = SpectrumBlock(size, sample_rate=1e6, swap_iq=True, remove_dc=True, density=True, offset_db=7)
    (spectrum,) = run_block(block, samples)
    z = as_complex(samples[:, ::-1]) / 32768
    taper = scipy.signal.get_window("hann", size)

    def less_mean(frames):
        return frames - np.average(frames, -1, taper, keepdims=True)

    density = scipy.signal.welch(z, 1e6, nperseg=size, noverlap=0, detrend=less_mean, return_onesided=False)[1]
    expected = 10 * np.log10(np.fft.fftshift(density)[np.arange(size) != size // 2]) + 7
    np.testing.assert_allclose(np.delete(spectrum.power_db, size // 2), expected, atol=0.02)
    assert spectrum.power_db[size // 2] <= spectrum.spur_db
    assert spectrum.unit == "dBFS/Hz"


@pytest.mark.parametrize("precision", ["auto", 16, 24, 32])
@pytest.mark.filterwarnings("ignore:some bins are near")
def test_removing_dc_raises_no_spike_beside_a_tone_between_bins(precision):
    tone = 0.5 * np.exp(2j * np.pi * 100.5 * np.arange(16384) / 1024) + 0.1
    (spectrum,) = SpectrumBlock(remove_dc=True, precision=precision).push(tone)
    assert spectrum.power_db[510:515].max() < (-85 if precision == 16 else -120)


def test_the_bin_that_dc_removal_empties_asks_for_no_wider_precision():
    spectra = SpectrumBlock(remove_dc=True).push(noise(1024, frames=32).reshape(-1, 2))
    assert 32 not in spectra.precision


def test_a_full_scale_real_sine_reads_zero():
    (spectrum,) = run_block(SpectrumBlock(64, real=True, sample_rate=64), np.sin(np.arange(1024) * 2 * np.pi * 5 / 64))
    assert (spectrum.bins, spectrum.frequencies[5]) == (33, 5) and spectrum.power_db[5] == pytest.approx(0, abs=0.001)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"size": 1021}, "1020 and 1023"),
        ({"size": 1 << 25}, "2\\^24"),
        ({"overlap": 1}, "below 1"),
        ({"overlap": 512}, "fraction"),
        ({"size": 4, "overlap": 0.95}, "no new sample"),
        ({"average": 0}, "1 or more"),
        ({"average": 2.5}, "count"),
        ({"average": np.arange(2)}, "count"),
        ({"center_freq": 10**400}, "finite"),
        ({"boards": 2}, "list of ports"),
        ({"boards": Path("/nowhere/tty")}, "/nowhere/tty"),
        ({"interval": 1}, "needs the sample rate"),
        ({"window": "han"}, "choose from"),
        ({"window": "kaiser:x"}, "beta"),
        ({"window": np.ones(3)}, "1024 real numbers"),
        ({"window": np.zeros(1024)}, "sum to zero"),
        ({"precision": 20}, "16, 24 or 32"),
        ({"workers": -1}, "from 0 to"),
        ({"sample_rate": float("nan")}, "above zero"),
        ({"sample_rate": "2.4M"}, "a number, not the text '2.4M': write 2400000.0"),
        ({"size": "4k"}, "a number, not the text '4k': write 4096"),
        ({"zoom": "1k:2k"}, r"two numbers, not the text '1k:2k': write \(1000.0, 2000.0\)"),
        ({"hold": "peak"}, "'max' or 'min'"),
        ({"smoothing": 2}, "at most 1"),
        ({"precision": 32, "boards": ["emulated"]}, "precision auto"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(SdrfftError, match=words):
        SpectrumBlock(**settings)


@pytest.mark.parametrize("chunk", [np.zeros(8), np.zeros((8, 3), "i2"), np.zeros((8, 2), "i8"), "iq", None, [[1], []]])
def test_a_bad_chunk_loses_nothing(chunk):
    block, samples = SpectrumBlock(64), stream(1024)
    block.push(samples[:100])
    with pytest.raises(SdrfftError):
        block.push(chunk)
    np.testing.assert_allclose(block.push(samples[100:]).power_db, float_levels(samples, 64), atol=0.02)


@pytest.mark.parametrize(
    ("spoil", "cure", "real"),
    [
        (lambda x: x.T, "chunk.T", False),
        (lambda x: x.tobytes(), "np.frombuffer(chunk, np.uint8).reshape(-1, 2)", False),
        (lambda x: bytearray(x), "np.frombuffer(chunk, np.uint8).reshape(-1, 2)", False),
        (lambda x: x.view("u1,u1").ravel(), "np.stack([chunk[name] for name in ('f0', 'f1')], axis=1)", False),
        (lambda x: x.ravel(), ".reshape(-1, 2)", False),
        (lambda x: x.reshape(4, -1, 2), ".reshape(-1, 2)", False),
        (lambda x: ((x - 127.5) / 128 @ [1, 1j]).reshape(4, -1), ".ravel()", False),
        (lambda x: x[:, 0].tobytes(), "np.frombuffer(chunk, np.uint8)", True),
        (lambda x: x[:, :1], ".ravel()", True),
        (lambda x: x, "chunk[:, 0]", True),
    ],
)
def test_the_cure_for_a_bad_chunk_gives_the_right_spectrum(spoil, cure, real):
    samples = (stream(1024) // 256 + 128).astype("u1")
    block, chunk = SpectrumBlock(64, real=real), spoil(samples)
    with pytest.raises(SdrfftError) as refusal:
        block.push(chunk)
    assert cure in str(refusal.value)
    cured = eval("chunk" * cure.startswith(".") + cure, {"np": np, "chunk": chunk})
    np.testing.assert_allclose(
        block.push(cured).power_db, float_levels(samples[:, 0] if real else samples, 64), atol=0.02
    )


@pytest.mark.parametrize(
    ("window", "name"),
    [("Flat Top", "flat-top"), (None, "rectangular"), (("kaiser", 9), "kaiser:9"), (np.bartlett(256), "custom")],
)
def test_a_sum_of_bins_over_the_noise_bandwidth_is_the_total_power(window, name):
    samples = stream(256 * 400)
    (spectrum,) = run_block(SpectrumBlock(256, window, average="all", sample_rate=48e3), samples)
    total = (10 ** (spectrum.power_db / 10)).sum() * (48e3 / 256) / spectrum.noise_bandwidth
    assert 10 * np.log10(total / np.mean(abs(as_complex(samples) / 32768) ** 2)) == pytest.approx(0, abs=0.05)
    assert spectrum.window == name


def test_the_noise_bandwidth_follows_the_rate():
    block = SpectrumBlock(64, average=1)
    assert block.push(stream(64)).noise_bandwidth == pytest.approx(1.5 / 64)
    block.retune(sample_rate=64e3)
    assert block.push(stream(64))[0].noise_bandwidth == pytest.approx(1500)


def test_a_rate_that_comes_late_times_the_samples_before_it():
    block = SpectrumBlock(start_time=1000)
    block.push(stream(16384))
    block.retune(center_freq=5e6)
    block.retune(sample_rate=1e6)
    assert block.push(stream(16384)).time == pytest.approx([1000.016384], abs=1e-9)
    block = SpectrumBlock(sample_rate=1)  # which is a rate like any other
    block.push(stream(16384))
    block.retune(sample_rate=1e6)
    assert block.push(stream(16384)).time == [16384]


def test_a_density_warns_once_of_no_rate_unless_one_comes_in_time():
    with pytest.warns(SdrfftWarning, match="give the rate") as warned:
        block = SpectrumBlock(64, average=1, density=True)
        block.push(stream(64))
        block.retune(center_freq=0.1)
        block.push(stream(64))
        block = SpectrumBlock(64, average=1, density=True)
        block.retune(sample_rate=1e6)
        block.push(stream(64))
    assert len(warned) == 1


def test_a_second_thread_is_refused_and_loses_nothing():
    inside, refused = threading.Event(), threading.Event()
    block, samples = SpectrumBlock(64), stream(2048)

    class Slow:
        def __array__(self, *arguments, **options):
            inside.set()
            assert refused.wait(60)
            return samples[:1024]

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(block.push, Slow())
        assert inside.wait(60)
        for call in (lambda: block.push(samples[1024:]), block.flush, lambda: block.gap(1)):
            with pytest.raises(SdrfftError, match="another thread"):
                call()
        refused.set()
        spectra = [*first.result(), *block.push(samples[1024:])]
    np.testing.assert_allclose(levels_of(spectra), float_levels(samples, 64), atol=0.02)


def test_with_an_interval_the_average_is_not_looked_at():
    assert SpectrumBlock(64, average=None, interval=2, sample_rate=64).push(stream(128)).frames == [2]
