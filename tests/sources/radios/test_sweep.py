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
        options = ["--rate", "2.048M", "--passes", 2, "--workers", 0, "--out", "-", "--stats", stats]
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
    sweep = ["--sweep", "88M:91M", "--rate", "1.024M", "--settle", 0, "--passes", 2, "--out", "-"]
    result = cli("run", "soapy://driver=player,carrier=89.9e6", *sweep, *options)
    assert result.returncode == 0, result.stderr
    check(result.stdout, 88e6, 91e6, 1000, {89.9e6: 0.5})


@pytest.mark.usefixtures("soapy_driver")
def test_a_sweep_needs_a_dwell():
    result = cli("run", "soapy://player", "--sweep", "88M:108M", "--average", "all", "--workers", 0, "--out", "-")
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert "--interval" in result.stderr


@pytest.mark.usefixtures("soapy_driver")
@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        (["-1", "--sweep", "88M:91M", "--ppm", "-1"], 4),
        (["--sweep", "88M:91M", "--remove-dc", "-1"], 4),
        (["--sweep", "88M:91M", "--passes", 2], 8),
        (["--sweep", "88M:88.5M", "--passes", 3, "--overlap", 0.5], 3),
    ],
)
def test_passes_end_a_sweep(flags, rows):
    result = cli("run", "soapy://player", *flags, "--rate", "1.024M", "--settle", 0, "--workers", 0, "--out", "-")
    assert result.returncode == 0, result.stderr
    assert [line.split(", ")[5] for line in result.stdout.splitlines()] == ["16"] * rows


@pytest.mark.usefixtures("soapy_driver")
def test_several_ranges_share_a_pass_through_a_converter():
    ranges = ["--sweep", "14M:14.4M,7M:8M", "--sweep", "7.5M:8.5M", "--converter-offset", "125M"]
    flags = ["--rate", "1.024M", "--settle", 0, "--passes", 2, "--workers", 0, "--out", "-"]
    result = cli("run", "soapy://driver=player,carrier=139.2e6", *ranges, *flags)
    assert result.returncode == 0, result.stderr
    first, second = passes(result.stdout)
    for frequencies, levels in [first, second]:
        np.testing.assert_array_equal(frequencies, np.r_[7e6:8.5e6:1e3, 14e6:14.75e6:1e3])
        assert (frequencies[levels.argmax()], levels.max()) == (14.2e6, pytest.approx(-6.02, abs=0.1))
