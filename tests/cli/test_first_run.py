"""What a new user's first commands give: a full picture, a feed that arrives, a summary to trust."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdrfft.cli import main, stopwatch
from sdrfft.cli.fill import framing_for
from sdrfft.cli.summary import format_position
from sdrfft.sinks import png
from tests.cli.helpers import pairs, tone
from tests.sinks.helpers import free_endpoint, make_spectra, plain_socket, read_to_end
from tests.sources.streams import band, running
from tests.support import ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    band(30_000).tofile("in.cf32")


@pytest.fixture
def run(capsys):
    """The stats, and what was said."""

    def run(*flags, source="in.cf32"):
        assert main(["run", source, "--rate", "48k", "--workers", "0", "--stats", "stats.json", *flags]) == 0
        return json.loads(Path("stats.json").read_text()), capsys.readouterr().err

    return run


@given(st.sampled_from([64, 1000, 1024, 4096]), st.integers(30_000, 10**9))
def test_the_chosen_framing_fills_the_picture(size, samples):
    framing = framing_for(size, samples - size)
    frames = (samples - size) // (size - round(size * framing.get("overlap", 0))) + 1
    rows = -(-frames // framing.get("average", 16))
    assert rows >= png.ROWS / 2
    assert not framing or rows <= png.ROWS + 1


def test_framing_is_chosen_for_pictures_alone_and_can_be_typed_back(run, monkeypatch):
    monkeypatch.setattr(png.PngSink, "_finish", lambda *_: None)  # drawing is slow, and tested elsewhere
    stats, said = run("-o", "x.png")
    assert 600 <= stats["spectra"] <= png.ROWS
    assert run("-o", "x.npy", *re.search("Chose (.*), to fill", said)[1].split())[0]["spectra"] == stats["spectra"]
    assert run("-o", "x.png", "--size", "256", "--duration", "0.3")[0]["spectra"] >= 600
    for flags in (["-o", "x.npy"], ["--publish", "0"], ["--average", "16"], ["--overlap", "0"], ["--interval", ".34"]):
        stats, said = run("-o", "x.png", *flags)
        assert (stats["spectra"], "Chose" in said) == (2, False)


def test_names_that_are_not_text_reach_neither_the_terminal_nor_the_picture_raw(run):
    name = os.fsdecode(b"caf\xe9\x1b[2J\n")
    os.rename("in.cf32", f"{name}.cf32")
    _, said = run("-o", f"{name}.png", source=f"{name}.cf32")
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "Wrote caf\\xe9\\x1b[2J .png, stats.json\n" in said


def test_a_restart_adds_to_a_rotated_log(run):
    flags = ["-o", "log.csv", "--average", "1", "--rotate", "250ms", "--start-time", "2024-03-09T12:00:00Z"]
    stats, said = run(*flags)
    assert "Wrote log_20240309T120000Z.csv to log_20240309T120000Z_3.csv (3 files), stats.json" in said
    run(*flags)
    rows = [len(path.read_text().splitlines()) for path in sorted(Path().glob("log*"))]
    assert rows == [12, 12, 5] * 2
    assert stats["spectra"] == 29


def test_a_stop_before_the_first_spectrum_keeps_the_earlier_files(run):
    outputs = ["-o", "x.npy", "-o", "x.csv"]
    run(*outputs)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    flags = ["--rate", "48k", "--workers", 0, "--stats", "stats.json", "--publish", 0, "--wait-for", 1]
    with running("in.cf32", *outputs, *flags, text=True) as stopped:
        assert "publishing on" in stopped.stderr.readline()
        stopped.terminate()
        said = stopped.stderr.read()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    assert "Wrote" not in said
    assert "earlier files are as they were" in said


def test_the_readmes_pair_works_whichever_starts_first():
    section = (ROOT / "README.md").read_text().partition("## Reading the feed")[2]
    command, program = (re.search(f"```{kind}\n(.*?)```", section, re.DOTALL)[1] for kind in ("sh", "python"))
    _, _, _, *flags = shlex.split(command, comments=True)
    endpoint = free_endpoint()
    flags.append("--detect")  # the program must pass over events
    with running("in.cf32", *flags, "--publish", endpoint, "--workers", 0, text=True) as publisher:
        with pytest.raises(subprocess.TimeoutExpired):
            publisher.wait(1.5)
        program = program.replace("tcp://127.0.0.1:5555", endpoint)
        heard = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60, check=True)
        assert re.search(f"Found [1-9].*Published on {endpoint}", publisher.stderr.read(), re.DOTALL)
    assert len(heard.stdout.splitlines()) == 2


def test_a_subscriber_that_started_first_gets_a_short_file_with_no_flag():
    endpoint = free_endpoint()
    with plain_socket(endpoint) as sock, running("in.cf32", "--publish", endpoint, "--workers", 0):
        headers, _, end = read_to_end(sock)
    assert len(headers) == end["spectra"] == 2


@pytest.mark.parametrize(("railed", "share", "warned"), [(30, "0.1%", False), (6000, "20%", True)])
def test_clipping_is_a_share_and_a_warning_when_high(run, railed, share, warned):
    samples = pairs(tone(29 * 1024, 1 / 8, 1000))
    samples[:railed, 0] = 32767
    samples.tofile("in.cs16")
    _, said = run("-o", "x.npy", "--overlap", "0.5", source="in.cs16")
    assert f"{railed:,} clipped ({share})" in said
    assert (f"warning: {share} of the samples are clipped" in said) == warned


def test_noise_is_said_to_hold_no_signal(run):
    np.random.default_rng(0).normal(size=20_000).astype("f4").tofile("in.cf32")
    assert "No signal stands out from the noise" in run("-o", "x.npy")[1]


@pytest.mark.parametrize(
    ("frequency", "width", "text"),
    [(868_239_697.3, 244.1, "868.2397 MHz"), (17_773.4375, 97.7, "17.77 kHz"), (12.3456, 0.73, "12.3 Hz")],
)
def test_a_frequency_has_the_digits_that_its_bin_justifies(frequency, width, text):
    assert format_position(frequency, width, rate_known=True) == text


def test_the_speed_leaves_out_start_up(monkeypatch):
    monkeypatch.setattr(stopwatch, "monotonic", iter([0, 1, 5, 6, 7]).__next__)
    watch, speeds = stopwatch.Stopwatch(), []
    for done in (0, 100, 200, 300):
        watch.update(make_spectra(count=0, partials={"worker0": done}))
        speeds.append(watch.speed(samples=10 * done))
    assert speeds == [None, None, pytest.approx(1000), pytest.approx(1000)]
