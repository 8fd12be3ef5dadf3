from datetime import datetime
from itertools import groupby

import numpy as np
import pytest

from tests.sources.radios.rtl_tcp_server import Server
from tests.sources.radios.soapy_module import soapy_driver  # noqa: F401
from tests.sources.streams import balanced_stats
from tests.support import cli


def passes(text):
    """Frequencies and levels of each pass, read as heatmap.py reads rtl_power's rows."""
    rows = [[field.strip() for field in line.split(",")] for line in text.splitlines()]
    for _, hops in groupby(rows, lambda row: row[:2]):
        frequencies, levels = [], []
        for _, _, low, high, step, _, *values in hops:
            assert len(values) == round((int(high) - int(low)) / float(step))
            frequencies += list(int(low) + float(step) * np.arange(len(values)))
            levels += map(float, values)
        yield np.array(frequencies), np.array(levels)


def check(text, low, high, step, carriers):
    """Every whole pass tiles the span, and shows each carrier where it is and nothing else."""
    *whole, _ = passes(text)
    assert whole
    for frequencies, levels in whole:
        assert frequencies[0] == low
        assert high - step <= frequencies[-1] < high + 10 * step
        np.testing.assert_allclose(np.diff(frequencies), step)
        quiet = np.ones(len(levels), bool)
        for frequency, amplitude in carriers.items():
            assert levels[frequencies == frequency] == pytest.approx([20 * np.log10(amplitude)], abs=0.1)
            quiet &= abs(frequencies - frequency) > step
        assert levels[quiet].max() < -50


def test_rtl_tcp(tmp_path):
    carriers, stats = {88.1e6: 0.25, 89.5e6: 0.5, 92.3e6: 0.1}, tmp_path / "stats.json"
    with Server(carriers) as server:
        options = ["--rate", "2.048M", "--duration", 2, "--workers", 0, "--out", "-", "--stats", stats]
        result = cli("run", server.url, "--sweep", "88M:92.5M", *options)
    assert result.returncode == 0, result.stderr
    check(result.stdout, 88e6, 92.5e6, 2000, carriers)
    stats = balanced_stats(stats)
    assert stats["samples_skipped"] > stats["samples_used"] > 0


def test_short_hops_in_slow_passes_have_the_whole_seconds_that_heatmap_py_needs():
    with Server({}) as server:
        options = ["--rate", "1.024M", "--interval", 0.1, "--duration", 2.5, "--workers", 0, "--out", "-"]
        result = cli("run", server.url, "--sweep", "88M:90M", *options)
    assert result.returncode == 0, result.stderr
    stamps = {"".join(row.split(",")[:2]) for row in result.stdout.splitlines()}
    assert {datetime.strptime(stamp, "%Y-%m-%d %H:%M:%S").microsecond for stamp in stamps} == {0}


@pytest.mark.usefixtures("soapy_driver")
@pytest.mark.parametrize("options", [["--workers", 2], ["--workers", 0, "--overlap", 0.5, "--crop", 0.5]])
def test_soapy(options):
    sweep = ["--sweep", "88M:91M", "--rate", "1.024M", "--settle", 0, "--duration", 0.5, "--out", "-"]
    result = cli("run", "soapy://driver=player,carrier=89.9e6", *sweep, *options)
    assert result.returncode == 0, result.stderr
    check(result.stdout, 88e6, 91e6, 1000, {89.9e6: 0.5})


@pytest.mark.usefixtures("soapy_driver")
def test_a_sweep_needs_a_dwell():
    result = cli("run", "soapy://player", "--sweep", "88M:108M", "--average", "all", "--workers", 0, "--out", "-")
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert "--interval" in result.stderr
