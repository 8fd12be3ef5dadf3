import io
import os
import pty
import threading
import time

import numpy as np
import pytest
from scipy.io import wavfile

from sdrfft._errors import SdrfftWarning, UsageError
from sdrfft.sources.base import PartialSample, Skipped
from tests.inputs import float_levels
from tests.sources.streams import balanced_stats, band, busy, opened, outline, running, samples_of, take
from tests.support import cli

DATA = np.arange(60_000, dtype="<i2").reshape(-1, 2)


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "samples")
    return tmp_path / "samples"


def feed(path, data):
    thread = threading.Thread(target=path.write_bytes, args=(data,), daemon=True)
    thread.start()


def test_each_read_gives_what_is_there_whatever_its_boundary(fifo):
    with opened(fifo, format="cs16") as (_, events), open(fifo, "wb", 0) as writer:
        raw, sent, given = DATA.tobytes(), 0, 0
        for piece in [5, 1, 1, 1, 7, 4001, 2, 33]:
            writer.write(raw[sent : sent + piece])
            sent += piece
            if sent // 4 > given:
                np.testing.assert_array_equal(next(busy(events)), DATA[given : sent // 4])
                given = sent // 4
            assert len(next(events)) == 0  # idle


def test_a_last_partial_sample_is_counted_and_warned_of(fifo):
    with opened(fifo, format="cs16") as (_, events), pytest.warns(SdrfftWarning, match="3 byte"):
        feed(fifo, DATA.tobytes() + b"abc")
        assert outline(events) == [len(DATA), PartialSample(3)]


@pytest.mark.parametrize("live", [False, True])
def test_stop_ends_the_wait_for_a_writer(fifo, live):
    with opened(fifo, format="cu8", live=live) as (source, events):
        assert len(next(events)) == 0
        threading.Thread(target=source.stop).start()
        assert outline(events) == []


def test_an_idle_pipe_waits_between_its_reports(fifo):
    with opened(fifo, format="cu8") as (_, events):
        began = time.monotonic()
        for _ in range(3):
            next(events)
        assert time.monotonic() - began > 0.25


def test_start_and_duration_pick_a_part(fifo):
    with opened(fifo, format="cs16", sample_rate=1e4, start=0.5, duration=1.25) as (_, events):
        feed(fifo, DATA.tobytes())
        events = list(events)
    assert outline(events) == [Skipped(5000), 12500]
    np.testing.assert_array_equal(samples_of(events), DATA[5000:17500])


def test_realtime_holds_samples_until_they_are_due(fifo):
    with opened(fifo, format="cs16", sample_rate=1e5, realtime=True) as (_, events):
        feed(fifo, DATA.tobytes())
        began = time.monotonic()
        np.testing.assert_array_equal(samples_of(take(events, len(DATA))), DATA)
        assert time.monotonic() - began >= 0.3


def test_a_fifo_may_describe_itself_by_name(tmp_path):
    os.mkfifo(path := tmp_path / "g001_433.92M_250k.cu8")
    with opened(path) as (source, _):
        assert (source.info.center_freq, source.info.sample_rate) == (433.92e6, 250e3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--format"),
        ({"format": "cu8", "loop": True}, "--loop"),
        ({"format": "cu8", "duration": 1.0}, "--rate"),
        ({"format": "cf32", "bits": 12}, "floats"),
    ],
)
def test_refusals(fifo, options, message):
    with pytest.raises(UsageError, match=message), opened(fifo, **options):
        pass


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("container", ["WAV", "NPY"])
def test_a_header_is_not_taken_for_samples(fifo, container, live):
    file = io.BytesIO()
    if container == "WAV":
        wavfile.write(file, 48000, DATA[:100].astype("f4"))
    else:
        np.save(file, DATA[:100].astype("f4"))
    with opened(fifo, format="cf32", live=live) as (_, events), open(fifo, "wb", 0) as writer:
        writer.write(file.getvalue()[:5])
        assert len(next(events)) == 0
        writer.write(file.getvalue()[5:])
        with pytest.raises(UsageError, match=f"{container} header"):
            next(busy(events))


def test_a_terminal_is_refused(tmp_path):
    main, terminal = pty.openpty()
    result = cli("run", "-", "--format", "cu8", "--out", tmp_path / "x.npy", stdin=terminal)
    os.close(main), os.close(terminal)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert "terminal" in result.stderr


def test_standard_input_loses_nothing(tmp_path):
    samples = band(40 * 16384)
    out, stats = tmp_path / "x.npy", tmp_path / "stats.json"
    with running("-", "--format", "cf32", "--workers", 0, "--out", out, "--stats", stats, stdin=-1) as process:
        process.communicate(samples.tobytes() + b"x", timeout=100)
    assert process.returncode == 0
    np.testing.assert_allclose(np.load(out), float_levels(samples), atol=0.25)
    assert balanced_stats(stats)["samples_used"] == len(samples)


def test_an_output_cannot_overwrite_redirected_input(tmp_path):
    path = tmp_path / "samples.npy"
    path.write_bytes(before := band(4096).tobytes())
    with path.open("rb") as file:
        result = cli("run", "-", "--format", "cf32", "--out", path, stdin=file)
    assert result.returncode == 2
    assert path.read_bytes() == before
