"""Twelve things that users of other spectrum tools complain of, each tried on `sdrfft run`."""

import fcntl
import os
import subprocess
import termios

import numpy as np
import psutil
import pytest

import sdrfft
from tests.cli.helpers import pairs, run, tone  # noqa: F401
from tests.inputs import float_levels
from tests.sinks.helpers import free_endpoint, plain_socket, read_to_end
from tests.sources.streams import balanced_stats, band, running
from tests.support import capture

# ruff: noqa: F811 (the fixture `run` is imported)

WINDOWS = ["rectangular", "hann", "hamming", "blackman", "blackman-harris", "flat-top", "kaiser:8.6"]
FULL_SCALE = {
    "cu8": lambda x: pairs(x * 127.5 + (127.5 + 127.5j), "u1"),
    "cs8": lambda x: pairs(x * 128, "i1"),
    "cs16": lambda x: pairs(x * 32768),
    "cf32": lambda x: x,
}


def noise(count, dbfs):
    return np.random.default_rng(7).normal(0, 10 ** (dbfs / 20) / np.sqrt(2), (count, 2)) @ [1, 1j]


def mean_db(levels):
    return 10 * np.log10(np.mean(10 ** (levels.astype(float) / 10)))


def from_file(name, dtype, zero, scale):
    return (np.fromfile(capture(name), dtype).reshape(-1, 2) - float(zero)) / scale @ [1, 1j]


