"""A radio's settings as people type them, and `sdrfft info` on a radio."""

import numpy as np
import pytest

from sdrfft._errors import SdrfftWarning, UsageError
from sdrfft.settings import TABLE, Settings
from sdrfft.settings.config import read_config
from tests.sources.radios.dongle import dongle, with_soapy
from tests.sources.radios.rtl_tcp_server import Server
from tests.sources.streams import opened
from tests.support import cli


@pytest.mark.parametrize(
    ("text", "gain"),
    [("AUTO", None), ("-1", -1), ("28.6 dB", 28.6), ("LNA=24,VGA=20", {"LNA": 24, "VGA": 20}), (" a = 1dB,", {"a": 1})],
)
def test_a_gain(text, gain):
    assert TABLE["gain"].read(text) == gain


@pytest.mark.parametrize("text", ["28,6", "LNA=", "=3", "LNA=1,lna=2", "30,LNA=8", "LNA=2=3", "LNA=nan", "inf"])
def test_no_gain(text):
    with pytest.raises(UsageError):
        TABLE["gain"].read(text)


def test_stages_and_ranges_in_a_config_file(tmp_path):
    path = tmp_path / "radio.toml"
    path.write_text('gain = {LNA = 24, VGA = 20.5}\nsweep = ["1M:2M, 3M:4M", [5e6, 6e6], "7,000,000:8,000,000"]')
    settings = Settings(**read_config(str(path)))
    assert settings.gain == {"LNA": 24, "VGA": 20.5}
    assert settings.sweep == ((1e6, 2e6), (3e6, 4e6), (5e6, 6e6), (7e6, 8e6))


def test_a_centre_with_no_prefix_is_doubted_on_a_recording_too(tmp_path):
    np.zeros(8, np.complex64).tofile(path := tmp_path / "x.cf32")
    with pytest.warns(SdrfftWarning, match="--center 433.92M"), opened(path, center_freq=433.92, sample_rate=1e6):
        pass


def listing(result):
    assert (result.returncode, result.stderr) == (0, "")
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_info_on_rtl_tcp_sends_no_command():
    with Server({}) as server:
        lines = listing(cli("info", server.url))
    assert server.commands == [[]]
    assert lines[1].startswith("hardware R820T")
    assert {"frequency --center 24 MHz to 1.766 GHz", "gain --gain 0 dB to 49.6 dB, or auto"} <= set(lines)


def test_info_on_soapy_lists_what_the_driver_states(tmp_path):
    lines = listing(cli("info", "soapy://rtlsdr", env=with_soapy(dongle({}), tmp_path)))
    assert {
        "hardware RTLSDR R820T",
        "rate --rate 225.001 kHz to 300 kHz, 900.001 kHz to 3.2 MHz",
        "gain stage --gain TUNER=DB 0 dB to 49.6 dB",
        "antenna --antenna RX",
        "short wave --direct-sampling q, i or off",
    } <= set(lines)
