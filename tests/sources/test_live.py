import itertools
import threading
import time
import tracemalloc

import numpy as np
import pytest

from sdrfft._errors import SdrfftError, SdrfftWarning
from sdrfft.sources.base import Dropped, Missed, Retune, Skipped, SourceInfo, SourceOptions
from sdrfft.sources.excerpt import excerpt
from sdrfft.sources.live import IDLE, shed
from tests.sources.streams import balanced_stats, busy, outline, running, samples_of, total


class Scripted:
    """Gives one sample, then the rest of its script once it is let go."""

    def __init__(self, script, live=False):
        self.info = SourceInfo(name="the script", sample_rate=1000.0, live=live)
        self.script, self.go, self.done = script, threading.Event(), threading.Event()

    def __iter__(self):
        yield np.zeros(1, np.int32)
        self.go.wait()
        yield from self.script
        self.done.set()

    def stop(self):
        self.go.set()

    def close(self):
        pass


def counting(chunks, length):
    """Samples that hold their own index, always in the same buffer."""
    buffer = np.empty(length, np.int32)
    for chunk in range(chunks):
        buffer[:] = np.arange(length) + 1 + chunk * length
        yield buffer


def after_a_stall(script, pause=0.0, **limits):
    """What a reader gets that sleeps through the whole script."""
    source = Scripted(script)
    events = busy(shed(source, **limits))
    first = next(events)
    source.go.set()
    assert source.done.wait(60), "the source was kept waiting"
    time.sleep(pause)
    return [first, *events]


def test_a_reader_that_keeps_up_loses_nothing():
    events = after_a_stall(counting(300, 1000), max_age=60)
    np.testing.assert_array_equal(samples_of(events), np.arange(300_001))
    assert outline(events) == [300_001]


def test_a_stalled_reader_has_bounded_memory_and_exact_counts():
    tracemalloc.start()
    with pytest.warns(SdrfftWarning, match="outruns") as warned:
        events = after_a_stall(counting(5000, 10_000), capacity=1 << 20, max_age=60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kept = samples_of(events)
    assert peak < 5 << 20  # of 200 MB
    assert len(warned) == 1
    np.testing.assert_array_equal(kept, np.arange(len(kept)))
    assert outline(events) == [len(kept), Dropped(50_000_001 - len(kept))]


@pytest.mark.filterwarnings("ignore:.*outruns")
def test_under_steady_overload_every_sample_keeps_its_place():
    source = Scripted(counting(3000, 1000))
    source.go.set()
    position = 0
    for event in busy(shed(source, capacity=100_000)):
        if isinstance(event, Dropped):
            position += event.count
        else:
            np.testing.assert_array_equal(event, position + np.arange(len(event)))
            position += len(event)
            time.sleep(0.002)
    assert position == 3_000_001


@pytest.mark.filterwarnings("ignore:.*outruns")
def test_retunes_and_gaps_survive_shedding_in_constant_space():
    def script():
        yield from counting(10, 1000)
        yield Retune(sample_rate=5.0)
        for hop in range(1000):
            yield from [Retune(center_freq=float(hop), time=hop + 0.5), Missed(2), Skipped(3), np.zeros(10, np.int32)]

    events = after_a_stall(script(), capacity=20_000, max_age=60)
    assert len(events) < 20
    assert events[-4:] == [Retune(999.0, 5.0, 999.5), Missed(2), Skipped(3), Dropped(10)]
    assert (total(events, Missed), total(events, Skipped)) == (2000, 3000)
    assert total(events, Dropped) + len(samples_of(events)) == 20_001


def test_samples_that_waited_too_long_are_dropped():
    with pytest.warns(SdrfftWarning, match="outruns"):
        events = after_a_stall(counting(10, 100), pause=0.1, max_age=0.05)
    assert total(events, Dropped) == 1000


def test_an_error_follows_the_samples_before_it():
    def script():
        yield from counting(1, 9)
        raise SdrfftError("unplugged")

    source, events = Scripted(script()), []
    source.go.set()
    with pytest.raises(SdrfftError, match="unplugged"):
        events.extend(shed(source))
    assert outline(events) == [10]


def test_a_stop_does_not_wait_for_a_source_that_hangs():
    source = Scripted([])
    source.stop = lambda: None
    live = shed(source)
    events = busy(live)
    next(events)
    live.stop()
    assert list(events) == []
    source.go.set()


def test_a_duration_follows_the_rate_and_counts_gaps():
    script = [np.zeros(499), Missed(250), Retune(sample_rate=4000.0), np.zeros(5000)]
    source = Scripted(script)
    source.go.set()
    assert outline(excerpt(source, SourceOptions(duration=1.0))) == [500, *script[1:3], 1000]


def test_a_duration_ends_a_live_source_that_has_gone_silent(monkeypatch):
    monkeypatch.setattr("sdrfft.sources.excerpt._SILENCE", 0.01)
    source = Scripted((time.sleep(0.01) or IDLE for _ in itertools.count()), live=True)
    source.go.set()
    with pytest.warns(SdrfftWarning, match="fell silent"):
        assert outline(excerpt(source, SourceOptions(duration=0.05))) == [1, Missed(49)]


@pytest.mark.parametrize("rate", [1000.0, None])
def test_a_duration_ends_a_live_source_that_never_sends(rate, monkeypatch):
    class Mute:
        info = SourceInfo(name="the mute", sample_rate=rate, live=True)

        def __iter__(self):
            return (time.sleep(0.01) or IDLE for _ in itertools.count())

    monkeypatch.setattr("sdrfft.sources.excerpt._FIRST_SAMPLE", 0.01)
    with pytest.raises(SdrfftError, match="gave no samples"):
        list(excerpt(Mute(), SourceOptions(duration=0.05)))


def test_a_run_that_is_outrun_warns_and_counts_every_sample(tmp_path):
    stats, chunk = tmp_path / "stats.json", np.random.default_rng(1).bytes(1 << 20)
    slow = ["--size", 4096, "--overlap", 0.97, "--average", 1000, "--workers", 0, "--out", tmp_path / "x.npy"]
    with running("-", "--format", "cf32", "--live", *slow, "--stats", stats, stdin=-1) as process:
        chunk = (np.frombuffer(chunk, np.int32) / 2**31).astype("<f4").tobytes()
        for _ in range(200):
            process.stdin.write(chunk)
        errors = process.communicate(timeout=100)[1].decode()
    assert process.returncode == 0
    assert errors.count("outruns the block") == 1
    stats = balanced_stats(stats)
    assert stats["samples"] == 200 << 17
    assert stats["samples_dropped"] > 0
    assert stats["frames"] > 0
