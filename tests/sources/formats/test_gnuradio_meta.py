from pathlib import Path

import numpy as np
import pytest

from sdrfft import SdrfftError, SdrfftWarning
from sdrfft.sources.formats import gnuradio_meta
from tests.gnuradio import system
from tests.sources.recordings import IQ, meta_header, opened, save, whole

pytestmark = pytest.mark.filterwarnings("error")
NAMES = pytest.mark.parametrize("suffix", ["inline", "detached", "detached.hdr"])


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meta")
    np.save(folder / "iq.npy", IQ)
    system.run(folder, Path(__file__).with_name("write_meta_files.py"))
    return folder


@NAMES
@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("complex", "cf32"),
        ("decimated", "cf32"),
        ("floats", "rf32"),
        ("shorts", "rs16"),
        ("ints", "rs32"),
        ("interleaved", "cs16"),
        ("pairs", "cs16"),
    ],
)
def test_what_gnu_radio_writes_with_no_tags(written, suffix, name, stored):
    path = written / f"{name}.{suffix}"
    recording = opened(path)
    assert (recording.format.name, recording.info.sample_rate, recording.info.start_time) == (stored, 500, None)
    assert len(recording.segments) == 1
    np.testing.assert_array_equal(whole(path).view(recording.format.component).ravel(), IQ.ravel())


@NAMES
@pytest.mark.parametrize("name", ["dated", "undated"])
def test_tags_give_retunes_and_gaps(written, suffix, name):
    path = written / f"{name}.{suffix}"
    segments = opened(path).segments
    expected = [(0, 1e8, 1000, 0), (130, 2e8, 1000, 0), (400, 2e8, 1000, 40), (450, 2e8, 2000, 0)]
    assert [(s.start, s.center_freq, s.sample_rate, s.missed) for s in segments] == expected
    if name == "undated":
        assert {segment.time for segment in segments} == {None}
        segments = opened(path, start_time=1_700_000_000.25).segments
    assert [segment.time - 1_700_000_000 for segment in segments] == pytest.approx([0.25, 0.38, 0.69, 0.74], abs=1e-6)
    np.testing.assert_array_equal(whole(path), IQ @ [1, 1j])


def test_shorts_as_iq_and_vectors(written):
    np.testing.assert_array_equal(whole(written / "shorts.inline", format="cs16"), IQ)
    with pytest.warns(SdrfftWarning, match="vectors of 4 samples"):
        np.testing.assert_array_equal(whole(written / "vectors.inline"), IQ @ [1, 1j])


def test_older_versions_write_a_dictionary_as_pairs(tmp_path):
    path = save(tmp_path, "x.cfile", meta_header(IQ.nbytes, center=7e6, entry=b"\x07\x07") + IQ.tobytes())
    assert (opened(path).info.center_freq, opened(path).format.name) == (7e6, "cs16")


@pytest.mark.parametrize(("stated", "message"), [(0, "not closed"), (4000, "reading the 2,000 found")])
def test_a_flowgraph_that_was_killed(tmp_path, stated, message):
    headers = [meta_header(400), meta_header(stated, (0, 0.1))]
    inline = save(tmp_path, "inline", headers[0] + IQ[:100].tobytes() + headers[1] + IQ[100:].tobytes())
    with pytest.warns(SdrfftWarning, match=message):
        np.testing.assert_array_equal(whole(inline), IQ)
    save(tmp_path, "apart.hdr", b"".join(headers))
    with pytest.warns(SdrfftWarning, match="reading the 2,400 in apart"):
        np.testing.assert_array_equal(whole(save(tmp_path, "apart", IQ.tobytes())), IQ)


def test_another_programs_hdr_is_no_concern(tmp_path):
    save(tmp_path, "x.cs16.hdr", b"ENVI\nsamples = 600\nlines = 1\nbands = 1\n")
    np.testing.assert_array_equal(whole(save(tmp_path, "x.cs16", IQ.tobytes())), IQ)


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(SdrfftError, match="put lone in the same folder"):
        opened(save(tmp_path, "lone.hdr", meta_header(4)))
    with pytest.raises(SdrfftError, match="damaged or cut short"):
        opened(save(tmp_path, "cut", meta_header(4)[:140]))
    monkeypatch.setattr(gnuradio_meta, "MAX_HEADERS", 9)
    with pytest.raises(SdrfftError, match="more than 9 small segments"):
        opened(save(tmp_path, "many", (meta_header(4) + bytes(4)) * 10))
