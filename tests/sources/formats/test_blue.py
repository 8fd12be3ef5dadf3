import numpy as np
import pytest

from sdrfft import SdrfftError, SdrfftWarning
from tests.sources.recordings import IQ, blue, opened, save, whole

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("head", "<>")
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("letter", "kind"), {"O": "u1", "B": "i1", "I": "i2", "L": "i4", "F": "f4", "D": "f8"}.items())
def test_every_format_in_either_byte_order(tmp_path, head, order, letter, kind):
    values = IQ.astype(order + kind)
    for mode in "CS":
        path = save(tmp_path, "x.tmp", blue(values.tobytes(), (mode + letter).encode(), head=head, little=order == "<"))
        assert opened(path).info.real == (mode == "S")
        np.testing.assert_array_equal(whole(path).view(kind).ravel(), values.ravel())


@pytest.mark.parametrize("head", "<>")
@pytest.mark.parametrize(
    "keyword", [(b"RF_FREQ", "D", 433.92e6), (b"CHAN_RF", "L", 433_920_000), (b"RF_FREQ", "A", b"4.3392E8")]
)
def test_the_rate_the_centre_and_the_time(tmp_path, head, keyword):
    since_1950 = (np.datetime64("2024-03-09") - np.datetime64("1950-01-01")) / np.timedelta64(1, "s")
    data = blue(IQ.tobytes(), head=head, step=1 / 3e6, time=since_1950, keywords=[(b"COL_RF", "D", 4e8), keyword])
    info = opened(save(tmp_path, "x.cdif", data)).info
    assert (info.sample_rate, info.center_freq, info.length) == (3e6, 433.92e6, len(IQ))
    assert info.start_time == pytest.approx(np.datetime64("2024-03-09", "s").astype(int) + 0.50025, abs=1e-6)


def test_what_the_writer_left_unset_is_unknown(tmp_path):
    info = opened(save(tmp_path, "x.tmp", blue(IQ.tobytes(), step=1, unit=0))).info
    assert (info.sample_rate, info.center_freq, info.start_time) == (None, None, None)


def test_detached_samples_open_by_either_name(tmp_path):
    header = save(tmp_path, "x.tmp", blue(IQ.tobytes(), detached=1))
    with pytest.raises(SdrfftError, match=r"put x\.det in the same folder"):
        opened(header)
    for path in (save(tmp_path, "x.det", IQ.tobytes()), header):
        np.testing.assert_array_equal(whole(path), IQ)
        assert len(opened(path).info.paths) == 2


@pytest.mark.parametrize("stated", [0, 9000])
def test_a_length_left_wrong(tmp_path, stated):
    with pytest.warns(SdrfftWarning, match="reading the 2,400 found"):
        np.testing.assert_array_equal(whole(save(tmp_path, "x.tmp", blue(IQ.tobytes(), size=stated))), IQ)


def test_frames_with_no_gaps_are_a_stream(tmp_path):
    np.testing.assert_array_equal(whole(save(tmp_path, "x.tmp", blue(IQ.tobytes(), kind=2000, frame_step=0.1))), IQ)


@pytest.mark.parametrize(
    ("fields", "message"),
    [({"unit": 3}, "spectra"), ({"kind": 2000}, "frames"), ({"kind": 3000}, "records"), ({"code": b"SP"}, "'SP'")],
)
def test_what_is_no_stream_is_refused(tmp_path, fields, message):
    with pytest.raises(SdrfftError, match=f"BLUE.*{message}"):
        opened(save(tmp_path, "x.tmp", blue(IQ.tobytes(), **fields)))
