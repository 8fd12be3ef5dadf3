"""`sdrfft.fft` against `numpy.fft`: the model on small inputs, and the kernel in use on the rest."""

import numpy as np
import pytest
from hypothesis import given

import sdrfft
from sdrfft import Plan
from sdrfft.kernels.choose import make_transformer
from sdrfft.transform.arithmetic import word_type
from sdrfft.transform.entry import enter, entry_limit
from sdrfft.transform.plan import root_of
from tests.inputs import as_complex, corners, noise, sqnr_db, squares, tones
from tests.kernels.cases import plans


def sqnr_of(frames, plan=None):
    return sqnr_db(sdrfft.fft(frames, plan), np.fft.fft(as_complex(frames)))


@given(plans(scaling=["block"]))
def test_the_model_is_near_numpy_and_within_its_own_bound(plan):
    frames = corners(plan.size)[:: 1 + plan.size // 256]
    if plan.precision == 24:  # whose stages never scale up
        frames = enter(frames, entry_limit(root_of(plan)), scale_up=True).words
    block = make_transformer(plan, "numpy").transform(root_of(plan), frames.astype(word_type(plan.precision)))
    expected = np.fft.fft(as_complex(frames))
    error = np.abs(as_complex(block.words) * 2.0 ** block.scale["exponent"][:, None] - expected).max(axis=1)
    largest = np.abs(expected).max(axis=1)
    if plan.precision == 24:  # so their error follows the largest result that the frame's peak allows
        assert (error <= plan.size * entry_limit(root_of(plan)) * 2.0**-16).all()
    else:
        assert (error <= largest * 2.0 ** (9 - plan.precision)).all()
    assert (error <= block.scale["reach"] + largest * 1e-14).all()


@pytest.mark.parametrize(
    ("frames", "at_16_bits"),
    [(noise(1024, -15, 32), 68), (noise(1024, -50, 32), 68), (tones(1024, -1, 32), 62)],
    ids=["loud noise", "weak noise", "tone"],
)
def test_sqnr_at_1024(frames, at_16_bits):
    assert sqnr_of(frames) >= at_16_bits
    assert sqnr_of(frames, Plan(1024, precision=24)) >= 90
    assert sqnr_of(frames, Plan(1024, precision=32)) >= 155


@pytest.mark.parametrize("decimation", ["dit", "dif"])
@pytest.mark.parametrize(
    ("radix", "size", "least"),
    [
        *((radix, 4096, 62) for radix in (2, 4, 8, 16)),
        *((radix, size, 58) for radix, size in [(3, 2187), (5, 3125), (7, 2401), (11, 1331), (13, 2197), (31, 961)]),
        *((4, size, 58) for size in (1000, 1536, 48000, 17 * 19 * 23, 29 * 29)),
    ],
)
def test_sqnr_of_each_radix(radix, size, least, decimation):
    for split in (None, ()):
        assert sqnr_of(noise(size, frames=2), Plan(size, radix, split, decimation)) >= least


@pytest.mark.parametrize("precision", [16, 24, 32])
@pytest.mark.parametrize("decimation", ["dit", "dif"])
@pytest.mark.parametrize("radix", [2, 3, 4, 5, 7, 8, 11, 13, 16, 17, 19, 23, 29, 31, 32])
def test_no_corner_overflows(radix, decimation, precision):
    """Every bin's own worst input, at full scale. A sum that wrapped would be off by the whole range."""
    size = radix**2 if radix > 4 else radix**4
    frames = squares(size, np.arange(size)[:: 1 + size // 300]).astype(word_type(precision))
    if precision == 32:
        frames = np.where(frames > 0, 2**31 - 1, -(2**31)).astype(np.int32)
    for split in ((), (radix,)):
        plan = Plan(size, radix, split, decimation, precision)
        if precision == 24:
            frames = (np.sign(frames) * entry_limit(root_of(plan))).astype(np.int32)
        result, expected = sdrfft.fft(frames, plan), np.fft.fft(as_complex(frames))
        assert np.abs(np.asarray(result) - expected).max() < np.abs(expected).max() * 2.0 ** (7 - precision)
        assert not result.saturated.any()


@pytest.mark.parametrize("level_db", [-15, -50])
def test_rounding_has_no_bias(level_db):
    frames = noise(65536, level_db, frames=32)
    error = np.mean(np.abs(np.asarray(sdrfft.fft(frames)) - np.fft.fft(as_complex(frames))) ** 2, axis=0)
    assert error.max() < 10 * np.median(error)


def test_the_largest_size():
    size = 1 << 24
    frame = np.zeros((size, 2), np.int16)
    frame[1, 0] = 20000  # its DFT is the coefficient memory
    result, bins = sdrfft.fft(frame), np.arange(0, size, 4099)
    got = as_complex(result.mantissa[bins]) * 2.0**result.exponent
    assert sqnr_db(got, 20000 * np.exp(-2j * np.pi * bins / size)) > 70
