"""Events in a file and on the feed, and the recordings around them."""

import json
import re
import resource
import shutil
import subprocess
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf

import sdrfft
from sdrfft._errors import UsageError
from sdrfft.cli import main
from sdrfft.feed import wire
from sdrfft.settings import TABLE
from sdrfft.sinks import recorder
from sdrfft.sources.recording import source
from tests.cli.helpers import complaint
from tests.sinks.helpers import free_endpoint, plain_socket
from tests.sources.radios.dongle import dongle, rtl_tcp
from tests.support import ROOT, SDRFFT, capture, cli, need
from tests.watch.scenes import RATE, STEP, bursts, detect

GOLDEN = Path(__file__).with_name("golden")
TONES = [(10, 12, 0.25), (11, 20, -0.125), (23, 24, 0.125), (50, 52, 0.25), (78, 80, 0.25)]
SAMPLES = bursts(80, *TONES)
PLAIN = ["--format", "cs16", "--rate", RATE, "--center", "100M"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile("input")


def run(*flags):
    assert main(["run", "--workers", "0", "-q", *map(str, flags)]) == 0


def logged(path="events.jsonl"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def recordings(folder="kept"):
    """The metadata and the bytes of each. All must be valid, and open."""
    found = []
    for path in sorted(Path(folder).glob("*.sigmf-meta")):
        sigmf.fromfile(str(path)).validate()
        assert list(sdrfft.read_spectra(path))
        found.append((json.loads(path.read_text()), path.with_suffix(".sigmf-data").read_bytes()))
    assert len(list(Path(folder).glob("*.sigmf-data"))) == len(found)
    return found


def places(meta):
    return [(each["core:sample_start"], each["core:global_index"]) for each in meta["captures"]]


@pytest.mark.parametrize(("chunk_bytes", "workers"), [(1 << 22, 0), (12_004, 0), (1 << 22, 2)])
def test_recordings_hold_the_sources_bytes_around_the_events(chunk_bytes, workers, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", chunk_bytes)
    flags = ["--before", "48ms", "--after", "16ms", "--workers", workers]
    run("input", *PLAIN, "--events", "events.jsonl", "--record", "kept", "--stats", "stats.json", *flags)
    events = logged()
    assert events == detect(*sdrfft.read_spectra("input", format="cs16", sample_rate=RATE, center_freq=100e6))
    assert [(each["first_sample"], each["samples"]) for each in events] == [
        (a * STEP, (b - a) * STEP) for a, b, _ in TONES
    ]
    assert json.loads(Path("stats.json").read_text())["events"] == 5
    marked = []
    for (meta, data), (start, end) in zip(recordings(), [(7, 25), (47, 53), (75, 80)], strict=True):
        assert (places(meta), data) == ([(0, start * STEP)], SAMPLES[start * STEP : end * STEP].tobytes())
        for note in meta["annotations"]:
            marked.append(event := note["sdrfft:event"])
            assert (note["core:sample_start"] + start * STEP, note["core:sample_count"]) == (
                event["first_sample"],
                event["samples"],
            )
    assert marked == events


def test_gaps_retunes_and_a_new_rate_are_marked():
    captures = [(0, 0, 100e6, RATE), (15, 16, 100e6, RATE), (18, 19, 101e6, RATE), (51, 52, 101e6, 2 * RATE)]
    keys = "core:sample_start", "core:global_index", "core:frequency", "core:sample_rate"
    captures = [dict(zip(keys, (start * STEP, index * STEP, *rest), strict=True)) for start, index, *rest in captures]
    Path("input.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci16_le"}, "captures": captures}))
    Path("input").rename("input.sigmf-data")
    run("input.sigmf-meta", "--record", "kept", "--before", 0, "--after", 0, "--bits", 12)
    (first, data), _, (slow, _), (fast, _), _ = recordings()
    assert places(first) == [(0, 10 * STEP), (5 * STEP, 16 * STEP), (8 * STEP, 19 * STEP)]
    assert [each["core:frequency"] for each in first["captures"]] == [100e6, 100e6, 101e6]
    assert data == SAMPLES[10 * STEP : 20 * STEP].tobytes()
    notes = [(note["core:sample_start"] / STEP, note["core:sample_count"] / STEP) for note in first["annotations"]]
    assert notes == [(0, 2), (1, 7), (8, 2)]
    assert [(meta["global"]["core:sample_rate"], len(meta["annotations"])) for meta in (slow, fast)] == [
        (RATE, 1),
        (2 * RATE, 1),
    ]
    peak_db = next(sdrfft.read_spectra(min(Path("kept").glob("*-meta")))).power_db.max()
    assert peak_db == pytest.approx(20 * np.log10(200 / 2048), abs=0.3)


