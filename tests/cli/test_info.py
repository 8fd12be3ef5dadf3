import re

import numpy as np
import pytest

from sdrfft.cli import main
from sdrfft.sources.recording import levels
from tests.sources.recordings import SEGMENTED, metadata, save, sdriq, sigmf_pair
from tests.support import capture, cli

TONE = np.exp(2j * np.pi * np.arange(4096) / 16)


@pytest.fixture
def info(capsys):
    def run(*args):
        assert main(["info", *map(str, args)]) == 0
        return re.sub(" +", " ", capsys.readouterr().out)

    return run


def test_each_fact_names_its_origin(info):
    text = info(capture("20200813T065220Z_77500_HB9ODP_iq.wav"), "--rate", "12 kS/s")
    assert "format cs16 (IQ, signed 16-bit) from the WAV header\nrate 12 kS/s from --rate\n" in text
    assert "centre 77.5 kHz from the file's name, as KiwiSDR writes it\nstart 2020-08-13 06:52:20 UTC from" in text
    assert "samples 360,960\n" in text


def test_clipping_in_the_doorbell(info):
    path = capture("g001_868.3M_250k.cu8")
    on_rails = np.isin(np.fromfile(path, np.uint8), [0, 255]).reshape(-1, 2).any(axis=1)
    assert f"clipping {on_rails.sum():,} samples (76%)" in info(path)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("x.cf32", (TONE / 2).astype("<c8").tobytes()),
        ("x.rf32", (TONE.real / 2).astype("<f4").tobytes()),
        ("x.sdriq", sdriq((TONE * 2**22).view("f8").astype("<i4"), 24)),
    ],
    ids=["complex", "real", "24 bits"],
)
def test_a_tone_at_half_scale(info, tmp_path, name, data):
    text = info(save(tmp_path, name, data))
    assert "level -6.02 dBFS" in text and "peak -6.02 dBFS" in text and "clipping none" in text


def test_the_rails_follow_the_bit_depth(info, tmp_path):
    path = save(tmp_path, "x.cs16", np.array([2047, -2048, 2046, -2047], "<i2").tobytes())
    assert "clipping none" in info(path)
    assert "clipping 1 sample (50%)" in info(path, "--bits", 12)
    assert "clipping 2 samples (50%)" in info(path, "--bits", 12, "--format", "rs16")


def test_silence_and_nan(info, tmp_path):
    text = info(save(tmp_path, "x.cf32", np.array([0, np.nan, np.inf, 0], "<f4").tobytes()))
    assert "level -200.00 dBFS all samples are zero" in text and "not finite 2 samples" in text


def test_segments_and_parts(info, tmp_path):
    text = info(sigmf_pair(tmp_path, metadata(SEGMENTED)), "--start", "100ms", "--duration", "0.2")
    assert "from sample 500, after a gap of 50: centre 101 MHz" in text
    assert "measured 200 samples samples 100 to 300" in text


def test_a_long_file_is_measured_from_end_to_end(info, tmp_path, monkeypatch):
    monkeypatch.setattr(levels, "MAX_SAMPLES", 1 << 17)
    text = info(save(tmp_path, "x.cs8", bytes(1 << 20) + b"\x40\0" * (1 << 19)))
    assert "measured 131,072 samples spread over" in text and "level -9.03 dBFS" in text


@pytest.mark.parametrize(("name", "status"), [("missing.cu8", 1), ("x.bin", 2), ("-", 2)])
def test_bad_input_gets_one_line(tmp_path, name, status):
    save(tmp_path, "x.bin", b"1234")
    result = cli("info", name, cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1)


def test_a_bad_file_does_not_hide_the_others(tmp_path, capsys):
    paths = [save(tmp_path, "a.cs8", bytes(8)), tmp_path / "missing.cu8", save(tmp_path, "b.cs16", bytes(8))]
    assert main(["info", *map(str, paths)]) == 1
    out, err = capsys.readouterr()
    assert [block.split()[1] for block in out.split("\n\n")] == [str(paths[0]), str(paths[2])]
    assert err.count("\n") == 1 and "missing.cu8" in err


def test_a_name_cannot_drive_the_terminal(tmp_path, capsys):
    name = "a\x1b]0;x\x07\n\x9b\u202e\udcff"
    save(tmp_path, f"{name}.txt", b"sample_rate=1000")
    assert main(["info", str(save(tmp_path, f"{name}.c16", bytes(9)))]) == 0
    out, err = capsys.readouterr()
    assert (out + err).count(r"a\x1b]0;x\x07 \x9b\u202e\xff") == 3  # the file, its sidecar and a warning
    assert (out + err).replace("\n", "").isprintable()


def test_the_start_time(info, tmp_path):
    path = save(tmp_path, "baseband_100300000Hz_21-07-09_25-12-2022.cs8", bytes(8))
    assert "as SDR++ writes it, in this machine's time zone" in info(path)
    assert "start 2022-12-25 20:07:09 UTC from --start-time" in info(path, "--start-time", "2022-12-25 21:07:09+01:00")
