"""Debian's rtl_tcp and SoapyRTLSDR, over an emulated dongle that takes time to tune and has a crystal error."""

import json
import time

import numpy as np
import pytest

from sdrfft._errors import SdrfftWarning
from sdrfft.sources.base import Missed, Retune
from tests.inputs import float_levels
from tests.sources.radios.dongle import Link, dongle, rtl_tcp, with_soapy
from tests.sources.radios.test_sweep import check
from tests.sources.streams import balanced_stats, opened, running, samples_of, take, total
from tests.support import cli


def run(folder, *flags, **options):
    """The levels and the stats of a run that has nothing to warn of."""
    out, stats = folder / "x.npy", folder / "stats.json"
    result = cli("run", *flags, "--workers", 0, "--quiet", "--out", out, "--stats", stats, **options)
    assert (result.returncode, result.stderr) == (0, "")
    return np.load(out), balanced_stats(stats)


def assert_alone(levels, bin, level):
    """Every spectrum has this carrier and no other, the centre's spike aside."""
    np.testing.assert_allclose(levels[:, bin], level, atol=0.1)
    assert np.delete(levels, [bin - 1, bin, bin + 1, 511, 512, 513], axis=1).max() < -50


def test_soapy_keeps_the_correction_and_sets_a_rate_unasked(tmp_path):
    environment = with_soapy(dongle({434e6: 0.5}, ppm=-41), tmp_path)
    levels, stats = run(
        tmp_path, "soapy://rtlsdr", "--center", "433.8M", "--ppm", -41, "--duration", 0.3, env=environment
    )
    assert_alone(levels, 512 + 100, -6.02)
    assert stats["samples_missed"] == 0  # though this driver's time stamps run twice as fast as its samples


def test_soapy_reaches_short_wave_by_direct_sampling(tmp_path):
    flags = ["--center", "7M", "--direct-sampling", "q", "--bandwidth", "1M", "--antenna", "rx", "--duration", 0.1]
    levels, _ = run(tmp_path, "soapy://rtlsdr", *flags, env=with_soapy(dongle({7.2e6: 0.5}), tmp_path))
    assert_alone(levels, 512 + 100, -6.02)


def test_soapy_keeps_the_correction_through_a_sweep(tmp_path):
    carriers = {433.1e6: 0.25, 435.4e6: 0.5}
    flags = ["--sweep", "433M:436M", "--ppm", -41, "--remove-dc", "--passes", 2, "--workers", 0, "--out", "-"]
    result = cli("run", "soapy://rtlsdr", *flags, env=with_soapy(dongle(carriers, ppm=-41), tmp_path))
    assert result.returncode == 0, result.stderr
    check(result.stdout, 433e6, 436e6, 2000, carriers)


@pytest.mark.parametrize(("old_rate", "rate", "pauses"), [("2048k", 2048e3, [0]), ("3200k", 256e3, [])])
def test_rtl_tcp_gives_nothing_of_the_old_tuning(tmp_path, old_rate, rate, pauses):
    environment = dongle({100.3e6: 0.5, 433.8e6 + rate / 8: 0.25}, ppm=-41)
    flags = ["--center", "433.8M", "--rate", rate, "--ppm", -41, "--gain", 28, "--bias-tee", "--duration", 0.2]
    with rtl_tcp(environment, "-s", old_rate) as server, Link(server.port, pauses) as link:
        levels, stats = run(tmp_path, link.url, *flags)
    assert_alone(levels, 512 + 128, -12.04)
    assert stats["samples_missed"] == 0


def test_a_pause_on_the_link_puts_no_carrier_in_the_next_hop():
    carriers = {88.1e6: 0.25, 89.9e6: 0.5, 92.3e6: 0.1}
    with rtl_tcp(dongle(carriers)) as server, Link(server.port, pauses=[4, 6]) as link:
        result = cli("run", link.url, "--sweep", "88M:92.5M", "--passes", 3, "--workers", 0, "--out", "-")
    assert (result.returncode, link.paused) == (0, 2), result.stderr
    check(result.stdout, 88e6, 92.5e6, 2000, carriers)


def test_a_link_that_is_too_slow_puts_no_carrier_in_another_hop():
    carriers = {88.1e6: 0.25, 88.9e6: 0.5}
    flags = ["--sweep", "88M:89.5M", "--rate", "1.024M", "--passes", 4, "--workers", 0, "--out", "-"]
    with rtl_tcp(dongle(carriers)) as server, Link(server.port, speed=0.8 * 2.048e6) as link:
        result = cli("run", link.url, *flags)
    assert result.returncode == 0, result.stderr
    check(result.stdout, 88e6, 89.5e6, 1000, carriers)


def test_a_change_in_mid_stream_gives_a_retune_and_nothing_stale():
    with (
        rtl_tcp(dongle({100.3e6: 0.5, 434.056e6: 0.05})) as server,
        Link(server.port, pauses=[3]) as link,
        opened(link.url, center_freq=100e6) as (source, events),
    ):
        take(events, 1)
        state = source.info.tuner.request(center_freq=433.8e6, gain=40.0).result(10)
        assert (state.center_freq, state.gain, state.confirmed) == (433.8e6, 40.2, False)
        assert next(event for event in events if isinstance(event, Retune)) == Retune(433.8e6)
        samples = samples_of(take(events, 1 << 16))[: 1 << 16]
    assert_alone(float_levels(samples), 512 + 128, -26.02 + 12)


def test_samples_that_the_dongle_loses_are_counted_and_the_time_is_right_again():
    with (
        rtl_tcp(dongle({}, ppm=100, lose=(0.9, 0.5))) as server,
        pytest.warns(SdrfftWarning, match="lost about"),
        opened(server.url, center_freq=1e8, duration=3.0) as (_, events),
    ):
        taken = list(events)
        ended = time.time()
    assert total(taken, Missed) / 2.048e6 == pytest.approx(0.5, abs=0.05)
    last = max(index for index, event in enumerate(taken) if isinstance(event, Retune))
    assert taken[last].time + len(samples_of(taken[last:])) / 2.048e6 == pytest.approx(ended, abs=0.2)


def test_the_server_is_free_again_at_once():
    with rtl_tcp(dongle({})) as server:
        for _ in range(3):
            began = time.monotonic()
            with opened(server.url, center_freq=1e8):
                assert time.monotonic() - began < 3  # it takes 5 s to get over a reset
                time.sleep(0.3)  # the commands are then obeyed, and samples lie unread


def test_a_server_that_dies_fails_the_run_with_the_rest_missed(tmp_path):
    stats = tmp_path / "stats.json"
    flags = ["--center", "100M", "--duration", 2.5, "--workers", 0, "--out", "-", "--stats", stats]
    with rtl_tcp(dongle({})) as server, running(server.url, *flags, stdout=-1) as process:
        process.stdout.readline()
        server.kill()
        errors = process.communicate(timeout=60)[1].decode()
    assert process.returncode == 1
    assert "fell silent" in errors
    stats = json.loads(stats.read_text())
    assert stats["samples"] + stats["samples_missed"] == 2.5 * 2.048e6
    assert stats["samples_missed"] > 0 < stats["spectra"]
