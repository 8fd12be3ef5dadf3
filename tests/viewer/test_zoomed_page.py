"""A zoom and band power on the page, in Chromium."""

import re

import pytest

from tests.viewer.driver import TRACE, tone

RUN = ["--format", "cf32", "--rate", "2.048M", "--center", "100M", "--workers", "0", "--port", "0"]


@pytest.mark.parametrize("piped", [False, True])
def test_the_page_shows_the_band_that_was_asked_for_and_its_power(tmp_path, processes, open_tab, piped):
    """The tone, at 100.256 MHz, is three quarters of the way across the zoom, and not across its 64 kS/s."""
    (samples := tone(1 << 20, 1 / 8, -20)).tofile(path := tmp_path / "tone.cf32")
    closer = ["--zoom", "100.235M:100.263M", "--band", "<b>=100.25M:100.26M"]
    run, url = processes.serve(*(["run", "-", "--view"] if piped else ["view", path]), *RUN, *closer)
    if piped:
        run.stdin.buffer.write(samples.tobytes())
        run.stdin.flush()
    tab = open_tab(url)
    tab.shows("#peaks tr:first-child", re.compile(r"100\.25600 MHz−20\.0 dBFS"))
    tab.shows("#bands", "<b>−20.0 dBFS")
    tab.set_range(-100, 0)
    assert tab.top_of(TRACE)[0] == pytest.approx(3 / 4, abs=0.005)
