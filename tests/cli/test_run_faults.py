"""sdrfft run when it is told to stop, is killed, or cannot write."""

import json
import os
import resource
import select
import signal
import subprocess
from contextlib import closing, suppress

import numpy as np
import pytest
import zmq

from sdrfft import SdrfftError
from sdrfft.board.node import Board
from sdrfft.cli import main
from sdrfft.sources import open_source
from sdrfft.sources.base import SourceOptions
from sdrfft.spectrum.file_range import FileRange
from tests.cli.helpers import complaint
from tests.inputs import float_levels
from tests.sinks.helpers import free_endpoint, plain_socket, read_to_end
from tests.sources.streams import balanced_stats, band, running
from tests.support import cli

SAMPLES = band(64 * 1024)
LIMIT = (100_000, 100_000)
FILES = ["--rate", "1M", "--out", "x.npy", "--stats", "stats.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile("in.cf32")
    return tmp_path


def saved_levels():
    levels = np.load("x.npy")
    with open("x.npy.json") as sidecar:
        assert len(json.load(sidecar)["spectra"]) == len(levels)
    return levels


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 2), (signal.SIGTERM, 2), (signal.SIGHUP, 0)])
def test_a_signal_flushes_sends_end_and_leaves_valid_files(folder, number, workers):
    endpoint, sent = free_endpoint(), SAMPLES[: 20 * 1024 + 7]
    flags = ["--format", "cf32", "--workers", workers, "--publish", endpoint, "--wait-for", 1, *FILES]
    reader, writer = os.pipe()
    options = {"stdin": reader, "start_new_session": True, "preexec_fn": lambda: signal.signal(number, signal.SIG_DFL)}
    with running("-", *flags, **options) as run, plain_socket(endpoint) as sock, open(writer, "wb") as pipe:
        pipe.write(sent.tobytes())
        pipe.flush()
        assert sock.poll(60_000)
        while select.select([reader], [], [], 0)[0]:  # until it has read all that was sent
            sock.poll(0)
        os.killpg(run.pid, number)  # to the workers too, as a terminal or systemd would
        headers, levels, end = read_to_end(sock)
        assert run.wait(60) == 0
        assert b"Traceback" not in run.stderr.read()
    os.close(reader)
    assert [header["frames"] for header in headers] == [16, 4]
    np.testing.assert_allclose(levels, float_levels(sent), rtol=0, atol=0.25)
    np.testing.assert_array_equal(saved_levels(), levels)
    assert end == balanced_stats(folder / "stats.json")
    assert (end["samples_tail"], end["restarts"], end["interrupted"]) == (7, 0, True)


def test_a_signal_ends_the_wait_for_subscribers(folder):
    endpoint = free_endpoint()
    with running("in.cf32", "--publish", endpoint, "--wait-for", 2, *FILES) as run, plain_socket(endpoint) as sock:
        monitor = sock.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED)
        with monitor:
            assert monitor.poll(60_000)
            sock.disable_monitor()
        run.terminate()
        assert run.wait(60) == 0
    assert saved_levels().shape == (0, 1024)
    assert balanced_stats(folder / "stats.json")["spectra"] == 0


def test_a_stalled_subscriber_cannot_hold_up_ctrl_c(folder):
    endpoint = free_endpoint()
    flags = ["--loop", "--size", 65536, "--average", 1, "--precision", 16, "--publish", endpoint, "--wait-for", 1]
    with running("in.cf32", *flags, *FILES) as run, plain_socket(endpoint, rcvhwm=1, rcvbuf=4096) as sock:
        assert sock.poll(60_000)
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(0.5)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 0
    assert len(saved_levels()) == balanced_stats(folder / "stats.json")["spectra"] > 0


def test_a_later_signal_ends_a_run_that_cannot_finish(folder):
    with running("in.cf32", "--size", 32768, *FILES, "--out", "-", stdout=subprocess.PIPE) as run:
        assert run.stdout.read(1)  # of a row that is longer than the pipe holds
        run.send_signal(signal.SIGINT)
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(1.2)
        while run.poll() is None:
            run.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                run.wait(10)
        assert (run.returncode, complaint(run.stderr.read().decode())) == (130, "sdrfft: interrupted")
    assert len(saved_levels()) == 1


