"""Events on the page and the picture, and tuning from the page, in Chromium."""

import json
import signal
import urllib.error
import urllib.request

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import sdrfft
from sdrfft.cli import main
from sdrfft.sinks import png
from tests.sinks.helpers import free_endpoint
from tests.sources.radios.dongle import dongle, rtl_tcp
from tests.sources.streams import balanced_stats
from tests.watch.scenes import RATE, bursts

EVENT = (0x5C, 0xFF, 0xD0)
REPLAY = ["--format", "cs16", "--rate", RATE, "--center", "100M", "--workers", 0]


@pytest.fixture
def recording(tmp_path):
    """A burst from 0.2 to 0.4 of the time, at three quarters of the band."""
    bursts(60, (12, 24, 0.25)).tofile(tmp_path / "input")
    return tmp_path / "input"


def outline(pixels):
    """Its left, right, top and bottom, in fractions of the picture."""
    y, x = np.nonzero((abs(pixels[..., :3].astype(int) - EVENT) < 40).all(axis=2))
    return (
        []
        if not len(x)
        else [*np.divide([x.min(), x.max()], pixels.shape[1]), *np.divide([y.min(), y.max()], len(pixels))]
    )


def enter(tab, name, text):
    tab.page.fill(f"[name={name}]", text)
    tab.page.press(f"[name={name}]", "Enter")


def post(url, command, **headers):
    body = command if isinstance(command, bytes) else json.dumps(command).encode()
    request = urllib.request.Request(url + "tune", body, {"Content-Type": "application/json", **headers})
    try:
        with urllib.request.urlopen(request, timeout=30) as response:
            return json.load(response)
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def test_the_picture_outlines_an_event(recording, tmp_path):
    assert main(["run", *map(str, [recording, *REPLAY, "--detect", "--out", tmp_path / "x.png", "-q"])]) == 0
    bottom = png.HEIGHT - png.WATERFALL_BOTTOM
    waterfall = np.asarray(Image.open(tmp_path / "x.png"))[
        bottom - png.ROWS : bottom, png.LEFT : png.LEFT + png.COLUMNS
    ]
    assert outline(waterfall) == pytest.approx([0.75, 0.75, 0.2, 0.4], abs=0.01)


@pytest.mark.parametrize(("flags", "times"), [([], [0.2, 0.4]), (["--realtime"], [0.6, 0.8])])
def test_the_page_outlines_and_lists_an_event(recording, processes, open_tab, flags, times):
    _, url = processes.serve("view", recording, *REPLAY, "--detect", "--port", 0, *flags)
    tab = open_tab(url)
    tab.shows("#state", "ended")
    tab.shows("#events", "0.192 s100.256 MHz190 ms")
    tab.shows("#event-count", "1")
    assert outline(tab.part("waterfall")) == pytest.approx([0.75, 0.75, *times], abs=0.04)
    expect(tab.page.locator("#tuner")).to_be_hidden()
    assert post(url, {"size": 256}) == 403


