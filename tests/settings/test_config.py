"""`sdrfft run --config`."""

import json
import re
from datetime import UTC, datetime

import numpy as np
import pytest

from sdrfft.cli import Parser, flags, main, run
from sdrfft.settings.config import read_config
from tests.cli.helpers import complaint
from tests.sources.streams import band
from tests.support import ROOT

CONFIG = """\
source = "in.cf32"  # près du fichier
rate = "2.4M"
size = 256
remove-dc = true
swap_iq = false
overlap = 0.5
workers = 0
out = ["band.npy", "band.csv"]
"""
TYPED = ["--rate", "2.4M", "--size", "256", "--remove-dc", "--overlap", "50%", "--workers", "0"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The config file's folder, which is not the current one."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "site").mkdir()
    band(8192).tofile(folder / "in.cf32")
    return folder


def values(folder, text):
    (folder / "x.toml").write_text(text)
    return read_config("site/x.toml")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_a_file_does_what_its_flags_do(folder, encoding, newline):
    (folder / "x.toml").write_text(CONFIG, encoding, newline=newline)
    assert main(["run", "--config", "site/x.toml"]) == main(["run", "site/in.cf32", *TYPED, "--out", "typed.npy"]) == 0
    np.testing.assert_array_equal(np.load(folder / "band.npy"), np.load("typed.npy"))
    assert (folder / "band.csv").exists()


def test_the_command_line_wins(folder):
    (folder / "x.toml").write_text(CONFIG)
    band(4096).tofile("other.cf32")
    assert main(["run", "other.cf32", "--config", "site/x.toml", "--resolution", "40k", "--out", "x.npy"]) == 0
    about = json.loads((folder.parent / "x.npy.json").read_text())
    assert (about["size"], about["sample_rate"], sum(row["frames"] for row in about["spectra"])) == (64, 2.4e6, 127)
    assert not (folder / "band.npy").exists()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("rate = 2.4e6\ncenter_freq = 433_920_000", {"sample_rate": 2.4e6, "center_freq": 433.92e6}),
        ("size = 4096.0\naverage = 'all'\nprecision = 32", {"size": 4096, "average": "all", "precision": 32}),
        ("radix = [4, 4, 2]\nsplit = [[2], []]", {"radix": (4, 4, 2), "split": ((2,), ())}),
        ("window = ['kaiser', 9]\nduration = 00:01:30", {"window": "kaiser:9", "duration": 90}),
        ("start-time = 2024-03-09T12:00:00Z", {"start_time": datetime(2024, 3, 9, 12, tzinfo=UTC).timestamp()}),
        (
            "out = 'a.npy'\nstats = '-'\nboard = 'emulated'",
            {"out": ("site/a.npy",), "stats": "-", "boards": ("emulated",)},
        ),
        ("source = 'rtl_tcp://roof:1234'\ncurve-key = '/k'", {"source": "rtl_tcp://roof:1234", "curve_key": "/k"}),
        ("publish = 'ipc://feed'\npublish-gr = 5556", {"publish": "ipc://site/feed", "publish_gr": "5556"}),
    ],
)
def test_values_of_each_kind(folder, text, expected):
    assert values(folder, text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sise = 4096", "'sise'; did you mean size?"),
        ("removedc = true", "did you mean remove-dc?"),
        ("config = 'y.toml'", "no key 'config'"),
        ("window = 'han'", "window: .*did you mean hann?"),
        ("hold = 'maximum'", "hold: .*did you mean max?"),
        ("precision = 'atuo'", "precision: .*did you mean auto?"),
        ("average = 'al'", "average: .*did you mean all?"),
        ("size = 256\nformat = 'cs61'", "format: .*'cs61'.*did you mean c"),
        ("size = 256\nout = ['a.npy', 'b.pgn']", "out: .*b.pgn"),
        ("publish = 'nowhere'", "publish: .*not an endpoint"),
        ("gain = 20", "gain: .*sets a radio"),
        ("size = 1021", "size: .*1020 and 1023"),
        ("size = [1, 2]", "size: give one"),
        ("size = true", "size: give one"),
        ("rate = 'fast'", "rate: .*2.4M"),
        ("rate = nan", "rate: "),
        ("overlap = 1", "overlap: .*below 1"),
        ("density = 'yes'", "density: write true or false"),
        ("out = ['a.npy', '']", "out: give one"),
        ("size = 64\nresolution = '1k'", "resolution is not allowed with size"),
        ("remove-dc = true\nremove_dc = false", "the same setting"),
        ("[run]\nsize = 64", r"remove \[run\]"),
        ("size = 64\nrate = 2.4M", "line 2.*'rate = 2.4M'.*quotes"),
        ("out = 'a.npy'\nout = 'b.npy'", "as a list"),
        ('stats = "C:\\data\\s.json"', "single quotes"),
        ("stats = 'x.toml'", "overwrite the input"),
    ],
)
def test_a_bad_file_gets_one_line_and_status_2(folder, text, words, capsys):
    (folder / "x.toml").write_text(text)
    assert main(["run", "site/in.cf32", "--config", "site/x.toml"]) == 2
    assert re.search(words, line := complaint(capsys.readouterr().err)) and "x.toml" in line


@pytest.mark.parametrize(("name", "words"), [("absent.toml", "No such file"), ("site/in.cf32", "not UTF-8")])
def test_what_is_no_config_file(folder, name, words, capsys):
    assert main(["run", "--config", name]) == 2
    assert words in complaint(capsys.readouterr().err)


def test_a_config_file_in_the_place_of_the_source(capsys):
    assert main(["run", "x.toml"]) == 2
    assert "run --config x.toml" in complaint(capsys.readouterr().err)


def test_the_systemd_example_names_its_config_file_and_that_is_valid():
    command = re.search(r"^ExecStart=\S+ run (.*)", (ROOT / "examples/sdrfft.service").read_text(), re.MULTILINE)[1]
    run.configure(parser := Parser())
    args = parser.parse_args(command.split())
    saved = read_config(str(ROOT / "examples" / args.config.rpartition("/")[2]))
    assert saved.pop("source").startswith("rtl_tcp://")
    flags.check_needs(flags.settings_from(args, saved))
