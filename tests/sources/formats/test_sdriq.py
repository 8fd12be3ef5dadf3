import numpy as np
import pytest

from sdrfft import SdrfftError, SdrfftWarning
from tests.sources.recordings import IQ, opened, save, scaled, sdriq, whole


@pytest.mark.parametrize(("bits", "samples"), [(16, IQ), (24, IQ.astype("<i4") * 256)])
def test_both_depths_have_one_full_scale(tmp_path, bits, samples):
    path = save(tmp_path, "x.SDRIQ", sdriq(samples, bits))
    info = opened(path).info
    assert (info.sample_rate, info.center_freq, info.start_time) == (2e6, 10_489_750_000, 1_700_000_000.5)
    np.testing.assert_array_equal(scaled(whole(path), info.bits), IQ @ [1, 1j] / 32768)


def test_older_versions_count_seconds(tmp_path):
    assert opened(save(tmp_path, "x.sdriq", sdriq(IQ, stamp=1_550_000_000))).info.start_time == 1_550_000_000


def test_a_damaged_header_is_never_used(tmp_path):
    path = save(tmp_path, "x.sdriq", b"\1" + sdriq(IQ)[1:])
    with pytest.raises(SdrfftError, match=r"fails its CRC.*--format cs16"):
        opened(path)
    with pytest.warns(SdrfftWarning, match="is ignored"):
        recording = opened(path, format="cs16")
    assert recording.info.sample_rate is None
    np.testing.assert_array_equal(recording.read(0, 600), IQ)


@pytest.mark.parametrize(("data", "message"), [(sdriq(IQ)[:31], "too short"), (sdriq(IQ, 12), "12-bit")], ids=[1, 2])
def test_refusals(tmp_path, data, message):
    with pytest.raises(SdrfftError, match=message):
        opened(save(tmp_path, "x.sdriq", data))
