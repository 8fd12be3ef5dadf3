import itertools
import time
from contextlib import contextmanager

import numpy as np
import pytest
import zmq

from sdrfft._errors import SdrfftError, SdrfftWarning, UsageError
from sdrfft.sources.base import Missed, Retune, Skipped
from sdrfft.sources.radios import zeromq
from sdrfft.sources.radios.zeromq_messages import Messages
from sdrfft.sources.samples import sample_format
from tests.sources.gnuradio_messages import double, message, rx_time, symbol
from tests.sources.streams import band, busy, opened, outline, samples_of, take, total

IQ = band(4000)
SHORTS = np.arange(8000, dtype="<i2")


def events_of(*parts, format="cf32", center=None, rate=None):
    messages = Messages("the sink", sample_format(format), center, rate)
    return [event for part in parts for event in messages.events(memoryview(part))]


def test_tags_cut_the_samples_where_they_change_something():
    first = [(100, "rx_freq", double(1e8)), (100, "rx_rate", double(1e3)), (100, "rx_time", rx_time(50, 0.5))]
    same = [(250, "rx_time", rx_time(50, 0.65)), (200, "rx_freq", double(1e8)), (210, "burst", symbol("x"))]
    changed = [(270, "rx_freq", b"\x03" + (433_000_000).to_bytes(4)), (280, "rx_time", rx_time(60, 0.0))]
    events = events_of(message(100, IQ[:100], first), message(200, IQ[100:200], same + changed))
    assert outline(events) == [Retune(1e8, 1e3, 50.5), 170, Retune(433e6), 10, Missed(9320), Retune(time=60.0), 20]
    np.testing.assert_array_equal(samples_of(events), IQ[:200])


@pytest.mark.parametrize(
    ("index", "seconds", "gaps"),
    [(100, 52, [1900]), (300, 52, [200, 1700]), (100, 49, []), (100, 1_700_000_000, [])],
    ids=["an overflow", "and a dropped message", "a clock set back", "a clock set to the date"],
)
def test_a_later_time_is_all_that_uhd_says_of_an_overflow(index, seconds, gaps):
    first = message(0, IQ[:100], [(0, "rx_time", rx_time(50, 0.0))])
    events = events_of(first, message(index, IQ[:100], [(index, "rx_time", rx_time(seconds, 0.0))]), rate=1e3)
    assert outline(events) == [Retune(time=50), 100, *map(Missed, gaps), Retune(time=seconds), 100]


@pytest.mark.parametrize("value", [double(0), double(-1), double(np.nan), double(np.inf), symbol("fast")])
def test_a_senseless_rate_is_ignored_with_a_warning(value):
    with pytest.warns(SdrfftWarning, match="rx_rate"):
        assert outline(events_of(message(0, IQ[:10], [(5, "rx_rate", value)]))) == [10]


def test_without_a_time_tag_the_clock_gives_the_time():
    assert events_of(IQ.tobytes(), rate=1e6)[0].time == pytest.approx(time.time(), abs=60)


@pytest.mark.parametrize("vector", [1, 8])
def test_jumps_in_the_index_are_missed_samples(vector):
    parts = [message(first // vector, IQ[first:last]) for first, last in [(8, 80), (80, 160), (400, 480)]]
    assert outline(events_of(*parts)) == [152, Missed(240), 80]


@pytest.mark.parametrize("index", [0, 500, 2**64 - 1])
def test_an_index_that_goes_back_or_leaps_absurdly_is_a_gap_of_unknown_length(index):
    assert outline(events_of(message(500, IQ[:10]), message(index, IQ[:10]))) == [10, Missed(1), 10]


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ([(0, 100), (100, 200), (300, 400)], [100, Missed(50), 50]),
        ([(0, 101), (101, 203), (301, 400)], [101, Missed(50), 49]),
        ([(7, 107), (107, 200)], [Skipped(50), 46]),
        ([(7, 108), (108, 200)], [96]),
    ],
)
def test_interleaved_shorts_keep_i_and_q_apart(spans, expected):
    events = events_of(*(message(first, SHORTS[first:last]) for first, last in spans), format="cs16")
    assert outline(events) == expected
    samples = samples_of(events)
    assert not (samples[:, 0] % 2).any()
    assert (samples[:, 1] == samples[:, 0] + 1).all()


