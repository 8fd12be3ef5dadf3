import socket
import struct
import time

import numpy as np
import pytest

from sdrfft._errors import SdrfftError, SdrfftWarning, UsageError
from sdrfft.sources.base import Missed, Retune
from sdrfft.sources.radios import rtl_tcp
from tests.inputs import float_levels
from tests.sources.radios.rtl_tcp_server import Server
from tests.sources.streams import balanced_stats, busy, opened, samples_of, take
from tests.support import cli

TUNING = {"center_freq": 433e6, "sample_rate": 1.024e6}
CARRIER = {433.128e6: 0.5}  # an eighth of the rate above the centre


def assert_carrier(samples):
    spectrum = float_levels(samples[-16384:])[0]
    assert spectrum.argmax() == 512 + 128
    assert spectrum.max() == pytest.approx(-6.02, abs=0.1)


def test_settings_go_in_the_units_of_librtlsdr_and_the_bias_tee_goes_off_at_the_end():
    with Server(CARRIER) as server:
        with opened(server.url, **TUNING, gain=28.6, ppm=-41, bias_tee=True) as (source, events):
            assert (source.info.center_freq, source.info.sample_rate, source.info.live) == (433e6, 1.024e6, True)
            events = take(events, 150_000)
        assert server.client_left.wait(10)
    assert server.commands == [[(5, -41), (2, 1_024_000), (1, 433_000_000), (3, 1), (4, 286), (14, 1), (14, 0)]]
    assert events[0].time == pytest.approx(time.time(), abs=60)
    assert_carrier(samples_of(events))


def test_defaults_leave_the_tuner_where_it_is_and_say_so():
    with Server({}) as server, pytest.warns(SdrfftWarning, match="--center"), opened(server.url) as (_, events):
        take(events, 1)
        assert server.commands == [[(2, 2_048_000), (3, 0)]]


@pytest.mark.parametrize("fault", ["hang_up", "mute"])
def test_it_reconnects_tunes_again_and_records_the_gap(fault, monkeypatch):
    monkeypatch.setattr(rtl_tcp, "SILENCE", 1.0)
    with Server(CARRIER) as server, opened(server.url, **TUNING, gain=0.0) as (_, events):
        take(events, 1)
        began = time.monotonic()
        with pytest.warns(SdrfftWarning, match="lost"):
            getattr(server, fault).set()
            gap = next(event for event in events if isinstance(event, Missed))
        assert 0 < gap.count < (time.monotonic() - began + 1) * 1.024e6
        assert gap.count > 0.7e6 or fault == "hang_up"
        assert isinstance(next(busy(events)), Retune)
        assert_carrier(samples_of(take(events, 150_000)))  # I and Q are not swapped by the odd byte
        assert server.commands[0] == server.commands[1]
        assert (4, 0) in server.commands[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"center_freq": 2.44e9}, "R820T .* 24 MHz to 1.766 GHz, so at 2.44 GHz .*--converter-offset"),
        ({"center_freq": 433.92}, r"Did you mean --center 433.92M\?"),
        ({"center_freq": 433920.0}, r"Did you mean --center 433920k\?"),
        ({"center_freq": 1.09}, r"Did you mean --center 1.09G\?"),
        ({"sweep": [(88.0, 108.0)]}, r"Did you mean --sweep 88M:108M\?"),
        ({"sweep": [(88.0, 108e6)]}, r"Did you mean --sweep 88M:108M\?"),
        ({"center_freq": 7.1, "direct_sampling": "q"}, r"Did you mean --center 7.1M\?"),
        ({"center_freq": 7.1, "converter_offset": 125e6}, r"Did you mean --center 7.1M\?"),
        ({"center_freq": 1e8, "sample_rate": 2.4}, r"Did you mean --rate 2.4M\?"),
        ({"center_freq": 1e8, "gain": 60.0}, "0 dB to 49.6 dB"),
    ],
)
def test_a_doubtful_value_draws_one_warning_and_is_not_refused(options, message):
    with Server({}) as server, pytest.warns(SdrfftWarning, match=message) as warned, opened(server.url, **options):
        assert len(warned) == 1


def test_an_e4000_gets_a_gain_that_it_has_and_direct_sampling_goes_off_at_the_end():
    options = {"center_freq": 7.1e6, "direct_sampling": "q", "gain": {"tuner": 30.0, "if1": -3.0}}
    with Server({}, greeting=b"RTL0" + struct.pack(">II", 1, 14)) as server:
        with opened(server.url, **options) as (source, _):
            assert source.info.tuner.state.gain == {"TUNER": 34, "IF1": -3}
        assert server.client_left.wait(10)
    assert server.commands == [[(9, 2), (2, 2_048_000), (1, 7_100_000), (3, 1), (4, 340), (6, 0x1FFE2), (9, 0)]]


def test_another_kind_of_server_is_refused():
    server = Server({}, greeting=b"SSH-2.0-OpenSSH\r\n")
    with server, pytest.raises(SdrfftError, match="not an rtl_tcp server"), opened(server.url, **TUNING):
        pass


def test_no_server_is_one_line(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = cli("run", f"rtl_tcp://127.0.0.1:{unused.getsockname()[1]}", "--out", tmp_path / "x.npy")
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert "start rtl_tcp" in result.stderr


@pytest.mark.parametrize(
    ("suffix", "options", "message"),
    [
        ("x", {}, "not an address"),
        ("/path", {}, "not an address"),
        ("", {"format": "cs16"}, "cu8"),
        ("", {"center_freq": 5e9}, "--center"),
        ("", {"gain": float("nan")}, "--gain"),
        ("", {"sweep": [(108e6, 88e6)]}, "lower frequency"),
        ("", {"sweep": [(88e6, 108e6)], "center_freq": 1e8}, "--center"),
        ("", {"crop": 0.5}, "--sweep"),
        ("", {"antenna": "A"}, "--antenna"),
        ("", {"bandwidth": 1e6}, "--bandwidth"),
        ("", {"gain": {"LNA": 3.0}}, "choose from TUNER"),
        ("", {"center_freq": 1e6, "converter_offset": -2e6}, "--center"),
    ],
)
def test_refusals(suffix, options, message):
    with Server({}) as server, pytest.raises(UsageError, match=message), opened(server.url + suffix, **options):
        pass


def test_a_run(tmp_path):
    out, stats = tmp_path / "x.npy", tmp_path / "stats.json"
    with Server(CARRIER) as server:
        tuning = ["--center", "433M", "--rate", "1.024M", "--gain", 20, "--duration", 0.5, "--settle", 0.25]
        result = cli("run", server.url, *tuning, "--workers", 0, "--out", out, "--stats", stats)
    assert result.returncode == 0, result.stderr
    stats = balanced_stats(stats)
    assert (stats["samples"], stats["samples_skipped"]) == (512_000, 256_000)
    np.testing.assert_allclose(np.load(out)[:, 640], -6.02, atol=0.1)
