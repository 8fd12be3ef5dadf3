"""The page in Chromium, fed by real runs."""

import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import sdrfft
from sdrfft import viewer
from tests.sinks.helpers import free_endpoint
from tests.viewer.driver import FLOOR, HOLD, TRACE, tone

RUN = ["--format", "cf32", "--rate", "2.048M", "--center", "100M", "--workers", "0"]
PIXEL = 1 / 800  # of the plot's width, at most


@pytest.fixture
def recording(tmp_path):
    """A tone at 100.256 MHz and -20 dBFS, which is 5/8 of the way across the band."""
    tone(1 << 19, 1 / 8, -20).tofile(tmp_path / "tone.cf32")
    return tmp_path / "tone.cf32"


@pytest.fixture
def feed(open_tab):
    """A publisher, and a tab that watches it."""
    with (
        sdrfft.Publisher("tcp://127.0.0.1:*", wait_for=1) as publisher,
        viewer.start(publisher.endpoint, port=0) as page,
    ):
        tab = open_tab(page.url)
        tab.shows("#state", "Waiting")
        yield publisher, tab
        tab.page.close()
        publisher.close()


def block(**settings):
    """Each spectrum is long enough to be a line of the waterfall."""
    return sdrfft.SpectrumBlock(**{"size": 1024, "average": 1, "sample_rate": 10240, "center_freq": 0, **settings})


def test_a_tone_is_drawn_at_its_frequency_and_level_and_stays_there(recording, processes, open_tab):
    # Eighty bins to a pixel, and a tab that opens after the samples have gone in.
    run, url = processes.serve("run", "-", *RUN, "--size", 65536, "--average", 1, "--view", "--port", 0)
    run.stdin.buffer.write(recording.read_bytes())
    run.stdin.flush()
    tab = open_tab(url)
    page = tab.page
    tab.shows("#state", "Live")
    tab.shows("#peaks tr:first-child", re.compile(r"100\.25600 MHz−20\.0 dBFS"))
    tab.set_range(-100, 0)
    across, down = tab.top_of(TRACE)
    assert across == pytest.approx(5 / 8, abs=PIXEL)
    assert -100 * down == pytest.approx(-20, abs=0.5)
    assert np.flatnonzero(tab.bright()[0]) / tab.box("waterfall")["width"] == pytest.approx(5 / 8, abs=2 * PIXEL)

    def tone_is_at(fraction):
        across, down = tab.top_of(TRACE)
        assert across == pytest.approx(fraction, abs=4 * PIXEL)
        assert -100 * down == pytest.approx(-20, abs=0.5)
        tab.until(lambda: (top := tab.bright()[0]).argmax() / len(top) == pytest.approx(fraction, abs=4 * PIXEL))
        page.mouse.move(*tab.point("spectrum", across))
        tab.shows("#cursor", re.compile(r"100\.25600 MHz\s−20\.0 dBFS"))

    def span():
        frequencies = np.loadtxt(tab.download("#save-csv"), delimiter=",", skiprows=1, usecols=0)
        return frequencies[0], frequencies[-1]

    page.mouse.move(*tab.point("spectrum", 5 / 8))
    page.mouse.wheel(0, -600)  # four times, about the pointer
    tone_is_at(5 / 8)
    assert span() == pytest.approx((100.256e6 - 320e3, 100.256e6 + 192e3), abs=3e3)

    page.mouse.move(*tab.point("waterfall", 5 / 8))
    page.mouse.down()
    page.mouse.move(*tab.point("waterfall", 0.4))
    page.mouse.up()
    tone_is_at(0.4)
    page.keyboard.press("ArrowLeft")
    tone_is_at(0.5)
    page.keyboard.press("+")
    tone_is_at(0.5)
    assert np.ptp(span()) == pytest.approx(512e3 / 1.5, abs=100)
    page.keyboard.press("0")
    tone_is_at(5 / 8)

    assert tab.errors == []
    run.stdin.close()
    assert run.wait() == 0
    tab.shows("#state", "Stream ended · link lost")
    tab.server_was_away = True


