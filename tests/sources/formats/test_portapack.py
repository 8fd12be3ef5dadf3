import pytest

from sdrfft import SdrfftWarning
from tests.sources.recordings import IQ, opened, save

pytestmark = pytest.mark.filterwarnings("error")
SIDECAR = "center_frequency=433920000\r\nsample_rate=500000\r\nlatitude=0.0\r\n"


@pytest.mark.parametrize(
    "text",
    [
        *(SIDECAR.encode(code) for code in ["ascii", "utf-8-sig", "utf-16", "utf-16-le"]),
        b"# caf\xe9\n Sample_Rate = 500k # edited\ncenter_frequency: '433.92 MHz'\x1a",
    ],
)
def test_the_sidecar_beats_the_name_and_flags_beat_both(tmp_path, text):
    files = [save(tmp_path, "BBD_1M.C16", IQ.tobytes()), save(tmp_path, "BBD_1M.TXT", text)]
    for path in files:
        info = opened(path).info
        assert (info.sample_rate, info.center_freq, info.length) == (500e3, 433.92e6, len(IQ))
        assert (info.origins["center_freq"], info.paths) == ("the sidecar BBD_1M.TXT", tuple(map(str, files)))
    assert opened(files[0], sample_rate=7).info.sample_rate == 7


def test_notes_are_no_sidecar(tmp_path):
    save(tmp_path, "x.txt", b"Recorded on the roof. The sample_rate: who knows?")
    assert opened(save(tmp_path, "x.c8", IQ.tobytes())).container == "raw samples"


def test_a_value_that_is_no_number(tmp_path):
    save(tmp_path, "x.txt", b"sample_rate=500000\ncenter_frequency=433,92M\n")
    with pytest.warns(SdrfftWarning, match="'center_frequency=433,92M' is ignored.*--center"):
        info = opened(save(tmp_path, "x.c16", IQ.tobytes())).info
    assert (info.sample_rate, info.center_freq) == (500e3, None)
