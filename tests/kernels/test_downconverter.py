"""The zoom's model is near SciPy, and its twins equal the model."""

import zlib

import numpy as np
import pytest
from scipy import signal

from sdrfft.kernels.choose import available_kernels
from sdrfft.kernels.downconverter import NativeDownconverter, make_downconverter
from sdrfft.transform.downconverter import COEFFICIENT_BITS, LEAST_RATE, TURN, delay_of, half_bands, phasors
from sdrfft.transform.job import scale_of

STEP, FIRST, PLACE = 0x123456789ABCDEF1, (1 << 50) + 77, 5
NATIVE = [kernel for kernel in available_kernels() if kernel != "numpy"]


def convert(kernel, samples, halvings, bits=None, chunk=1 << 30):
    converter, scale = make_downconverter(STEP, halvings, kernel), scale_of(samples.dtype, bits)
    faults = np.zeros(((PLACE + len(samples) >> halvings) + 1, 2), np.int64)
    starts = range(0, len(samples), chunk)
    made = [converter.convert(samples[at : at + chunk], scale, FIRST + at, faults, PLACE + at) for at in starts]
    return np.concatenate(made), faults


def impulse_response(taps):
    side = np.ravel([(tap, 0) for tap in np.ldexp(taps, -COEFFICIENT_BITS)])[:-1]
    return np.concatenate([side[::-1], [0.5], side])


def inputs(count):
    rng = np.random.default_rng(3)
    for code in ("u1", "i1", "i2", "i4"):
        limits = np.iinfo(code)
        yield rng.integers(limits.min, limits.max, (count, 2), code, endpoint=True), None
        yield rng.choice([limits.min, limits.max], (count, 2)).astype(code), None
    yield rng.integers(-2100, 2100, (count, 2), "i2"), 12
    yield rng.integers(-(2**31), 2**31, (count, 2), "i4"), 2
    for code, scale in (("f4", 0.2), ("f8", 1e-7), ("f4", 1e7), ("f8", 1e60)):
        floats = rng.normal(0, scale, (count, 2)).astype(code)
        floats[[0, 300, 301, -1], [0, 1, 0, 1]] = np.nan, np.inf, -np.inf, 1e101 if code == "f8" else 3e38
        yield floats, None


def test_each_filter_keeps_its_band_and_stops_what_would_fold_into_it():
    for later, taps in enumerate(half_bands(24)[::-1]):
        band = np.linspace(0, 0.25 / LEAST_RATE / 2**later, 500)
        kept, folded = (abs(signal.freqz(impulse_response(taps), worN=hz, fs=1)[1]) for hz in (band, 0.5 - band))
        assert abs(20 * np.log10(kept)).max() < 0.0001
        assert folded.max() < 10 ** (-109 / 20)


def test_the_oscillator_is_within_120_db_of_a_true_one():
    indices = np.arange(FIRST, FIRST + 3000)
    true = np.exp(2j * np.pi * np.array([int(index) * STEP % TURN / TURN for index in indices]))
    assert abs(phasors(STEP, indices) @ [1, 1j] / 2**COEFFICIENT_BITS - true).max() < 1e-6


@pytest.mark.parametrize("halvings", [0, 1, 5, 11])
def test_the_model_is_near_scipy(halvings):
    samples = next(inputs(300 + (40 << halvings)))[0]
    turns = FIRST * STEP % TURN / TURN + STEP / TURN * np.arange(len(samples))
    expected = (samples - 127.5) @ [1, 1j] / 128 * np.exp(2j * np.pi * turns)
    for taps in half_bands(halvings):
        expected = signal.convolve(expected, impulse_response(taps), "valid")[::2]
    made, _ = convert("numpy", samples, halvings)
    assert len(made) == (len(samples) - 2 * delay_of(halvings) - 1 >> halvings) + 1
    np.testing.assert_allclose(made @ [1, 1j], expected, 0, 2e-6)


def test_the_bits_are_fixed():
    samples = (np.arange(8000) ** 2 * 7919 % 65536 - 32768).astype("i2").reshape(-1, 2)
    assert zlib.crc32(convert("numpy", samples, 5)[0].astype("<f8").tobytes()) == 185343861


@pytest.mark.parametrize(("halvings", "count"), [(0, 700), (1, 900), (6, 4000), (10, 40000)])
def test_twins_equal_the_model(halvings, count):
    for n, (pairs, bits) in enumerate(inputs(count)):
        for samples in (pairs, pairs[:, :1].copy()):
            expected = convert("numpy", samples, halvings, bits)
            for kernel in NATIVE:
                got = convert(kernel, samples, halvings, bits, count // (n + 1) | 1)
                np.testing.assert_equal(got, expected, f"{kernel}, input {n}")


@pytest.mark.parametrize("kernel", NATIVE[:1])
def test_the_entry_point_checks_what_it_is_given(kernel):
    converter, samples, scale = NativeDownconverter(STEP, 2, kernel), np.zeros((99, 2), "i2"), (15, -32768, 32767)
    faults = np.zeros((25, 2), np.int64)
    converter.convert(samples, scale, 0, faults, 0)
    for arguments in [
        (samples, scale, 0, faults[1:], 0),
        (samples, scale, 0, faults, 4),
        (samples, scale, 0, faults, -1),
        (samples, (64, 0, 0), 0, faults, 0),
        (samples.astype("u2"), scale, 0, faults, 0),
        (samples, scale, 0, faults.astype("i4"), 0),
    ]:
        with pytest.raises(ValueError, match=r"wrong|out of range"):
            converter.convert(*arguments)
    converter._filters["held"][0] = 1000
    with pytest.raises(ValueError, match="filters are out of range"):
        converter.convert(samples, scale, 0, faults, 0)