def test_a_burst_of_one_frame_shows(tmp_path, processes, open_tab):
    # 2,000 spectra a second, thirty-four to a line.
    samples = tone(1024 * 1500, 0, -200)
    samples[1024 * 777 : 1024 * 778] = tone(1024, -1 / 4, -10)
    samples.tofile(tmp_path / "burst.cf32")
    endpoint = free_endpoint()
    tab = open_tab(processes.serve("view", endpoint, "--port", 0)[1])
    tab.shows("#notice", f"Waiting for spectra from {endpoint}")
    processes.start("run", tmp_path / "burst.cf32", *RUN, "--average", 1, "--publish", endpoint, "--wait-for", 1)
    tab.shows("#state", "Stream ended")

    bright = tab.bright()
    down, across = (np.argwhere(bright) + 0.5).mean(axis=0) / bright.shape
    assert across == pytest.approx(1 / 4, abs=2 * PIXEL)
    assert 0 < bright.any(axis=1).mean() < 0.1
    tab.page.mouse.move(*tab.point("waterfall", across, down))
    tab.shows("#cursor", re.compile(r"99\.488 MHz\s−10\.0 dBFS"))

    tab.page.click("#hold")
    tab.shows("#peaks tr:first-child", "99.488 MHz−10.0 dBFS")
    tab.page.click("#clear")
    expect(tab.page.locator("#peaks")).not_to_contain_text("−10.0")