def test_a_recording_with_very_many_events_goes_on_in_another(monkeypatch):
    monkeypatch.setattr(recorder, "_MOST_ENTRIES", 3)
    monkeypatch.setattr(source, "CHUNK_BYTES", 1 << 16)
    run("input", *PLAIN, "--record", "kept", "--before", 1, "--after", 1)
    found = recordings()
    assert len(found) > 1
    assert b"".join(data for _, data in found) == SAMPLES.tobytes()
    assert sum(len(meta["annotations"]) for meta, _ in found) >= 5


def test_real_samples_with_no_rate_are_recorded():
    SAMPLES[:, 0].astype("<f4").tofile("input")
    run("input", "--format", "rf32", "--offset-db", -90, "--record", "kept", "--before", 0, "--after", 0)
    meta, data = recordings()[0]
    assert (meta["global"]["core:datatype"], data) == (
        "rf32_le",
        SAMPLES[10 * STEP : 24 * STEP, 0].astype("<f4").tobytes(),
    )


def test_nothing_is_overwritten():
    run("input", *PLAIN, "--record", "kept")
    earlier = {path: path.read_bytes() for path in Path("kept").iterdir()}
    run("input", *PLAIN, "--record", "kept", "--after", 1)
    assert {path: path.read_bytes() for path in earlier} == earlier
    assert len(recordings()) == len(earlier) // 2 + 1


@pytest.mark.parametrize("full_disk", [False, True])
def test_the_limit_or_a_full_disk_stops_the_recording_and_not_the_run(full_disk):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_001 if full_disk else -1, -1))

    flags = [] if full_disk else ["--record-limit", "1M"]
    result = cli("run", "input", *PLAIN, "--record", "kept", "--events", "-", "--workers", 0, *flags, preexec_fn=limit)
    assert (result.returncode, len(result.stdout.splitlines())) == (0, 5)
    assert result.stderr.count("Recording has stopped") == 1
    assert "Found 5 events" in result.stderr
    [(meta, data)] = recordings()
    assert data == SAMPLES[places(meta)[0][1] :].tobytes()[: len(data)]
    assert 700_000 < sum(path.stat().st_size for path in Path("kept").iterdir()) <= 1_000_000
    assert len(meta["annotations"]) == 2


def test_memory_is_bounded_while_an_event_goes_on(monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 1 << 17)
    bursts(200, (100, 200, 0.25)).tofile("input")
    run("input", *PLAIN, "--record", "first", "--duration", 0.1)  # for its imports
    tracemalloc.start()
    run("input", *PLAIN, "--record", "kept")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6 < 6e6 < len(recordings()[0][1])


def test_the_overnight_recipe_leaves_a_recording_that_opens_after_a_kill():
    shutil.copy(ROOT / "examples/overnight.toml", ".")
    with rtl_tcp(dongle({434e6: 0.1})) as server:
        began = time.time()
        with subprocess.Popen([*SDRFFT, "run", server.url, "--config", "overnight.toml"]) as process:
            while not any(path.stat().st_size > 1e6 for path in Path("recordings").glob("*-data")):
                assert process.poll() is None
                time.sleep(0.01)
            process.kill()
    [(meta, _)] = recordings("recordings")
    spectra = next(sdrfft.read_spectra(next(Path("recordings").glob("*-meta"))))
    assert (meta["global"]["core:datatype"], logged()) == ("cu8", [])
    assert began < spectra.time[0] < time.time()
    assert spectra.frequencies[spectra.power_db[0].argmax()] == pytest.approx(434e6, abs=1000)


def test_a_sweep_finds_and_records_its_carriers():
    with rtl_tcp(dongle({433.1e6: 0.1, 435.4e6: 0.2})) as server:
        flags = ["--sweep", "433M:436M", "--passes", 3, "--remove-dc", "--events", "events.jsonl", "--record", "kept"]
        run(server.url, *flags)
    assert [event["peak_freq"] for event in logged()] == pytest.approx([433.1e6, 435.4e6], abs=2000)
    assert len({each["core:frequency"] for meta, _ in recordings() for each in meta["captures"]}) > 1