def test_what_was_written_opens_after_sigkill():
    with running("-", "--format", "cf32", *FILES, "--out", "-", stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        for part in np.split(SAMPLES, 4):
            run.stdin.write(part.tobytes())
            run.stdin.flush()
            assert run.stdout.readline()
        run.kill()
        run.wait(60)
    np.testing.assert_allclose(saved_levels(), float_levels(SAMPLES), rtol=0, atol=0.25)


@pytest.mark.parametrize("size", [1024, 16])  # the array meets the limit first, or the file beside it does
def test_a_file_that_cannot_grow_stays_valid(folder, size):
    SAMPLES[: 32 * size].tofile("in.cf32")
    flags = ["--loop", "--workers", 0, "--size", size, "--average", 4]
    result = cli("run", "in.cf32", *flags, *FILES, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, LIMIT))
    assert result.returncode == 1
    assert f"cannot write to {'x.npy:' if size == 1024 else 'x.npy.json:'}" in complaint(result.stderr)
    levels = saved_levels()
    lap = float_levels(SAMPLES[: 32 * size], size, average=4)
    np.testing.assert_allclose(levels, np.resize(lap, levels.shape), rtol=0, atol=0.25)
    assert len(levels) >= len(lap)
    assert os.path.getsize("x.npy") == 128 + levels.nbytes
    assert "cannot write" in balanced_stats(folder / "stats.json")["error"]


@pytest.mark.parametrize("flag", ["--out", "--stats"])
def test_a_full_disk_is_one_line_and_spares_the_other_outputs(flag):
    os.symlink("/dev/full", "full.csv")
    result = cli("run", "in.cf32", *FILES, flag, "full.csv")
    assert result.returncode == 1
    assert "full.csv: the disk is full" in complaint(result.stderr)
    assert len(saved_levels()) == 4


def test_a_closed_output_pipe_is_one_line_and_the_feed_ends(folder):
    endpoint = free_endpoint()
    flags = ["--loop", "--out", "-", "--publish", endpoint, "--wait-for", 1]
    with running("in.cf32", *flags, *FILES, stdout=subprocess.PIPE, text=True) as run, plain_socket(endpoint) as sock:
        assert run.stdout.readline()
        run.stdout.close()
        _, levels, end = read_to_end(sock)
        assert run.wait(60) == 1
        assert "standard output: the pipe was closed" in complaint(run.stderr.read())
    np.testing.assert_array_equal(saved_levels(), levels)
    assert "pipe was closed" in end["error"]


@pytest.mark.parametrize("workers", [0, 2])
def test_an_input_that_shrinks_is_one_line(workers):
    flags = ["--loop", "--workers", workers, "--out", "-"]
    with running("in.cf32", *flags, *FILES, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline()
        os.truncate("in.cf32", 100)
        _, stderr = run.communicate(timeout=60)
    assert run.returncode == 1
    assert "in.cf32" in complaint(stderr)
    levels = saved_levels()
    np.testing.assert_allclose(levels, np.resize(float_levels(SAMPLES), levels.shape), rtol=0, atol=0.25)


@pytest.mark.parametrize("unlinked", [False, True])
def test_workers_read_the_file_that_dev_stdin_stands_for(unlinked):
    with open("in.cf32", "rb") as file:
        if unlinked:
            os.unlink("in.cf32")
        done = cli("run", "/dev/stdin", "--format", "cf32", "--workers", 2, *FILES, stdin=file)
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(saved_levels(), float_levels(SAMPLES), rtol=0, atol=0.25)


def test_no_samples_come_from_a_file_that_replaced_the_input():
    with closing(open_source("in.cf32", SourceOptions(ranges=True, loop=True))) as source:
        chunks = (event for event in source if isinstance(event, FileRange | np.ndarray))
        under_way = next(chunks)
        np.zeros_like(SAMPLES).tofile("new.cf32")
        os.replace("new.cf32", "in.cf32")
        with pytest.raises(SdrfftError, match="replaced"):
            under_way.read()
        np.testing.assert_array_equal(next(chunks), SAMPLES)


def test_a_board_that_disagrees_fails_the_run_and_the_outputs_stay(tmp_path, monkeypatch, capsys):
    def faulty(*arguments, compute=Board.compute):
        result = compute(*arguments)
        result.words[:, -1, 1] ^= 1
        return result

    monkeypatch.chdir(tmp_path)
    band(1 << 15).tofile("in.cf32")
    words = ["run", "in.cf32", "--workers", "0", "--board", "emulated", "--board-verify", "-q", "--stats", "s.json"]
    assert main([*words, "--out", "good.npy"]) == 0
    monkeypatch.setattr(Board, "compute", faulty)
    assert main([*words, "--out", "bad.npy"]) == 1
    assert "sdrfft board check" in complaint(capsys.readouterr().err)
    assert "disagreed" in balanced_stats(tmp_path / "s.json")["error"]
    np.testing.assert_array_equal(np.load("bad.npy"), np.load("good.npy"))
