"""What outputs do to earlier files, and on a disk that fills."""

import json
import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from sdrfft._errors import SdrfftError, UsageError
from sdrfft.sinks import check_outputs, open_sink
from sdrfft.sinks.base import StreamInfo
from sdrfft.sinks.stats import StatsSink
from tests.sinks.helpers import levels, make_spectra
from tests.sources.streams import band

INFO = StreamInfo(title="", bins=64, hop=64)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, *batches, stats=None):
    sink = StatsSink(name) if name.endswith(".json") else open_sink(name, INFO)
    try:
        for batch in batches:
            sink.write(batch)
    finally:
        sink.close(stats or {})
    return sink


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@contextmanager
def room_for(size):
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        with pytest.raises(SdrfftError, match="largest size allowed"):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["x.npy", "x.csv", "x.png", "stats.json"])
def test_earlier_files_outlive_a_run_with_no_spectra_and_may_be_replaced(name):
    assert write(name, make_spectra(0, 2), stats={"spectra": 2}).written == [name]
    before = files()
    assert write(name, make_spectra(0, 0)).written == []
    assert files() == before
    check_outputs([], name, ())


@pytest.mark.parametrize("name", ["x.png", "stats.json"])
def test_a_file_written_in_one_go_replaces_the_earlier_one_only_when_whole(name):
    Path("earlier").write_text("earlier")
    Path("earlier").chmod(0o640)
    Path(name).symlink_to("earlier")
    with room_for(100):
        write(name, make_spectra(), stats={"error": "x" * 200})
    assert files() == {name: b"earlier", "earlier": b"earlier"}
    write(name, make_spectra())
    assert Path(name).is_symlink()
    assert Path("earlier").stat().st_mode & 0o777 == 0o640
    assert files()["earlier"].startswith((b"\x89PNG", b"{}"))


def test_a_csv_keeps_every_row_that_fits():
    write("whole.csv", make_spectra(0, 50))
    rows = Path("whole.csv").read_bytes().splitlines(keepends=True)
    with room_for(len(b"".join(rows[:31])) - 1):
        write("x.csv", make_spectra(0, 50))
    assert Path("x.csv").read_bytes() == b"".join(rows[:30])


def test_an_npy_keeps_every_row_that_fits():
    with room_for(128 + 31 * 256 - 1):
        write("x.npy", make_spectra(0, 50))
    np.testing.assert_array_equal(np.load("x.npy"), levels(np.arange(30), 64))
    assert len(json.loads(Path("x.npy.json").read_text())["spectra"]) == 30


IQ = band(3000)
PAIRS = IQ.view("f4").reshape(-1, 2)
RECORDINGS = {
    "complex": lambda file: np.save(file, IQ),
    "pairs": lambda file: np.save(file, PAIRS),
    "rows": lambda file: np.save(file, PAIRS.T.copy()),
    "integers": lambda file: np.save(file, (PAIRS * 1000).astype("i2")),
    "real": lambda file: np.save(file, IQ.real),
    "cf32": IQ.tofile,
    "cu8": (PAIRS * 20 + 127.5).astype("u1").tofile,
    "quiet cs16": np.tile(np.array([0, 9, 10, 0], "i2"), 500).tofile,
    "text": lambda file: np.savetxt(file, PAIRS, delimiter=",", header="I,Q"),
    "sigmf": lambda file: file.write(b'{"global": {"core:datatype": "cf32_le"}}'),
}


@pytest.mark.parametrize("kind", RECORDINGS)
def test_no_output_takes_the_place_of_a_recording(kind):
    for name in ("x.npy", "x.csv", "x.png", "y.npy.json", "stats"):
        with open(name, "wb") as file:
            RECORDINGS[kind](file)
    for outputs, stats in [(["x.npy"], None), (["x.csv"], None), (["x.png"], None), (["y.npy"], None), ([], "stats")]:
        with pytest.raises(UsageError, match="looks like a recording"):
            check_outputs(outputs, stats, ())
    check_outputs(["x.npy"], None, (), rotate=60)


def test_what_is_no_recording_may_be_replaced():
    write("two.npy", make_spectra(0, 2))  # which has the shape of I and Q
    Path("two.npy.json").unlink()
    np.save("table.npy", np.zeros((10, 64)))
    Path("empty.npy").touch()
    Path("notes.csv").write_text("Müller, 電波\n" * 500)
    Path("crashed.csv").write_bytes(b"2024-03-09, 12:00:00, 1, 2, 0.5, 16, -1.00, -1.25\n" + bytes(5000))
    check_outputs(["two.npy", "table.npy", "empty.npy", "notes.csv", "crashed.csv"], None, ())