def test_the_page_tunes_a_radio_and_zooms(processes, open_tab, tmp_path):
    with rtl_tcp(dongle({434e6: 0.1, 435.1e6: 0.05})) as server:
        flags = ["--rate", "1.024M", "--center", "433.8M", "--gain", 20, "--remove-dc", "--stats", tmp_path / "stats"]
        flags += ["--band", "remote=433.99M:434.01M"]  # which the retune leaves behind
        run, url = processes.serve("run", server.url, *flags, "--detect", "--view", "--tunable", "--port", 0)
        tab = open_tab(url)
        tab.shows("#peaks", "434.000")
        tab.shows("#bands", "remote")
        enter(tab, "center_freq", "435 MHz")
        tab.shows("#peaks", "435.100")
        tab.shows("#events", "434 MHz")
        expect(tab.page.locator("#bands")).not_to_contain_text("dBFS")
        expect(tab.page.locator("[name=center_freq]")).to_have_value("435M")
        enter(tab, "gain", "29.5")
        expect(tab.page.locator("[name=gain]")).to_have_value("29.7")
        tab.shows("#events", "435.1 MHz")
        enter(tab, "size", "1021")
        tab.shows("#answer", "Refused")
        expect(tab.page.locator("[name=size]")).to_have_value("1024")
        enter(tab, "size", "512")
        tab.shows("#tuning", "N = 512")

        tab.page.mouse.move(*tab.point("spectrum", 0.56))
        tab.page.mouse.down()
        tab.page.mouse.move(*tab.point("spectrum", 0.65), steps=3)
        tab.page.mouse.up()
        tab.shows("#tuning", "128 kS/s")
        low, high = (float(end[:-1]) for end in tab.page.input_value("[name=zoom]").split(":"))
        assert (low, high) == pytest.approx((435.061, 435.153), abs=0.003)
        tab.shows("#peaks", "435.100")
        enter(tab, "center_freq", "100M")
        tab.shows("#answer", "Refused: the zoom")
        tab.page.click("#unzoom")
        tab.shows("#tuning", "1.024 MS/s")
        run.send_signal(signal.SIGINT)
        tab.server_was_away = True
        assert run.wait(30) == 0
    assert balanced_stats(tmp_path / "stats")["events"] >= 5  # each change ended the carrier's


def test_a_replay_keeps_its_account_through_changes(recording, processes, tmp_path):
    flags = ["--realtime", "--loop", "--publish", (feed := free_endpoint()), "--wait-for", 1, "--workers", 1]
    flags += ["--record", tmp_path / "kept", "--stats", tmp_path / "stats"]
    run, url = processes.serve("run", recording, *REPLAY, *flags, "--view", "--tunable", "--port", 0)
    steps = [
        ({"size": "4k"}, (4096, RATE)),
        ({"zoom": "100.2M:100.3M"}, (4096, RATE / 4)),
        ({"zoom": "", "size": 64}, (64, RATE)),
    ]
    with sdrfft.subscribe(feed, timeout=30) as spectra:
        seen = [next(spectra)]
        for command, shape in steps:
            assert post(url, command)["accepted"]["size"] == shape[0]
            while (seen[-1].size, seen[-1].sample_rate) != shape:
                seen.append(next(spectra))
                assert len(seen) < 2000
        run.send_signal(signal.SIGINT)
        seen += spectra
    assert run.wait(30) == 0
    stats = balanced_stats(tmp_path / "stats")
    assert [spectrum.sequence for spectrum in seen] == list(range(stats["spectra"]))
    assert (np.diff([spectrum.first_sample for spectrum in seen]) > 0).all()
    assert [spectrum.time for spectrum in seen] == pytest.approx([spectrum.first_sample / RATE for spectrum in seen])
    assert (np.diff([sum(spectrum.partials.values()) for spectrum in seen]) >= 0).all()
    assert sum(spectrum.frames for spectrum in seen) == stats["frames"]


def test_a_refused_command_leaves_the_stream_and_its_files_as_they_were(recording, processes, tmp_path):
    flags = ["--realtime", "--loop", "--out", tmp_path / "x.npy", "--publish", (feed := free_endpoint())]
    run, url = processes.serve("run", recording, *REPLAY, *flags, "--view", "--tunable", "--port", 0)
    assert post(url, {"size": 256}, Origin="http://elsewhere.example") == 403
    assert post(url, {"size": 256}, Host="elsewhere.example") == 403
    assert post(url, {"size": 256}, **{"Content-Type": "text/plain"}) == 415
    assert [post(url, body) for body in (b"size=256", b'{"size": [1]}', b" " * 2000)] == [400, 400, 413]
    assert "--out needs spectra of one shape" in post(url, {"size": 256})["refused"]
    assert "not a radio" in post(url, {"gain": 20})["refused"]
    assert "cannot be changed" in post(url, {"out": "y.npy"})["refused"]
    assert 429 in (post(url, {"size": 256}) for _ in range(200))
    with sdrfft.subscribe(feed, timeout=30) as spectra:
        assert next(spectra).size == 1024
    run.send_signal(signal.SIGINT)
    assert run.wait(30) == 0
    assert np.load(tmp_path / "x.npy").shape[1] == 1024