def test_untagged_messages_may_end_inside_a_sample():
    events = events_of(SHORTS[:33].tobytes(), b"", SHORTS[33:].tobytes(), format="cs16")
    np.testing.assert_array_equal(samples_of(events).ravel(), SHORTS)


@pytest.mark.parametrize("broken", [message(10, IQ[:10], [(10, "odd", b"\x77")]), message(10, bytes(12))])
def test_a_broken_message_is_refused_at_first_and_a_gap_later(broken):
    with pytest.raises(SdrfftError, match="cannot read a message"):
        events_of(broken)
    with pytest.warns(SdrfftWarning, match="counted as missed"):
        assert outline(events_of(message(0, IQ[:10]), broken, message(20, IQ[:10]))) == [10, Missed(10), 10]


@contextmanager
def sink(kind, endpoint="tcp://127.0.0.1:*"):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        socket.bind(endpoint)
        yield socket, socket.last_endpoint.decode()


def admit(socket, events):
    """Drive the source until the sink has it as a peer."""
    while not socket.poll(0, zmq.POLLIN if socket.type == zmq.XPUB else zmq.POLLOUT):
        assert len(next(events)) == 0
    if socket.type == zmq.XPUB:
        socket.recv()


@pytest.mark.parametrize("tagged", [False, True])
@pytest.mark.parametrize(("kind", "key"), [(zmq.XPUB, []), (zmq.XPUB, [b"iq"]), (zmq.PUSH, [])])
def test_pub_and_push_with_or_without_tags_or_a_key(kind, key, tagged):
    with sink(kind) as (socket, endpoint), opened(endpoint) as (source, events):
        admit(socket, events)
        for first in range(0, 4000, 100):
            items = IQ[first : first + 100].tobytes()
            socket.send_multipart([*key, message(first, items) if tagged else items])
        taken = take(events, 4000)
        source.stop()
        assert outline([*taken, *events]) == [4000]
        np.testing.assert_array_equal(samples_of(taken), IQ)


def test_untagged_samples_that_never_come_are_counted_by_the_clock():
    with sink(zmq.PUSH) as (socket, endpoint), opened(endpoint, sample_rate=40e3) as (_, events):
        admit(socket, events)
        began, taken = time.monotonic(), []
        with pytest.warns(SdrfftWarning, match="lost about"):
            for tenth in itertools.chain(range(3), range(8, 100)):
                time.sleep(max(0, began + tenth / 10 - time.monotonic()))
                socket.send(IQ)
                if total(taken := taken + take(events, 4000), Missed):
                    break
    assert total(taken, Missed) == pytest.approx(20_000, abs=2000)


def test_a_sink_may_start_late_and_start_again(tmp_path_factory):
    endpoint = f"ipc://{tmp_path_factory.mktemp('z')}/iq"
    with pytest.warns(SdrfftWarning, match="lost"), opened(endpoint) as (_, events):
        assert len(next(events)) == 0
        taken = []
        for kind in [zmq.PUSH, zmq.XPUB]:
            with sink(kind, endpoint) as (socket, _):
                admit(socket, events)
                socket.send(IQ)
                taken += take(events, 4000)
    assert outline(taken) == [4000, Missed(1), 4000]


def test_a_message_past_the_limit_is_refused_and_the_stream_goes_on(monkeypatch):
    monkeypatch.setattr(zeromq, "MAX_MESSAGE", 10_000)
    with sink(zmq.PUSH) as (socket, endpoint), opened(endpoint) as (_, events):
        admit(socket, events)
        with pytest.warns(SdrfftWarning, match="message over") as warned:
            socket.send(IQ)
            while not warned.list:
                assert len(next(events)) == 0
        while not len(event := next(events)):
            if socket.poll(0, zmq.POLLOUT):
                socket.send(IQ[:100])
        assert len(event) % 100 == 0


def test_a_feed_of_spectra_is_not_taken_for_samples():
    with sink(zmq.XPUB) as (socket, endpoint), opened(endpoint) as (_, events):
        admit(socket, events)
        socket.send_multipart([b"spectrum", b"{}", bytes(4096)])
        with pytest.raises(UsageError, match="sdrfft view"):
            next(busy(events))


@pytest.mark.parametrize("endpoint", ["tcp://", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "tcp://a b:1", "ipc://"])
def test_a_malformed_endpoint_is_refused(endpoint):
    with pytest.raises(UsageError, match="not an endpoint"), opened(endpoint):
        pass