def test_rtl_433_decodes_the_doorbell_from_its_recording():
    need(shutil.which("rtl_433"), "rtl-433")
    run(capture("g001_868.3M_250k.cu8"), "--record", "kept")
    [path] = Path("kept").glob("*-data")
    decoded = subprocess.run(["rtl_433", "-r", f"cu8:{path}", "-F", "json"], capture_output=True, check=True).stdout
    assert json.loads(decoded.splitlines()[0])["subtype"] == "Doorbell"


def test_the_feed_carries_events_to_those_who_ask():
    feed, stock = free_endpoint(), free_endpoint()
    flags = ["--zoom", "100.1M:100.3M", "--events", "events.jsonl", "--publish", feed, "--publish-gr", stock]
    with (
        sdrfft.subscribe(feed, timeout=30) as spectra,
        sdrfft.subscribe_events(feed, timeout=30) as events,
        plain_socket(stock) as sock,
    ):
        run("input", *PLAIN, *flags, "--wait-for", 3)
        assert list(events) == logged() == detect(*spectra)
        assert [round(event["peak_freq"], -3) for event in logged()] == [100.256e6, 100.128e6, 100.256e6, 100.256e6]
        assert events.stats["events"] == 4
        assert {len(sock.recv_multipart()) for _ in range(events.stats["spectra"])} == {1}
        assert not sock.poll(0)


@pytest.mark.parametrize("change", [{"version": 2}, {"samples": -1}, {"peak_db": "loud"}, {"time": float("nan")}])
def test_a_subscriber_checks_an_event(change):
    with pytest.raises((wire.MalformedMessage, wire.UnknownVersion)):
        wire.decode([b"event", json.dumps(logged(GOLDEN / "events_v1.jsonl")[0] | change).encode(), b""])


def test_version_1_of_events_and_recordings_is_fixed():
    samples = np.zeros((1024, 2), "i1")
    samples[8::16] = 1  # an impulse in each frame is a flat floor
    samples[512:768] += np.tile([[64, 0], [0, 64], [-64, 0], [0, -64]], (64, 1)).astype("i1")
    samples.tofile("input")
    flags = [
        "--rate",
        "1k",
        "--center",
        "100M",
        "--start-time",
        "2024-03-09T12:00:00Z",
        "--size",
        16,
        "--precision",
        32,
    ]
    run("input", "--format", "cs8", *flags, "--events", "events_v1.jsonl", "--record", ".")
    for golden in GOLDEN.iterdir():
        made = re.sub(rb'"sdrfft [^"]*"', b'"sdrfft 0.1.0"', Path(golden.name).read_bytes())
        assert made == golden.read_bytes()
    [meta] = GOLDEN.glob("*-meta")
    assert next(sdrfft.read_spectra(meta, size=16)).time[0] == 1709985600.412
    [line] = (GOLDEN / "events_v1.jsonl").read_bytes().splitlines()
    assert wire.decode([b"event", line, b""]).event["first_sample"] == 512


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--record", "input"], "needs a folder"),
        (["--events", "input"], "would overwrite the input"),
        (["--events", "-", "--out", "-"], "another output"),
        (["--before", "1"], "needs --record"),
        (["--record", "kept", "--average", "all"], "whole stream in memory"),
        (["--record", "kept", "--cluster", "local"], "do not go together"),
        (["--tunable"], "needs --view"),
    ],
)
def test_what_cannot_work_is_refused(flags, says, capsys):
    assert main(["run", "input", *map(str, PLAIN), *flags]) == 2
    assert says in complaint(capsys.readouterr().err)
    assert not Path("kept").exists()


def test_a_limit_is_read_as_people_type_it():
    read = TABLE["record_limit"].read
    assert [*map(read, ["2G", "2 gb", "2e9", "2_000_000_000", "2000M", "1.5GiB"])] == [2e9] * 5 + [1.5 * 2**30]
    for text in ["2X", "-1G", "1.2.3", "5", "G"]:
        with pytest.raises(UsageError):
            read(text)
