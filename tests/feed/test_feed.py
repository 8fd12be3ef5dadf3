"""The publisher and the subscriber, over real sockets."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import zmq

import sdrfft
from sdrfft.feed import subscriber, wire
from tests.sinks.helpers import free_endpoint, levels, make_spectra, plain_socket, read_to_end
from tests.support import ROOT, cli

ANY = "tcp://127.0.0.1:*"


@pytest.fixture
def background():
    with ThreadPoolExecutor() as pool:
        yield pool.submit


def publish(feed, count, size, batch=10):
    with feed:
        for first in range(0, count, batch):
            feed.write(make_spectra(first, batch, size))
        feed.close({"spectra": count})


def test_subscribe_gives_back_what_was_published():
    sent = make_spectra(0, 3, 64, real=True)
    with sdrfft.Publisher(ANY, wait_for=1) as feed:
        subscription = sdrfft.subscribe(feed.endpoint, timeout=60)
        feed.write(sent)
        feed.write(make_spectra(3, 1, 64, real=True)[0])
        feed.close({"samples": np.int64(7)})
    got = list(subscription)
    assert [spectrum.sequence for spectrum in got] == [0, 1, 2, 3]
    for ours, theirs in zip(sent, got, strict=False):
        assert isinstance(theirs, sdrfft.Spectrum)
        for name, value in vars(ours).items():
            np.testing.assert_equal(getattr(theirs, name), value)
    assert (subscription.stats, subscription.stream, subscription.lost) == ({"samples": 7}, feed.stream, 0)


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
@pytest.mark.parametrize("count", [500, 6000])  # the first fits the queues, so all the waiting is in close
def test_a_slow_subscriber_gets_every_spectrum(transport, count, background, tmp_path_factory):
    endpoint = ANY if transport == "tcp" else f"ipc://{tmp_path_factory.mktemp('f')}/feed"
    feed = sdrfft.Publisher(endpoint, wait_for=2)
    with plain_socket(feed.endpoint, rcvhwm=1, rcvbuf=1 << 16) as slow, plain_socket(feed.endpoint) as fast:
        publishing, reading = background(publish, feed, count, 1024), background(read_to_end, fast)
        assert slow.poll(60_000)
        with pytest.raises(TimeoutError):
            publishing.result(1.3 if count == 500 else 0.3)  # longer than any grace or linger
        for headers, rows, stats in [read_to_end(slow), reading.result()]:
            assert [header["sequence"] for header in headers] == list(range(count))
            np.testing.assert_array_equal(rows, levels(np.arange(count), 1024))
            assert stats == {"spectra": count}
        publishing.result(60)


@pytest.mark.parametrize("count", [1000, 10_000])
@pytest.mark.parametrize("relief", ["death", "interrupt"])
def test_a_stuck_lossless_publisher_gets_free(relief, count, background):
    feed = sdrfft.Publisher(ANY, wait_for=1)
    script = "import sys, zmq; s = zmq.Context().socket(zmq.SUB); s.rcvhwm = 1; s.subscribe(b''); "
    script += "s.connect(sys.argv[1]); s.recv(); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script, feed.endpoint], stdin=-1, stdout=-1) as stalled:
        publishing = background(publish, feed, count, 1024)
        stalled.stdout.readline()
        with pytest.raises(TimeoutError):
            publishing.result(0.3)
        stalled.kill() if relief == "death" else feed.interrupt()
        publishing.result(60)


@pytest.mark.parametrize("size", [1 << 15, 1 << 20])
def test_a_stalled_subscriber_costs_bounded_memory_and_only_its_own_spectra(size):
    count = (200 << 20) // (4 * size)
    with sdrfft.Publisher(ANY, wait_for=2, lossless=False) as feed:
        stalled, healthy = (sdrfft.subscribe(feed.endpoint, timeout=60) for _ in range(2))
        got, before = [], psutil.Process().memory_info().rss
        for sequence in range(count):
            feed.write(make_spectra(sequence, 1, size))
            assert next(healthy).sequence == sequence
            if sequence < 2:
                got.append(next(stalled).sequence)
        assert psutil.Process().memory_info().rss - before < 100 << 20
        while got[-1] < count:  # it wakes, and catches up with a stream that goes on
            sequence += 1
            feed.write(make_spectra(sequence, 1, size))
            assert next(healthy).sequence == sequence
            got.append(next(stalled).sequence)
        assert healthy.lost == 0
        assert 0 < stalled.lost == got[-1] + 1 - len(got)
    assert list(healthy) == []  # the stalled one held back neither `end` nor the closing
    stalled.close()


def test_a_restart_is_told_from_the_old_stream_and_silence_times_out(monkeypatch):
    endpoint = free_endpoint()
    script = "import sys, sdrfft; from tests.sinks.helpers import *; "
    script += "feed = sdrfft.Publisher(sys.argv[1], wait_for=1); feed.write(make_spectra(0, 2)); sys.stdin.read()"
    monkeypatch.setattr(subscriber, "RESTART_SECONDS", 0.1)
    with sdrfft.subscribe(endpoint) as subscription:
        with subprocess.Popen([sys.executable, "-c", script, endpoint], stdin=-1, cwd=ROOT) as first:
            old = [next(subscription), next(subscription)]
            first.kill()
        with pytest.raises(TimeoutError, match="left with no 'end'"):
            next(subscription)
        with sdrfft.Publisher(endpoint, wait_for=1) as feed:
            feed.write(make_spectra(5, 2))
        with pytest.warns(sdrfft.SdrfftWarning, match="restarted"):
            new = list(subscription)
    assert [spectrum.sequence for spectrum in old + new] == [0, 1, 5, 6]
    assert old[0].stream == old[1].stream != new[0].stream == feed.stream
    assert (subscription.restarts, subscription.lost) == (1, 0)


def test_time_outs():
    with sdrfft.Publisher(ANY, wait_for=2) as feed, sdrfft.subscribe(feed.endpoint, timeout=0.05) as subscription:
        assert not feed.wait(0.05)
        with pytest.raises(TimeoutError, match=r"no spectrum from .* in 0\.05 s"):
            next(subscription)


def test_leaving_the_loop_frees_a_lossless_publisher(background):
    feed = sdrfft.Publisher(ANY, wait_for=1)
    publishing = background(publish, feed, 10_000, 1024)
    for _ in sdrfft.subscribe(feed.endpoint, timeout=60):
        break
    publishing.result(60)


def test_bad_messages_are_left_out_and_an_oversized_one_is_refused():
    header, payload = next(wire.encode_spectra(make_spectra(), "a"))
    with zmq.Context() as context, context.socket(zmq.XPUB) as sock:
        sock.linger = 0
        port = sock.bind_to_random_port("tcp://127.0.0.1")
        with sdrfft.subscribe(f"localhost:{port}", timeout=60) as subscription:
            sock.recv()
            for parts in [[b"spectrum"], [b"news", b"?"], [b"spectrum", header, b"short"], [b"end", b"[", b""]]:
                sock.send_multipart(parts)
            sock.send_multipart([b"spectrum", header, payload])
            with pytest.warns(sdrfft.SdrfftWarning, match="1 parts, not 3") as caught:
                assert next(subscription).sequence == 0
            assert (len(caught), subscription.malformed) == (1, 3)
            sock.send_multipart([b"spectrum", json.dumps({"version": 2}).encode(), b""])
            with pytest.raises(sdrfft.SdrfftError, match="version 2"):
                next(subscription)
            sock.send_multipart([b"spectrum", header, bytes(5 * wire.MAX_BINS)], copy=False)
            with pytest.raises(sdrfft.SdrfftError, match="larger than any spectrum"):
                next(subscription)


def test_endpoints_that_cannot_work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("f")
    for endpoint in [ANY, f"ipc://{folder}/feed"]:
        with sdrfft.Publisher(endpoint) as feed, pytest.raises(sdrfft.SdrfftError, match="is in use"):
            sdrfft.Publisher(feed.endpoint)
        sdrfft.Publisher(feed.endpoint).close()
    (folder / "recording").write_text("kept")
    with pytest.raises(sdrfft.SdrfftError, match="would delete"):
        sdrfft.Publisher(f"ipc://{folder}/recording")
    assert (folder / "recording").read_text() == "kept"
    for endpoint in ["", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "udp://127.0.0.1:1", "feed.npy"]:
        with pytest.raises(ValueError, match="not an endpoint"):
            sdrfft.Publisher(endpoint)


def test_misuse_is_named():
    with sdrfft.Publisher("0") as feed:
        assert feed.endpoint.startswith("tcp://127.0.0.1:")
        feed.write(make_spectra(size=64))
        with pytest.raises(ValueError, match="new Publisher"):
            feed.write(make_spectra(size=128))
        feed.close()
    with pytest.raises(sdrfft.SdrfftError, match="closed"):
        feed.write(make_spectra())


def test_curve_admits_the_allowed_keys_alone(tmp_path):
    assert cli("keys", "roof", "allowed/desk", "other", cwd=tmp_path).returncode == 0
    assert (tmp_path / "roof.key_secret").stat().st_mode & 0o077 == 0
    assert "secret" not in (tmp_path / "roof.key").read_text()
    again = cli("keys", "roof", cwd=tmp_path)
    assert again.returncode == 2
    assert "never overwritten" in again.stderr

    with sdrfft.Publisher(ANY, wait_for=1, key=tmp_path / "roof.key_secret", allow=tmp_path / "allowed") as feed:
        keys = {"server_key": tmp_path / "roof.key", "timeout": 60}
        with plain_socket(feed.endpoint) as keyless:
            refused = sdrfft.subscribe(feed.endpoint, key=tmp_path / "other.key_secret", **keys)
            with refused, pytest.raises(sdrfft.SdrfftError, match="refused"):
                next(refused)
            assert feed.subscribers == 0
            admitted = sdrfft.subscribe(feed.endpoint, key=tmp_path / "allowed/desk.key_secret", **keys)
            feed.write(make_spectra(0, 5))
            feed.close()
            assert [spectrum.sequence for spectrum in admitted] == [0, 1, 2, 3, 4]
            assert not keyless.poll(0)

    (tmp_path / "junk.key").write_text('curve\n    public-key = "short"\n')
    for key, allow, cause in [
        ("roof.key", "allowed", "no secret key"),
        ("roof.key_secret", "junk.key", "not a key file"),
        ("absent", "allowed", "missing"),
        ("roof.key_secret", None, "no subscriber's key"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sdrfft.Publisher(ANY, key=tmp_path / key, allow=[tmp_path / allow] if allow else [])


def test_subscribers_are_counted_once_and_until_they_leave():
    with sdrfft.Publisher(ANY, wait_for=2) as feed, plain_socket(feed.endpoint, subscribe=b"end") as by_topic:
        by_topic.subscribe(b"spectrum")
        assert not feed.wait(0.2)
        with plain_socket(feed.endpoint), plain_socket(feed.endpoint):
            while feed.subscribers < 3:
                os.sched_yield()
        while feed.subscribers > 1:
            os.sched_yield()
        assert not feed.wait(0.05)
        assert feed.subscribers == 1


def test_a_forked_child_closes_at_once_and_leaves_the_feed_to_its_parent():
    script = """if True:
        import os, signal, sdrfft
        from tests.sinks.helpers import make_spectra

        with sdrfft.Publisher("tcp://127.0.0.1:*", wait_for=1) as feed:
            heard = sdrfft.subscribe(feed.endpoint, timeout=60)
            feed.wait()
            if not (child := os.fork()):
                signal.alarm(30)
                try:
                    feed.write(make_spectra(1))
                except sdrfft.SdrfftError as error:
                    print(error)
                feed.close()
                heard.close()
                raise SystemExit
            assert os.waitpid(child, 0)[1] == 0
            feed.write(make_spectra(0, 2))
            print([next(heard).sequence for _ in range(2)])
            heard.close()
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, timeout=100)
    assert (done.returncode, done.stderr) == (0, "")
    assert "before a fork" in done.stdout and "[0, 1]" in done.stdout
