"""sdrfft run, from its flags to its outputs."""

import json
import os
import subprocess

import numpy as np
import pytest
from scipy.signal import welch

import sdrfft
from sdrfft.cli import Parser, main
from sdrfft.cli import run as command
from tests.cli.helpers import complaint, tone
from tests.inputs import float_levels
from tests.sinks.helpers import free_endpoint, plain_socket, read_to_end
from tests.sources.streams import balanced_stats, band, running
from tests.support import capture, cli

HEADER_KEYS = {"version", "sequence", "first_sample", "time", "size", "bins", "frames", "sample_rate", "center_freq"}
HEADER_KEYS |= {"unit", "precision", "floor_db", "clipped", "samples_dropped", "samples_missed"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with a recording and the outputs of an earlier run."""
    monkeypatch.chdir(tmp_path)
    band(4096).tofile("in.cf32")
    for name in ["old.npy", "old.npy.json", "old.csv", "old.json"]:
        (tmp_path / name).write_text("earlier")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_real_recording_reaches_a_plain_subscriber_through_two_workers(tmp_path):
    recording, endpoint = capture("modes1.bin"), free_endpoint()
    flags = "--format cu8 --rate 2M --center 1090M --average 16 --workers 2 --wait-for 1".split()  # noqa: SIM905
    with running(recording, *flags, "--publish", endpoint, "--stats", tmp_path / "s.json", stdout=-1, text=True) as run:
        with plain_socket(endpoint) as sock:
            headers, levels, end = read_to_end(sock)
        stdout, stderr = run.communicate(timeout=60)
    assert (run.returncode, stdout) == (0, "")
    expected = float_levels((np.fromfile(recording, "u1").reshape(-1, 2) - 127.5) / 128 @ [1, 1j])
    np.testing.assert_allclose(levels, expected, rtol=0, atol=0.25)
    assert [(h["sequence"], h["first_sample"]) for h in headers] == [(n, n * 16384) for n in range(22)]
    assert [header["frames"] for header in headers] == [16] * 21 + [12]
    assert set(headers[0]) >= HEADER_KEYS
    assert (headers[1]["time"], headers[1]["center_freq"], headers[1]["sample_rate"]) == (0.008192, 1090e6, 2e6)
    assert end == balanced_stats(tmp_path / "s.json")
    assert (end["samples"], end["samples_tail"]) == (356_868, 516)
    assert stderr.split("Strongest")[1].splitlines()[1].split()[:3] == ["1.089934", "GHz", "-22.51"]
    assert end["kernel"] in (os.environ.get("SDRFFT_KERNEL"), "portable", "avx2", "avx512", "neon")
    assert len([name for name, count in end["partials"].items() if name.startswith("worker") and count]) == 2


@pytest.mark.parametrize(
    ("flags", "nodes", "schedule"),
    [
        ("", ["local"], "partials"),
        ("--loop --duration 20ms", ["worker0", "worker1"], "partials"),
        ("--loop --duration 20ms --size 1000", ["worker0", "worker1"], "frames"),
        ("--loop --duration 20ms --size 1000 --schedule partials", ["worker0", "worker1"], "partials"),
    ],
)
def test_workers_that_were_not_asked_for_start_only_where_they_pay(folder, monkeypatch, flags, nodes, schedule):
    monkeypatch.setattr(command, "default_workers", lambda: 2)
    assert main(["run", "in.cf32", "--rate", "1M", "--out", "x.npy", "--stats", "x.json", *flags.split()]) == 0
    stats = balanced_stats(folder / "x.json")
    assert (list(stats["partials"]), stats["schedule"]) == (nodes, schedule)


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--size 2^8 --window kaiser:9 --overlap 50%", {"size": 256, "window": "kaiser:9", "overlap": 0.5}),
        ("--resolution 2k --average all --density", {"size": 512, "average": "all", "density": True}),
        ("--resolution 1953.125 --interval 2ms --hold min", {"size": 512, "interval": 0.002, "hold": "min"}),
        ("--average 2 --smoothing 0.25 --offset-db -30", {"average": 2, "smoothing": 0.25, "offset_db": -30}),
        ("--precision 32 --swap-iq --remove-dc", {"precision": 32, "swap_iq": True, "remove_dc": True}),
        (
            "--precision 16 --size 96 --radix 2 --split [[2],[],[4,2]] --decimation dif",
            {"precision": 16, "size": 96, "radix": 2, "split": ((2,), (), (4, 2)), "decimation": "dif"},
        ),
    ],
)
def test_flags_reach_the_block(run, flags, settings):
    samples = band(9000) + np.complex64(0.1)
    with sdrfft.SpectrumBlock(sample_rate=1e6, **settings) as block:
        expected = np.concatenate([block.push(samples).power_db, block.flush().power_db])
    np.testing.assert_array_equal(run(samples, "--rate", "1M", "--center", "-5k", *flags.split()), expected)


def test_a_part_of_a_real_recording(run):
    samples = band(20_000).real
    levels = run(samples, "--rate", "10k", "--start", "0.5", "--duration", "1", "--average", "all", format="rf32_le")
    expected = welch(samples[5000:15000].astype(float), nperseg=1024, noverlap=0, detrend=False, scaling="spectrum")[1]
    np.testing.assert_allclose(levels[0, 1:-1], 10 * np.log10(2 * expected[1:-1]), rtol=0, atol=0.25)
    assert run.stats["samples_skipped"] == 10_000


def test_bad_samples_and_a_partial_one_are_counted(run, capsys):
    samples = band(3000)
    samples[[5, 2000]] = np.nan, np.inf
    levels = run(np.frombuffer(samples.tobytes() + b"abc", "u1"))
    samples[[5, 2000]] = 0
    np.testing.assert_allclose(levels, float_levels(samples), rtol=0, atol=0.25)
    assert [run.stats[key] for key in ["samples_nonfinite", "samples_tail", "bytes_tail"]] == [2, 952, 3]
    warnings = [line for line in capsys.readouterr().err.splitlines() if line.startswith("sdrfft: warning: ")]
    assert [sum(word in line for line in warnings) for word in ["NaN", "partial sample"]] == [1, 1]


def test_a_local_cluster_is_not_taken_for_a_host_in_any_letter_case():
    command.configure(parser := Parser())
    assert parser.parse_args(["in.cf32", "--cluster", "Local"]).cluster == "local"


def test_the_summary_lists_separate_signals(run, capsys):
    run(band(8192) * 0.001 + tone(8192, 0.25, 0.5) + tone(8192, -0.125, 0.05), "--rate", "1M", "--center", "100M")
    rows = [line.split() for line in capsys.readouterr().err.split("Strongest")[1].splitlines()[1:3]]
    assert rows == [["100.25", "MHz", "-6.02", "-6.02"], ["99.875", "MHz", "-26.02", "-26.02"]]
    run(np.zeros(2048, complex))
    assert "the input is silent" in capsys.readouterr().err
    faint = np.random.default_rng(1).normal(0, 1e-11, 16384).view(complex)
    run(faint)
    assert "or needs a higher --offset-db" in capsys.readouterr().err
    run(faint, "--offset-db", 100)
    assert "No signal stands out from the noise" in capsys.readouterr().err


def test_the_summary_lists_no_rounding_spur_as_a_signal(run, capsys):
    samples = tone(1 << 16, 126.36 / 1024, 0.5) + tone(1 << 16, -0.25, 0.001)
    run(samples, "--rate", "1024", "--precision", 16, "--window", "blackman-harris")
    *rows, _ = capsys.readouterr().err.split("Strongest")[1].splitlines()[1:]
    assert [row.split()[0] for row in rows] == ["126", "-256"]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("absent.cf32", 1, "absent.cf32"),
        ("empty.cf32", 1, "empty"),
        ("in.cf32 --size 8192", 1, "too short"),
        ("in.cf32 --size 8192 --loop", 1, "too short"),
        ("in.cf32 --size 8192 --live", 1, "too short"),
        ("in.cf32 --format cf99", 2, "cf99"),
        ("in.cf32 --size 1021", 2, "1020"),
        ("in.cf32 --size 0", 2, "size"),
        ("in.cf32 --size 2^30", 2, "size"),
        ("in.cf32 --size many", 2, "like 1024"),
        ("in.cf32 --overlap 1", 2, "overlap"),
        ("in.cf32 --average 0", 2, "average"),
        ("in.cf32 --average 4 --interval 1", 2, "not allowed with"),
        ("in.cf32 --window triangle", 2, "hann"),
        ("in.cf32 --rate fast", 2, "2.4M"),
        ("in.cf32 --resolution 1k", 2, "--rate"),
        ("in.cf32 --rate 1M --resolution 0", 2, "at least"),
        ("in.cf32 --workers -1", 2, "0 or more"),
        ("in.cf32 --split [4,", 2, "not a split"),
        ("in.cf32 --radix 4,x", 2, "not a radix"),
        ("in.cf32 --board-verify", 2, "needs --board"),
        ("in.cf32 --host 127.0.0.1", 2, "needs --view"),
        ("in.cf32 --allow-host roof", 2, "needs --view"),
        ("in.cf32 --port 0", 2, "needs --view"),
        ("in.cf32 --cluster local --loop", 2, "--loop"),
        ("- --cluster local", 2, "live source"),
        ("in.cf32 --gain 20", 2, "sets a radio"),
        ("in.cf32 --gain 0", 2, "sets a radio"),
        ("- --format cu8 --bias-tee", 2, "sets a radio"),
        ("ipc://samples --ppm 3", 2, "sets a radio"),
        ("in.cf32 --sweep 88M", 2, "LOW:HIGH"),
        ("in.cf32 --publish nowhere", 2, "not an endpoint"),
        ("in.cf32 --curve-key old.json", 2, "needs --curve-allow"),
        ("in.cf32 --out x.txt", 2, ".npy"),
        ("in.cf32 --out old.csv", 2, "--rate"),
        ("in.cf32 --out absent/x.npy", 1, "no folder"),
        ("in.cf32 --out ./old.npy", 2, "another output"),
        ("in.cf32 --stats old.npy.json", 2, "another output"),
        ("in.cf32 --out new.csv --out ./new.csv", 2, "another output"),
        ("in.cf32 --stats .", 2, "folder"),
        ("in.cf32 --stats in.cf32", 2, "overwrite the input"),
        ("in.cf32 --out soft.npy", 2, "overwrite the input"),
        ("in.cf32 --out hard.csv", 2, "overwrite the input"),
        ("side.npy.json --format cf32 --out side.npy", 2, "overwrite the input"),
        ("in.cf32 --publish ipc://in.cf32", 2, "would delete"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(folder, words, status, cause, capsys):
    (folder / "empty.cf32").touch()
    os.symlink("in.cf32", "soft.npy")
    os.link("in.cf32", "hard.csv")
    os.link("in.cf32", "side.npy.json")
    before = contents(folder)
    assert main(["run", "--workers", "0", "--out", "old.npy", "--stats", "old.json", *words.split()]) == status
    assert cause in complaint(capsys.readouterr().err)
    assert contents(folder) == before


def test_redirections_cannot_overwrite_the_input(folder):
    before = contents(folder)
    with open("old.csv", "rb") as source, open("in.cf32", "ab") as sink:
        reading = cli("run", "-", "--format", "cu8", "--out", "old.csv", stdin=source)
        writing = cli("run", "in.cf32", "--out", "-", capture_output=False, stdout=sink, stderr=subprocess.PIPE)
    for result in [reading, writing]:
        assert "overwrite the input" in complaint(result.stderr)
    assert contents(folder) == before


@pytest.mark.parametrize(("text", "cause"), [("", "no samples"), ("ab" * 100, "too short")])
def test_too_little_on_standard_input(folder, text, cause):
    before = contents(folder)
    result = cli("run", "-", "--format", "cu8", "--out", "old.npy", input=text)
    assert result.returncode == 1
    assert cause in complaint(result.stderr)
    assert contents(folder) == before


def test_the_default_feed_and_a_port_in_use(folder, monkeypatch, capsys):
    assert command.DEFAULT_ENDPOINT == "tcp://127.0.0.1:5555"
    flags = ["run", "in.cf32", "--workers", "0"]
    with sdrfft.Publisher("tcp://127.0.0.1:*") as other:
        monkeypatch.setattr(command, "DEFAULT_ENDPOINT", other.endpoint)
        for more in [[], ["--out", "old.npy", "--wait-for", "1"], ["--publish", other.endpoint, "--out", "old.npy"]]:
            assert main(flags + more) == 1
            assert f"{other.endpoint} is in use" in complaint(capsys.readouterr().err)
        assert (folder / "old.npy").read_text() == "earlier"
        assert main([*flags, "--out", "new.npy"]) == main([*flags, "--stats", "new.json"]) == 0
        assert capsys.readouterr().err.count("nothing is published") == 1
    assert main(flags) == 0
    assert f"No subscriber came to {other.endpoint}" in capsys.readouterr().err


def test_a_curve_feed_on_a_free_port(folder):
    assert main(["keys", "roof", "desk"]) == 0
    keys = ["--curve-key", "roof.key_secret", "--curve-allow", "desk.key"]
    with running("in.cf32", "--publish", "0", "--wait-for", 1, "--average", 1, *keys, text=True) as run:
        endpoint = next(line.split()[-1] for line in run.stderr if "publishing on" in line)
        feed = sdrfft.subscribe(endpoint, key="desk.key_secret", server_key="roof.key", timeout=60)
        assert [spectrum.sequence for spectrum in feed] == [0, 1, 2, 3]
        assert run.wait(60) == 0


def test_a_live_source_too_fast_for_a_board(folder):
    flags = ["in.cf32", "--live", "--board", "emulated", "--out", "new.npy", "--workers", 0]
    refused = cli("run", *flags, "--rate", "250k")
    assert refused.returncode == 2
    assert "--board-verify" in complaint(refused.stderr)
    assert cli("run", *flags, "--rate", "48k").returncode == 0
    warned = cli("run", *flags, "--rate", "96k")  # the first release ran this, at 16 bits
    assert warned.returncode == 0
    assert "at most 72 kS/s at 24 bits: if samples are dropped, add --precision 16" in warned.stderr


def test_outputs_of_each_kind_agree(folder):
    outputs = ["--out", "old.npy", "--out", "old.csv", "--out", "-", "--out", "new.png", "--stats", "old.json"]
    result = cli("run", "in.cf32", "--rate", "1M", "--average", 1, "--quiet", *outputs)
    assert result.returncode == 0
    assert all(line.startswith("sdrfft: warning: ") for line in result.stderr.splitlines())
    assert result.stdout == (folder / "old.csv").read_text()
    rows = np.loadtxt("old.csv", delimiter=",", usecols=range(6, 1030))
    np.testing.assert_allclose(rows, np.load("old.npy"), rtol=0, atol=0.00501)
    assert [entry["time"] for entry in json.loads((folder / "old.npy.json").read_text())["spectra"]] == [
        n * 1024 / 1e6 for n in range(4)
    ]
    assert (folder / "new.png").read_bytes().startswith(b"\x89PNG")
    assert balanced_stats(folder / "old.json")["spectra"] == 4
