"""The .npy and CSV outputs, read back as their users read them."""

import csv
import json
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdrfft.sinks import open_sink, survey
from sdrfft.sinks.base import StreamInfo
from tests.sinks.helpers import levels, make_spectra

GOLDEN_SIDECAR = """\
{"version": 1, "bins": 4, "size": 4, "real": false, "unit": "dBFS", "sample_rate": 2000000.0, \
"center_freq": 100000000.0, "window": "hann", "noise_bandwidth": 750000.0, \
"frequencies": [99000000.0, 99500000.0, 100000000.0, 100500000.0],
"spectra": [
{"time":0.0,"first_sample":0,"frames":16,"precision":16,"floor_db":-110.50,"clipped":0,\
"center_freq":100000000.0,"sample_rate":2000000.0},
{"time":3.2e-05,"first_sample":64,"frames":16,"precision":16,"floor_db":-110.50,"clipped":0,\
"center_freq":101000000.0,"sample_rate":2000000.0}
]}
"""
NOON = datetime(2024, 3, 9, 12).timestamp()


def write_csv(path, *batches, epoch=0.0):
    sink = open_sink(str(path), StreamInfo(title="", bins=0, hop=batches[0].size, epoch=epoch))
    for batch in batches:
        sink.write(batch)
    sink.close({})
    with open(path) as file:
        return list(csv.reader(file, skipinitialspace=True))


def test_npy_is_valid_after_each_write_and_fixed_at_version_1(tmp_path):
    sink = open_sink(str(tmp_path / "x.npy"), StreamInfo(title="", bins=4, hop=4))
    assert not list(tmp_path.iterdir())
    for count, center in [(1, 100e6), (2, 101e6)]:
        sink.write(make_spectra(count - 1, 1, 4, center_freq=center, window="hann", noise_bandwidth=750e3))
        np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), levels(np.arange(count), 4), strict=True)
        assert json.loads((tmp_path / "x.npy.json").read_text())["spectra"][-1]["center_freq"] == center
    sink.close({})
    assert (tmp_path / "x.npy.json").read_text() == GOLDEN_SIDECAR


def test_a_csv_row_is_fixed(tmp_path):
    write_csv(tmp_path / "x.csv", make_spectra(1, 1, 4), epoch=NOON)
    row = "2024-03-09, 12:00:00.000032, 99000000, 101000000, 500000.0, 16, -1.00, -1.25, -1.50, -1.75\n"
    assert (tmp_path / "x.csv").read_text() == row


@given(st.integers(2, 3000), st.floats(8e3, 1e8), st.floats(0, 6e9), st.booleans())
def test_csv_readers_find_as_many_values_as_the_edges_promise(tmp_path_factory, size, rate, center, real):
    spectra = make_spectra(0, 1, size, sample_rate=rate, center_freq=center, real=real)
    [row] = write_csv(tmp_path_factory.getbasetemp() / "edges.csv", spectra)
    axis = np.arange(int(row[2]), int(row[3]), float(row[4]))
    assert len(axis) == len(row[6:])
    np.testing.assert_allclose(axis, spectra.frequencies, rtol=0, atol=0.51)


@pytest.mark.parametrize(
    ("rate", "offsets", "stamps"),
    [
        (1024, [0, 1, 2], ["00", "01", "02"]),  # a second a row
        (1024, [0, 0.999, 2], ["00", "00.999000", "02"]),
        (1e6, [0, 0.5, 1], ["00.000000", "00.500000", "01.000000"]),
        (1e6, [0.25, 0.25, 0.5], ["00.250000", "00.250000", "00.500000"]),  # the hops of a sweep share a stamp
    ],
)
def test_csv_rows_share_a_stamp_only_where_they_share_a_time(tmp_path, rate, offsets, stamps):
    rows = write_csv(tmp_path / "x.csv", make_spectra(0, 3, sample_rate=rate, time=NOON + np.array(offsets)))
    assert [row[1] for row in rows] == [f"12:00:{stamp}" for stamp in stamps]


@pytest.mark.parametrize(("levels", "bin"), [([-50, -16, -10, -16], 32), ([-16, -10, -16, -50], 31)])
def test_the_survey_lists_a_signal_on_the_seam_of_two_hops_once(levels, bin):
    heard, power = survey.Survey(), np.full(128, -100, np.float32)
    power[62:66] = levels
    for hop, half in enumerate(power.reshape(2, 1, 64)):
        heard.write(make_spectra(power_db=half, center_freq=64.0 * hop, sample_rate=64.0))
    assert [signal.frequency for signal in heard.strongest()] == [bin]


def test_the_survey_forgets_old_tunings_but_not_their_signals(monkeypatch):
    monkeypatch.setattr(survey, "_MAX_TUNINGS", 3)
    heard = survey.Survey(count=2)
    for hop, level in enumerate([-10, -50, -40, -60, -30, -70]):
        power = np.full((2, 64), -100, np.float32)
        power[:, 32] = level, -200
        heard.write(make_spectra(0, 2, power_db=power, center_freq=hop * 1e6, frames=np.array([1, 9])))
    assert len(heard.tunings) == 3
    np.testing.assert_allclose(heard.strongest(), [(-20, -10, 0), (-40, -30, 4e6)], atol=0.001)
