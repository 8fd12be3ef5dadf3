"""What a run makes of a recording's facts, and says of them."""

import json

import numpy as np
import pytest

import sdrfft
from sdrfft.cli import main
from tests.cli.helpers import pairs, tone
from tests.sources.recordings import metadata, save, sigmf_pair
from tests.support import cli

TONE = pairs(tone(4096, 1 / 8, 16384)).tobytes()
CAPTURES = [{"sample_start": 0, "frequency": 915e6}, {"sample_start": 2048, "frequency": 916e6}]


def run(folder, capsys, *words):
    assert main(["run", *map(str, words), "--out", str(folder / "out\x1b[2J\n.npy")]) == 0
    return capsys.readouterr().err, json.loads((folder / "out\x1b[2J\n.npy.json").read_text())


def test_the_summary_says_where_each_fact_came_from(tmp_path, capsys):
    save(tmp_path, "a_1k.txt", b"sample_rate=500000\n")
    path = save(tmp_path, "a_1k.c16", TONE)
    said, described = run(tmp_path, capsys, path, "--center", "7.1M", "--start-time", "2024-03-09T12:00Z")
    assert said.splitlines()[:3] == [
        "From the file's name: format cs16",
        "From the sidecar a_1k.txt: rate 500 kS/s",
        "From the flags: centre 7.1 MHz, start 2024-03-09 12:00:00 UTC",
    ]
    assert said.endswith("out\\x1b[2J .npy\n")
    assert described["spectra"][0]["time"] == 1_709_985_600


def test_a_centre_with_no_rate_is_left_out(tmp_path, capsys):
    path = sigmf_pair(tmp_path, metadata(CAPTURES, sample_rate=None), TONE)
    said, described = run(tmp_path, capsys, path)
    assert said.count("915 MHz, is left out") == 1 and "+0.125 of the rate" in said
    assert [row["center_freq"] for row in described["spectra"]] == [0, 0]
    with pytest.warns(sdrfft.SdrfftWarning, match="give --rate"):
        assert {np.abs(batch.frequencies).max() for batch in sdrfft.read_spectra(path)} == {0.5}


def test_the_centre_counts_once_the_rate_is_known(tmp_path, capsys):
    captures = [CAPTURES[0], {"sample_start": 2048, "sample_rate": 1e6}]
    _, described = run(tmp_path, capsys, sigmf_pair(tmp_path, metadata(captures, sample_rate=None), TONE))
    assert [row["center_freq"] for row in described["spectra"]] == [0, 915e6]


def test_a_pipe_with_a_centre_and_no_rate(tmp_path):
    done = cli("run", "-", "--format", "cs16", "--center", "915M", "--out", tmp_path / "x.npy", input=TONE, text=False)
    assert b"915 MHz, is left out" in done.stderr and b"+0.125 of the rate" in done.stderr
