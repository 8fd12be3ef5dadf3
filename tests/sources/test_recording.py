"""Raw files, and what all recordings share: ranges, parts, pace, loops and faults."""

import gzip
import os
import pickle
import time
import tracemalloc

import numpy as np
import pytest

from sdrfft import SdrfftError, SdrfftWarning
from sdrfft._errors import UsageError
from sdrfft.sources import open_source
from sdrfft.sources.base import Missed, PartialSample, Retune, Skipped, SourceOptions
from sdrfft.sources.recording import source as recording_source
from sdrfft.spectrum.file_range import FileRange
from tests.sources.recordings import (
    IQ,
    SEGMENTED,
    chunk,
    events,
    fmt,
    metadata,
    opened,
    outline,
    save,
    scaled,
    sigmf_pair,
    wav,
    whole,
)


@pytest.fixture
def raw(tmp_path):
    return save(tmp_path, "x_100M_1k.cs16", IQ.tobytes())


def test_a_format_is_never_guessed(tmp_path):
    path = save(tmp_path, "x.bin", IQ.astype(">i2").tobytes())
    with pytest.raises(UsageError, match="give --format"):
        opened(path)
    np.testing.assert_array_equal(whole(path, format="cs16_be"), IQ)


def test_flags_override_the_name(raw):
    recording = opened(raw, format="cs8", sample_rate=5.0)
    assert (recording.length, recording.info.sample_rate, recording.info.center_freq) == (1200, 5, 100e6)
    assert recording.info.origins == {"format": "--format", "sample_rate": "--rate", "center_freq": "the file's name"}


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [("x.cs16", [1024, -2048], {"bits": 12}), ("x.cu16", [3072, 0], {"bits": 12}), ("x.sc16q11", [1024, -2048], {})],
)
def test_12_bits_in_16(tmp_path, name, values, options):
    recording = opened(save(tmp_path, name, np.array(values, "<i2").tobytes()), **options)
    assert scaled(recording.read(0, 1), recording.info.bits).tolist() == [0.5 - 1j]


def test_a_pickled_recording_reads_any_range_from_any_folder(raw, monkeypatch):
    monkeypatch.chdir(raw.parent)
    packed = pickle.dumps(opened(raw.name))
    monkeypatch.chdir("..")
    assert len(packed) < 2000
    for start, count in [(0, 600), (17, 1), (590, 100), (600, 5), (9999, 5), (3, 0)]:
        np.testing.assert_array_equal(pickle.loads(packed).read(start, count), IQ[start : start + count])


def test_extents_are_the_bytes_on_disk(tmp_path):
    path = save(tmp_path, "x.wav", wav(fmt(), chunk(b"data", IQ.tobytes())))
    name, offset, dtype = opened(path).extent(10, 20)
    np.testing.assert_array_equal(np.fromfile(name, dtype, 40, offset=offset), IQ[10:30].ravel())
    assert opened(path).extent(590, 11) is None
    assert opened(path, format="cs16_be").extent(10, 20) is None


def test_ranges_stand_in_for_arrays_where_they_can(raw, monkeypatch):
    monkeypatch.setattr(recording_source, "RANGE_SAMPLES", 400)
    assert events(raw, ranges=True, start=0.1) == [
        Skipped(100),
        FileRange(str(raw), 400, 400, "<i2"),
        FileRange(str(raw), 2000, 100, "<i2"),
    ]
    assert outline(events(raw, ranges=True, format="cu16")) == [600]


def test_chunks_join_up(raw, monkeypatch):
    monkeypatch.setattr(recording_source, "CHUNK_BYTES", 1001)
    found = events(raw)
    assert outline(found) == [250, 250, 100]
    np.testing.assert_array_equal(np.concatenate(found), IQ)