def test_a_recording_is_shown_whole_with_any_row_on_a_click(tmp_path, processes, open_tab):
    # Two seconds of a tone, with a burst at 0.5 s and seven samples on the rails.
    samples = tone(200_000, 1 / 8, -30)
    samples[50_000:54_096] += tone(4096, -1 / 4, -10, noise_db=-200)
    counts = np.rint(samples.view("f4").reshape(-1, 2) * 32768).astype("<i2")
    counts[150_000:150_007, 0] = 32767
    counts.tofile(tmp_path / "<b>burst.cs16")
    _, url = processes.serve("view", tmp_path / "<b>burst.cs16", "-s", "100k", "-f", "1M", "--workers", 0, "--port", 0)
    tab = open_tab(url)
    tab.shows("#state", "Stream ended")
    tab.shows("#name", "<b>burst.cs16")
    expect(tab.page.locator("#clipped")).to_have_text("7")
    tab.shows("#peaks tr:first-child", "0.97500 MHz−10.0 dBFS")

    tab.set_range(-100, 0)
    across, down = tab.top_of(HOLD)
    assert (across, -100 * down) == (pytest.approx(1 / 4, abs=2 * PIXEL), pytest.approx(-10, abs=0.5))
    mean = np.loadtxt(tab.download("#save-csv"), delimiter=",", skiprows=1, usecols=1)
    assert mean[[256, 640]] == pytest.approx([-10 + 10 * np.log10(4096 / 200_000), -30], abs=0.5)
    burst = tab.bright()[:, : tab.box("waterfall")["width"] // 4 + 1][:, -2:].any(axis=1)
    assert np.median(np.flatnonzero(burst)) / len(burst) == pytest.approx(0.26, abs=0.01)

    tab.page.mouse.click(*tab.point("waterfall", 5 / 8, 0.5))
    tab.shows("#peaks tr:first-child", "1.01250 MHz−30.0 dBFS")
    tab.shows("#cursor", re.compile(r"(0\.99|1\.00)\d s"))
    tab.page.mouse.click(*tab.point("waterfall", 1 / 4, 0.26))
    tab.shows("#peaks tr:first-child", "0.97500 MHz−10.0 dBFS")
    assert -100 * tab.top_of(TRACE)[1] == pytest.approx(-10, abs=0.5)
    tab.page.keyboard.press("Escape")
    assert -100 * tab.top_of(TRACE)[1] == pytest.approx(mean.max(), abs=0.5)


def test_overlap_does_not_multiply_the_clipped_count(feed):
    publisher, tab = feed
    samples = np.ones((8192, 2), "i2")
    samples[3000:3007, 0] = 32767
    publisher.write(replace(block(overlap=0.75).push(samples), partials={"last": 1}))
    tab.shows("#nodes", "last")
    expect(tab.page.locator("#clipped")).to_have_text("7")


def test_the_table_of_peaks_changes_in_the_frame_that_its_markers_do(feed):
    publisher, tab = feed
    publisher.write(block().push(tone(1024, 1 / 8, -20) + tone(1024, -1 / 4, -30)))
    tab.shows("#peaks", "−2.560 kHz")
    table = tab.page.evaluate("""async () => {
        for (const key of "+++") document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
        await new Promise(requestAnimationFrame);
        return document.getElementById("peaks").textContent;
    }""")
    assert "1.280 kHz" in table
    assert "−2.560 kHz" not in table


def test_the_page_outlives_restarts_of_the_run_and_of_the_server(recording, processes, open_tab):
    endpoint = free_endpoint()
    looping = ["run", recording, *RUN, "--realtime", "--loop", "--publish", endpoint]
    server, url = processes.serve("view", endpoint, "--port", 0)
    tab = open_tab(url)
    run = processes.start(*looping)
    tab.shows("#peaks", "100.256 MHz")
    run.kill()
    tab.shows("#state", "Feed lost")
    processes.start(*looping, "--center", "200M")
    tab.shows("#peaks", "200.256 MHz")
    tab.shows("#state", "Live")
    assert tab.errors == []

    server.terminate()
    assert server.wait() == 0
    assert server.stderr.read() == ""
    tab.shows("#state", "Link lost")
    processes.serve("view", endpoint, "--port", url.rstrip("/").rpartition(":")[2])
    tab.shows("#state", "Live")
    before = tab.part("waterfall")
    tab.until(lambda: (tab.part("waterfall") != before).any())
    tab.server_was_away = True


def test_markup_from_the_feed_stays_text(feed):
    publisher, tab = feed
    unit, node = "<img src=x onerror=alert(1)>", "<b id=injected>worker</b>"
    publisher.write(replace(block().push(tone(4096, 1 / 8, -20)), unit=unit, partials={node: 4}))
    tab.shows("#nodes", node)
    tab.shows("#floor", unit)
    tab.shows("#peaks", unit)
    tab.page.mouse.move(*tab.point("spectrum", 0.5))
    tab.shows("#cursor", unit)
    assert tab.page.locator("#injected, img[src=x]").count() == 0


@pytest.mark.filterwarnings("ignore:some bins are near the rounding floor")
def test_the_floor_the_losses_and_the_nodes_are_shown(feed):
    publisher, tab = feed
    stream = block(precision=16)
    samples = np.rint(tone(4096, 1 / 8, -6, noise_db=-60).view("f4").reshape(-1, 2) * 32768).astype("i2")
    railed = samples.copy()
    railed[:7, 0] = 32767
    publisher.write(stream.push(railed))
    for lose, count in ((stream.drop, 1234), (stream.gap, 56789)):
        publisher.write(stream.push(np.tile(samples, (3, 1))))
        publisher.write(lose(count))
    publisher.write(stream.push(np.tile(samples, (3, 1))))
    stream.push(samples[: 2 * 1024])  # never published
    last = replace(stream.push(samples), partials={"worker0": 600, "worker1": 300, "board0": 100})
    publisher.write(last)

    tab.shows("#nodes", "board010.0%worker060.0%worker130.0%")
    for name, text in {"clipped": "7", "dropped": "1,234", "missed": "56,789", "unseen": "2"}.items():
        expect(tab.page.locator(f"#{name}")).to_have_text(text)
    publisher.close(stream.stats)
    tab.shows("#state", "Stream ended")

    box = tab.box("waterfall")
    margin = tab.pixels()[box["y"] :, box["x"] - 8 : box["x"]]
    marks = [(0x8F, 0xB3, 0xD9), (0xC7, 0x92, 0xFF), (0xFF, 0x5D, 0x5D), (0xFF, 0xD8, 0x4D)]  # newest first
    heights = [np.argwhere((margin == colour).all(axis=2))[0, 0] for colour in marks]
    assert heights == sorted(heights)

    tab.set_range(-160, 0)
    floor = (tab.part("spectrum") == FLOOR).all(axis=2).sum(axis=1)
    assert -160 * (floor.argmax() + 0.5) / len(floor) == pytest.approx(last.floor_db[-1], abs=0.5)


def test_pause_holds_the_picture_and_loses_nothing(feed):
    publisher, tab = feed
    stream = block()
    publisher.write(stream.push(tone(1024, 1 / 8, -20)))
    tab.shows("#peaks", "1.280 kHz")
    tab.page.keyboard.press("Space")
    tab.shows("#state", "paused")
    before = tab.part("waterfall")
    publisher.write(stream.push(tone(1024, -1 / 4, -10)))
    publisher.write(replace(stream.push(tone(1024, 1 / 4, -20)), partials={"last": 1}))
    tab.shows("#nodes", "last")
    assert (tab.part("waterfall") == before).all()
    tab.page.keyboard.press("Space")
    tab.until(lambda: tab.bright()[1, : tab.box("waterfall")["width"] // 2].any())


def test_saved_files_hold_the_spectrum(feed):
    publisher, tab = feed
    spectra = block().push(tone(1024, 1 / 8, -20))
    publisher.write(spectra)
    tab.shows("#peaks", "1.280 kHz")
    table = np.genfromtxt(tab.download("#save-csv"), delimiter=",", names=True)
    assert table.dtype.names == ("frequency_hz", "power_dbfs", "max_hold_dbfs")
    assert table["frequency_hz"] == pytest.approx(spectra.frequencies)
    assert table["power_dbfs"] == pytest.approx(spectra.power_db[0], abs=0.0051)
    saved = np.asarray(Image.open(tab.download("#save-png")).convert("RGB"))
    below_caption = tab.box("spectrum")["y"]
    assert (saved[below_caption:] == tab.pixels()[below_caption:]).all()


def test_real_input_with_no_rate_reads_in_fractions(feed):
    publisher, tab = feed
    publisher.write(block(real=True, sample_rate=None).push(tone(4096, 1 / 8, -20).real))
    tab.shows("#peaks", "0.1250 × rate−20.0 dBFS")
    assert tab.top_of(TRACE)[0] == pytest.approx(1 / 4, abs=2 * PIXEL)


def test_a_retune_moves_the_axis_and_a_sweep_widens_it(feed):
    publisher, tab = feed
    stream = block()

    def visit(centre, level_db, time=None):
        stream.retune(center_freq=centre, time=time)
        publisher.write(stream.push(tone(1024, 1 / 8, level_db)))

    visit(100_000, -30)
    visit(110_240, -20)
    tab.shows("#peaks tr:first-child", "111.520 kHz−20.0")
    assert tab.top_of(TRACE)[0] == pytest.approx(5 / 8, abs=2 * PIXEL)
    visit(100_000, -30, time=5)  # the hops of a pass share its time
    visit(110_240, -20, time=5)
    tab.shows("#peaks", "111.520 kHz−20.0 dBFS2101.280 kHz−30.0")
    assert tab.top_of(TRACE)[0] == pytest.approx(13 / 16, abs=2 * PIXEL)


def test_it_fits_a_phone_and_follows_a_pinch(feed, open_tab):
    publisher, desktop = feed
    publisher.write(block().push(tone(4096, 1 / 8, -20)))
    tab = open_tab(desktop.url, viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True)
    tab.shows("#peaks", "1.280 kHz")
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 360
    touch = tab.page.context.new_cdp_session(tab.page)
    for kind, reach in (("touchStart", 0.15), ("touchMove", 0.22), ("touchMove", 0.3)):
        points = [dict(zip("xy", tab.point("waterfall", 0.5 + side * reach), strict=True)) for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    tab.until(lambda: tab.top_of(TRACE)[0] == pytest.approx(3 / 4, abs=0.01))
    tab.page.close()
