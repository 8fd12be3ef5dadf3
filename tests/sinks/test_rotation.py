"""An output as a series of files."""

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from sdrfft._errors import UsageError
from sdrfft.sinks import check_outputs, open_sink
from sdrfft.sinks.base import StreamInfo
from tests.sinks.helpers import levels, make_spectra

NOON = datetime(2024, 3, 9, 12, tzinfo=UTC).timestamp()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rotate(name, period, *times, epoch=0.0):
    sink, first = open_sink(name, StreamInfo(title="", bins=64, hop=64, epoch=epoch), period), 0
    for batch in times:
        sink.write(make_spectra(first, len(batch), time=np.array(batch, float)))
        first += len(batch)
    sink.close({})
    return sink.written


def test_each_period_has_a_whole_file_and_no_spectrum_is_lost():
    names = rotate("log.npy", 2, NOON + np.arange(0, 5, 0.1), NOON + np.array([5.5, 61, 62]))
    assert names == [f"log_20240309T12{time}Z.npy" for time in ("0000", "0002", "0004", "0101", "0102")]
    parts = [np.load(name) for name in names]
    assert [len(part) for part in parts] == [20, 20, 11, 1, 1]
    assert [len(json.loads(Path(f"{name}.json").read_text())["spectra"]) for name in names] == [20, 20, 11, 1, 1]
    np.testing.assert_array_equal(np.concatenate(parts), levels(np.arange(53), 64))


def test_a_name_that_exists_gets_a_number():
    Path("log_20240309T120000Z.npy.json").write_text("earlier")
    assert rotate("log.npy", 1, [NOON]) == ["log_20240309T120000Z_2.npy"]
    first = rotate("log.csv", 0.5, [0, 0.5], epoch=NOON)
    before = [Path(name).read_bytes() for name in first]
    assert first + rotate("log.csv", 0.5, [NOON]) == [f"log_20240309T120000Z{n}.csv" for n in ("", "_2", "_3")]
    assert [Path(name).read_bytes() for name in first] == before


def test_a_sweep_pass_stays_in_one_file_and_no_spectra_make_none():
    assert rotate("none.csv", 1) == [] == list(Path().iterdir())
    names = rotate("log.csv", 1, [0.0], [0.0], [1.5], [1.5])
    assert [len(Path(name).read_text().splitlines()) for name in names] == [2, 2]


def test_it_needs_a_file_and_a_rate():
    with pytest.raises(UsageError, match="needs a file"):
        check_outputs(["-"], "stats.json", (), rotate=1)
    with pytest.raises(UsageError, match="give --rate"):
        open_sink("log.npy", StreamInfo(title="", bins=64, hop=64, rateless=True), 1)