def test_memory_does_not_grow_with_the_file(tmp_path):
    path = save(tmp_path, "x.cs16", b"")
    os.truncate(path, 64 << 20)
    source = open_source(str(path), SourceOptions())
    tracemalloc.start()
    total = sum(len(event) for event in source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    source.close()
    assert total == 16 << 20
    assert peak < 1.5 * recording_source.CHUNK_BYTES


def test_a_part_accounts_for_every_sample(raw):
    found = events(raw, start=0.1, duration=0.25)
    assert outline(found) == [Skipped(100), 250, Skipped(250)]
    np.testing.assert_array_equal(found[1], IQ[100:350])
    assert outline(events(raw, start=0.5, duration=60.0)) == [Skipped(500), 100]


def test_a_part_follows_the_retunes_before_it(tmp_path):
    found = outline(events(sigmf_pair(tmp_path, metadata(SEGMENTED)), start=0.3, duration=0.1))
    assert found == [Skipped(200), Retune(101e6, 1000, 1704067200.2), Skipped(100), 100, Skipped(200)]


def test_a_part_is_timed_at_each_segments_own_rate(tmp_path):
    captures = [{"core:sample_start": 0}, {"core:sample_start": 100, "sdrangel:sample_rate": 2000}]
    assert opened(sigmf_pair(tmp_path, metadata(captures)), start=0.05, duration=0.15).part == range(50, 300)


def test_a_partial_sample_is_warned_of_and_counted(tmp_path):
    with pytest.warns(SdrfftWarning, match=r"partial sample \(3 bytes"):
        assert outline(events(save(tmp_path, "x.cs16", IQ.tobytes()[:-1]))) == [599, PartialSample(3)]


def test_a_loop_repeats_its_part_with_a_break_at_the_seam(raw):
    seam = Retune(100e6, 1000)
    found = events(raw, 7, loop=True, start=0.1, duration=0.25)
    assert outline(found) == [Skipped(100), 250, Skipped(250), seam, 250, seam, 250]
    np.testing.assert_array_equal(found[-1], IQ[100:350])


def test_a_loop_ends_at_a_duration_longer_than_the_file(raw):
    seam = Retune(100e6, 1000)
    assert outline(events(raw, loop=True, duration=1.5)) == [600, seam, 600, seam, 300]
    assert outline(events(raw, loop=True, duration=1.2)) == [600, seam, 600]


def test_a_loop_retunes_again_and_time_never_goes_back(tmp_path):
    found = outline(events(sigmf_pair(tmp_path, metadata(SEGMENTED)), 13, loop=True))
    assert found[6:] == [Retune(100e6, 1000), 200, Retune(101e6, 1000), 300, Missed(50), Retune(101e6, 1000), 100]


def test_realtime_gives_no_sample_before_its_time(raw):
    source = open_source(str(raw), SourceOptions(realtime=True, start=0.3))
    began, count = time.monotonic(), 0
    for event in source:
        if isinstance(event, np.ndarray):
            assert len(event) <= 20
            count += len(event)
            assert time.monotonic() - began >= count / 1000 - 1e-9
    source.close()
    assert count == 300


def test_stop_ends_a_long_wait(raw):
    assert outline(events(raw, 1, realtime=True, sample_rate=1e-4)) == [0]


@pytest.mark.parametrize("ranges", [False, True])
def test_a_file_that_shrinks(raw, ranges, monkeypatch):
    monkeypatch.setattr(recording_source, "CHUNK_BYTES", 400)
    monkeypatch.setattr(recording_source, "RANGE_SAMPLES", 100)
    source = open_source(str(raw), SourceOptions(ranges=ranges))
    with pytest.raises(SdrfftError, match="became shorter while it was read"):
        for _ in source:
            os.truncate(raw, 1000)
    source.close()


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("x.cu8", None, "no such file"),
        ("x" * 300, None, "name too long"),
        ("", None, "is a folder"),
        ("x.cu8", b"", "is empty"),
        ("x.cu8", b"1", "no whole sample"),
        ("x.cu8.gz", gzip.compress(b"1234"), "unpack it"),
        ("x.cu8", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=range(7),
)
def test_files_that_cannot_be_read(tmp_path, name, data, message):
    with pytest.raises(SdrfftError, match=message):
        opened(tmp_path / name if data is None else save(tmp_path, name, data), format="cu8")


def test_a_file_without_permission(raw, monkeypatch):
    monkeypatch.chdir(raw.parent)
    opened(raw.name)  # loads the modules, which another user may not be allowed to
    raw.chmod(0)
    raw.parent.chmod(0o755)
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may read anything
    try:
        with pytest.raises(SdrfftError, match="permission denied"):
            opened(raw.name)
    finally:
        os.seteuid(user)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 1.0}, "--start needs the sample rate.*--rate"),
        ({"realtime": True}, "--realtime needs the sample rate"),
        ({"start": 1.0, "sample_rate": 1e3}, "past the end.*lasts 0.6 s"),
        ({"start": 1e300, "sample_rate": 1e300}, "past the end"),
        ({"start": -1.0}, "zero or more"),
        ({"duration": 0.0}, "above zero"),
        ({"duration": 1e-9, "sample_rate": 1e3}, "shorter than one sample"),
        ({"sample_rate": float("nan")}, "above zero"),
        ({"bits": 17}, "from 2 to 16"),
        ({"bits": 12, "format": "cf32"}, "no bit depth"),
        ({"bits": 4, "format": "cu8"}, "always 8"),
        ({"channel": 1}, "no channel 1"),
        ({"sweep": (1e6, 2e6)}, "needs a radio"),
    ],
)
def test_options_that_cannot_work(tmp_path, options, message):
    with pytest.raises(UsageError, match=message):
        open_source(str(save(tmp_path, "x.cs16", IQ.tobytes())), SourceOptions(**options))


def test_an_unknown_scheme_lists_the_known_ones():
    with pytest.raises(UsageError, match=r"cannot read from udp://.*rtl_tcp://"):
        open_source("udp://127.0.0.1:1", SourceOptions())