@pytest.mark.parametrize("format", FULL_SCALE)
def test_the_level_does_not_move_with_size_window_or_format(run, format):
    for size in [64, 1000, 4096]:
        samples = FULL_SCALE[format](tone(size, 7 / size))
        for window in WINDOWS:
            [levels] = run(samples, "--size", size, "--window", window, format=format)
            assert levels[size // 2 + 7] == pytest.approx(0, abs=0.1), (size, window)


@pytest.mark.parametrize("size", [256, 8192])
def test_noise_has_one_density_at_any_size(run, size):
    levels = run(noise(1 << 17, -20), "--size", size, "--rate", "1M", "--density", "--average", "all")
    assert mean_db(levels) == pytest.approx(-20 - 60, abs=0.1)


def test_averaging_is_on_power_and_not_on_decibels(run):
    [levels] = run(noise(1000 * 256, -20), "--size", 256, "--average", 1000)
    theory = -20 + 10 * np.log10(1.5 / 256)  # Hann's noise bandwidth is 1.5 bins
    assert levels.mean() == pytest.approx(theory, abs=0.2)


def test_the_dc_spike_goes_only_when_asked(run):
    samples = noise(1 << 15, -40) + 0.1
    [kept], [removed] = run(samples, "--average", "all"), run(samples, "--average", "all", "--remove-dc")
    assert kept[512] == pytest.approx(-20, abs=0.1)
    assert removed[510:515].max() < np.median(removed) + 3
    np.testing.assert_allclose(removed[:500], kept[:500], rtol=0, atol=0.25)


@pytest.mark.parametrize("precision", ["auto", 16])
def test_fixed_point_keeps_a_weak_recording(run, precision):
    [levels] = run(capture("homematic.complex32s"), "--average", "all", "--precision", precision)
    [expected] = float_levels(from_file("homematic.complex32s", "<i2", 0, 32768), average=10**6)
    np.testing.assert_allclose(levels, expected, rtol=0, atol=0.25)


@pytest.mark.parametrize("kind", ["rails", "square 8", "square 36", "doorbell"])
def test_nothing_overflows(run, kind):
    if kind == "doorbell":
        levels, samples = run(capture("g001_868.3M_250k.cu8")), from_file("g001_868.3M_250k.cu8", "u1", 127.5, 128)
    else:
        counts = np.full((1 << 14, 2), -32768, "<i2")
        if kind != "rails":
            counts = pairs(tone(1 << 14, 1 / int(kind.split()[1]), 1e12) * np.exp(0.01j))
        levels, samples = run(counts, format="cs16"), counts / 32768 @ [1, 1j]
    expected = float_levels(samples)
    limit = expected.max(axis=1, keepdims=True) - 120
    np.testing.assert_allclose(np.maximum(levels, limit), np.maximum(expected, limit), rtol=0, atol=0.25)


def test_a_stalled_subscriber_costs_no_memory_and_sees_its_loss(tmp_path):
    band(1 << 16).tofile(tmp_path / "in.cf32")
    endpoint = free_endpoint()
    flags = ["--loop", "--size", 4096, "--average", 1, "--precision", 16, "--workers", 0, "--publish", endpoint]
    with (
        running(tmp_path / "in.cf32", *flags) as process,
        sdrfft.subscribe(endpoint, timeout=60) as stalled,
        sdrfft.subscribe(endpoint, timeout=60) as clock,
    ):
        got, memory = [next(stalled).sequence], []
        for megabytes in [64, 192]:
            next(spectrum for spectrum in clock if spectrum.sequence > got[0] + 64 * megabytes)
            memory.append(psutil.Process(process.pid).memory_info().rss)
        assert memory[1] - memory[0] < 24 << 20
        while not stalled.lost:
            got.append(next(stalled).sequence)
        assert stalled.lost == len(set(range(got[0], got[-1])) - set(got))


def test_the_first_and_last_spectra_arrive(tmp_path):
    band(10 * 1024).tofile(tmp_path / "in.cf32")
    endpoint = free_endpoint()
    with plain_socket(endpoint) as sock:
        with running(tmp_path / "in.cf32", "--average", 1, "--publish", endpoint, "--wait-for", 1) as process:
            assert process.wait(60) == 0
        assert [header["sequence"] for header in read_to_end(sock)[0]] == list(range(10))


def test_under_load_every_sample_is_transformed_or_counted(tmp_path):
    """Nothing reads its output until 64 MB has gone in, so the block cannot keep up."""
    flags = ["--format", "cf32", "--rate", "2M", "--live", "--average", 1, "--out", "-", "--stats", tmp_path / "s.json"]
    with running("-", *flags, "--size", 8192, "--precision", 16, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        chunk = band(1 << 17).tobytes()
        for _ in range(64):
            run.stdin.write(chunk)
        rows, stderr = run.communicate(timeout=120)
    stats = balanced_stats(tmp_path / "s.json")
    assert stats["samples"] == 64 << 17
    assert stats["samples_used"] == 8192 * rows.count(b"\n") > 0
    assert stats["samples_dropped"] > 0
    assert f"{stats['samples_dropped']:,} dropped" in stderr.decode()


def test_a_one_frame_burst_shows_in_max_hold(run):
    samples = noise(200 * 256, -50)
    samples[123 * 256 : 124 * 256] += tone(256, 0.25, 0.1)
    [levels] = run(samples, "--size", 256, "--average", "all", "--hold", "max")
    assert levels[128 + 64] == pytest.approx(-20, abs=0.1)


@pytest.mark.parametrize(("flags", "bin"), [([], 512 + 128), (["--swap-iq"], 512 - 128)])
def test_the_spectrum_is_not_mirrored(tmp_path, flags, bin):
    data = FULL_SCALE["cu8"](tone(1 << 14, 1 / 8, 0.5)).tobytes()
    with running("-", "--format", "cu8", "--out", tmp_path / "x.npy", *flags, stdin=subprocess.PIPE, bufsize=0) as run:
        for first in range(0, len(data), 333):
            run.stdin.write(data[first : first + 333])
            while fcntl.ioctl(run.stdin, termios.FIONREAD, bytes(4)) != bytes(4) and run.poll() is None:
                os.sched_yield()  # so that each odd chunk is a read of its own
        run.communicate(timeout=60)
    [levels] = np.load(tmp_path / "x.npy")
    assert levels.argmax() == bin
    assert levels[1024 - bin] < levels[bin] - 40


def test_12_bit_samples_are_not_24_db_off(run):
    samples = pairs(tone(1024, 1 / 8, 2047))
    assert run(samples, "--bits", 12, format="cs16").max() == pytest.approx(0, abs=0.1)
    assert run(samples, format="cs16").max() == pytest.approx(-24.08, abs=0.1)
