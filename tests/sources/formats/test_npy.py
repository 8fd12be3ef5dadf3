import numpy as np
import pytest

from sdrfft import SdrfftError, SdrfftWarning
from tests.sources.recordings import IQ, npy, opened, save, scaled, whole

PAIRS = IQ / 32768
COMPLEX = PAIRS @ [1, 1j]
ARRAYS = {
    "complex128": COMPLEX,
    "big-endian": COMPLEX.astype(">c8"),
    "a column": COMPLEX[:, None],
    "a row": COMPLEX[None],
    "integer pairs": IQ,
    "float pairs": PAIRS.astype("f4"),
    "Fortran order": np.asfortranarray(IQ),
    "two rows": np.ascontiguousarray(PAIRS.T),
    "records": IQ.view([("i", "<i2"), ("q", "<i2")]),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_iq_however_it_is_laid_out(tmp_path, kind):
    recording = opened(save(tmp_path, "x_2Msps.npy", npy(ARRAYS[kind])))
    assert (recording.info.sample_rate, recording.info.real) == (2e6, False)
    np.testing.assert_array_equal(scaled(recording.read(3, 600)), COMPLEX[3:])


def test_real_samples(tmp_path):
    path = save(tmp_path, "x.npy", npy(IQ.ravel()))
    assert opened(path).info.real
    np.testing.assert_array_equal(whole(path), IQ.ravel())
    np.testing.assert_array_equal(whole(path, format="cs16"), IQ)


@pytest.mark.parametrize("order", "CF")
def test_channels_lie_along_the_short_axis(tmp_path, order):
    channels = np.array(COMPLEX.reshape(3, 200), order=order)
    np.testing.assert_array_equal(whole(save(tmp_path, "x.npy", npy(channels)), channel=2), channels[2])


def test_a_file_cut_short_gives_what_it_has(tmp_path):
    with pytest.warns(SdrfftWarning, match="reading the 2,000 found"):
        np.testing.assert_array_equal(whole(save(tmp_path, "x.npy", npy(IQ)[:-400])), IQ[:500])


@pytest.mark.parametrize(
    "array", [np.array([print]), IQ.astype("i8"), np.zeros((40, 64), "f4"), np.zeros((4, 4, 2), "i2"), np.array(["a"])]
)
def test_what_is_no_recording_is_refused(tmp_path, array):
    with pytest.raises(SdrfftError, match="which is no recording: save complex"):
        opened(save(tmp_path, "x.npy", npy(array)))
