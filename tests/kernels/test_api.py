import warnings
from itertools import product

import numpy as np
import pytest

import sdrfft
from sdrfft import Plan, SdrfftError, SdrfftWarning
from sdrfft.kernels.choose import available_kernels
from tests.inputs import as_complex, corners, noise, sqnr_db, squares, tones


def test_a_result_has_an_exponent_for_each_frame():
    frames = noise(64, frames=6).reshape(2, 3, 64, 2)
    frames[1, 2] = 0
    result = sdrfft.fft(frames)
    assert (result.mantissa.shape, result.exponent.shape, result.scale) == ((2, 3, 64, 2), (2, 3), 1)
    assert result.mantissa.dtype.kind == result.exponent.dtype.kind == "i"
    np.testing.assert_array_equal(result, as_complex(result.mantissa) * 2.0 ** result.exponent[..., None])
    assert not result.mantissa[1, 2].any() and result.exponent[1, 2] == 0
    assert np.asarray(sdrfft.fft(frames[:0])).shape == (0, 3, 64)


@pytest.mark.parametrize("precision", [16, 32])
@pytest.mark.parametrize(
    "convert",
    [
        lambda x: (x >> 8).astype(np.int8),
        lambda x: x.astype(">i2"),
        lambda x: x.astype(np.int32) << 15,
        lambda x: x.astype(np.int64) << 45,
        lambda x: x[::-1, ::2],
        lambda x: x[0].tolist(),
        lambda x: as_complex(x) * 1e-300,
        lambda x: (as_complex(x) * 1e30).astype(np.complex64),
    ],
)
def test_inputs_keep_their_own_scale(convert, precision):
    x = convert(noise(256))
    numbers = np.asarray(x).astype(np.complex128) if np.iscomplexobj(x) else as_complex(np.asarray(x))
    top = np.abs(numbers).max()
    result = sdrfft.fft(x, Plan(numbers.shape[-1], precision=precision))
    assert sqnr_db(np.asarray(result) / top, np.fft.fft(numbers / top)) > {16: 68, 32: 155}[precision]


def test_floats_in_pairs_stay_real_frames_and_warn():
    x = noise(64)[0] / 7
    with pytest.warns(SdrfftWarning, match="pairs of I and Q") as caught:
        result = sdrfft.fft(x)
    assert caught[0].filename == __file__
    assert sqnr_db(result, np.fft.fft(x)) > 65
    with warnings.catch_warnings(action="error"):
        for meant in (sdrfft.fft(x, real=True), sdrfft.fft(x, Plan(2))):
            np.testing.assert_array_equal(meant, result)


def test_abs_gives_the_magnitudes():
    frames = noise(64)
    expected = np.abs(np.fft.fft(as_complex(frames)))
    np.testing.assert_allclose(abs(sdrfft.fft(frames)), expected, atol=expected.max() / 1000)


def awkward_inputs(size):
    frames = corners(size)
    z, wide = as_complex(frames), frames.astype(np.int64)
    integers = [frames, frames[0], frames[:, ::-1], (frames >> 8).astype("i1"), frames.astype(">i2"), wide << 47]
    integers += [wide.astype("i4"), -wide.astype("i4"), (wide << 16).astype("i4")]
    floats = [(z * gain).astype("c8") for gain in (1, 1 / 3, 1e-44, 1e33)] + [z * 1e-320, z * 1e303, z.T.copy().T / 3]
    unaligned = np.frombuffer(b"0" + frames.tobytes(), frames.dtype, offset=1).reshape(frames.shape)
    return [*integers, *floats, (z.real / 4).astype("f2"), unaligned, sdrfft.fft(frames)]


@pytest.mark.filterwarnings("ignore:.*saturated")
@pytest.mark.parametrize(
    "plan", [Plan(128), Plan(128, precision=24), Plan(128, precision=32), Plan(45), Plan(32, scaling="fixed")], ids=str
)
def test_every_kernel_fits_its_input_as_the_model_does(plan, monkeypatch):
    for x, transform in product(awkward_inputs(plan.size), (sdrfft.fft, sdrfft.ifft)):
        results = []
        for kernel in available_kernels():
            monkeypatch.setenv("SDRFFT_KERNEL", kernel)
            results.append(transform(x, plan))
        for result, name in product(results[:-1], ("mantissa", "exponent", "saturated")):
            np.testing.assert_array_equal(getattr(result, name), getattr(results[-1], name), name, strict=True)


def test_real_input():
    x = noise(1000)[..., 0]
    assert sqnr_db(sdrfft.fft(x, real=True), np.fft.fft(x)) > 65
    assert sqnr_db(sdrfft.fft(x / 7), np.fft.fft(x / 7)) > 65


@pytest.mark.parametrize(("plan", "least"), [(Plan(1024), 64), (Plan(1024, precision=32), 155), (Plan(45), 62)])
def test_the_inverse(plan, least):
    frames = noise(plan.size)
    inverse = sdrfft.ifft(frames, plan)
    assert inverse.scale == 1 / plan.size
    assert sqnr_db(inverse, np.fft.ifft(as_complex(frames))) > least
    assert sqnr_db(sdrfft.ifft(sdrfft.fft(frames, plan)), as_complex(frames)) > least
    assert sqnr_db(sdrfft.fft(inverse), as_complex(frames)) > least


def test_a_fixed_schedule_has_a_fixed_exponent():
    frames = np.concatenate([tones(1024), noise(1024, -40)])
    result = sdrfft.fft(frames, Plan(1024, scaling="fixed"))
    assert set(result.exponent) == {8 - 14} and not result.saturated.any()
    assert sqnr_db(np.asarray(result)[:4], np.fft.fft(as_complex(frames[:4]))) > 60


@pytest.mark.parametrize("scaling", ["fixed", (0, 1, 2, 2)])
def test_a_fixed_schedule_saturates_and_never_wraps(scaling):
    frames = np.concatenate([squares(256, [7]), noise(256, -60, frames=1)])
    with pytest.warns(SdrfftWarning, match="saturated"):
        result = sdrfft.fft(frames, Plan(256, scaling=scaling))
    assert result.saturated[0] > 0 == result.saturated[1]
    got, expected = np.asarray(result)[0], np.fft.fft(as_complex(frames[0]))
    assert np.abs(got).argmax() == 7 and 0 < got[7].real < expected[7].real


@pytest.mark.parametrize(
    ("x", "plan", "words"),
    [
        (np.zeros((8, 2), np.uint8), None, "subtract"),
        (np.zeros(8, np.int16), None, "real=True"),
        (np.full(8, np.nan, complex), None, "NaN"),
        (np.zeros(37, complex), None, "36 and 38"),
        (np.zeros(0, complex), None, "from 2"),
        (np.zeros(8, complex), Plan(16), "Plan\\(8\\)"),
        (np.zeros(8, complex), 8, "sdrfft.Plan"),
        (np.zeros(8, np.int16), None, r"interleaved I and Q, pass x.reshape\(-1, 2\)"),
        (np.zeros((2, 8), np.int16), None, "row of Q, pass x.T"),
        (bytes(32), None, "np.frombuffer"),
        (np.array([[0] * 8, [0] * 7 + [np.inf]], np.complex64), None, "infinity"),
        (["a", "b"], None, "signed integers"),
        ([[1, 2], [3]], None, "differ"),
    ],
)
def test_bad_input(x, plan, words):
    with pytest.raises(SdrfftError, match=words):
        sdrfft.fft(x, plan)
