"""Worker processes give the spectra of this process, whatever the job."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from sdrfft import SdrfftWarning, SpectrumBlock
from sdrfft.nodes import adaptive, pipeline, pool, process
from sdrfft.spectrum import framer
from tests.nodes.helpers import (
    Trapped,
    assert_same,
    band,
    columns,
    feed,
    nodes_of,
    script,
    spectra,
    stored,
    until,
    workers_of,
)
from tests.support import ROOT


@pytest.fixture
def short_batches(monkeypatch):
    """So that a short stream makes many batches."""
    monkeypatch.setattr(pipeline, "BATCH_SAMPLES", 1 << 18)  # the default size takes half


@pytest.mark.parametrize(("workers", "schedule"), [*((count, "partials") for count in (1, 2, 3, 4, 8)), (2, "frames")])
def test_workers_schedule_and_chunking_change_nothing(short_batches, tmp_path, workers, schedule):
    samples = band(700_001)
    expected, _ = spectra(samples)
    assert set(expected["precision"]) == {24, 32}
    with SpectrumBlock(workers=workers, schedule=schedule) as block:
        for source in (samples, stored(tmp_path, samples)):
            for chunk in (None, 150_001, 9_999):
                got = columns(feed(block, source, chunk))
                got["sequence"] -= got["sequence"][0]
                got["first_sample"] -= got["first_sample"][0]
                assert_same(got, expected)
        stats = block.stats
    assert sum(stats["partials"].values()) == 4 * stats["frames"]
    assert list(stats["partials"]) == [f"worker{index}" for index in range(workers)]
    assert all(stats["partials"].values())
    assert stats["restarts"] == 0


@pytest.mark.parametrize(
    "settings",
    [
        {"split": (4, 2)},
        {"split": ((2,), (), (4, 2), (2, 2)), "decimation": "dif", "radix": 8},
        {"split": ()},
        {"size": 1000, "split": (5, 2), "overlap": 0.37, "average": 23},
        {"size": 48, "average": 1, "window": "rectangular", "remove_dc": True},
        {"average": "all", "hold": "max"},
        {"average": 200, "precision": 32},
        {"size": 65536, "average": 2, "overlap": 0.5},
    ],
    ids=str,
)
def test_every_kind_of_job(short_batches, tmp_path, settings):
    samples = band(300_000)
    assert_same(spectra(stored(tmp_path, samples), workers=2, **settings)[0], spectra(samples, **settings)[0])


@pytest.mark.parametrize("real", [False, True])
def test_every_type_of_sample_in_one_stream(real):
    words = band(100_000)[:, 0] if real else band(100_000)
    floats = words / 32768 if real else words @ [1, 1j] / 32768
    narrow = floats.astype("f4" if real else "c8")
    chunks = [words, (words >> 8).astype("i1"), (words >> 8).astype("u1"), words.astype("i4") << 16, floats, narrow]
    results = []
    for workers in (0, 2):
        with SpectrumBlock(workers=workers, real=real) as block:
            results.append(columns([*map(block.push, chunks), block.flush()]))
    assert_same(*results)


@pytest.mark.filterwarnings("ignore:some bins are near")
@pytest.mark.parametrize("precision", [24, 32])
def test_one_frames_partials_are_computed_in_different_processes(short_batches, tmp_path, precision):
    source = stored(tmp_path, band(6 << 17), Trapped, trap="logs_partials")
    with SpectrumBlock(workers=2, precision=precision) as block:
        feed(block, source)
        pids = {worker.pid for worker in workers_of(block)}
    log = np.loadtxt(source.path + ".log", int)
    assert len(set(log[:, 1])) == 6
    assert len(pids - {os.getpid()}) == 2
    for batch in set(log[:, 1]):
        assert sorted(log[log[:, 1] == batch, 2]) == [0, 1, 2, 3]
        assert set(log[log[:, 1] == batch, 0]) == pids


@pytest.mark.parametrize("frames", [1, 350])
def test_both_workers_compute_partials_of_a_small_file(tmp_path, frames):
    _, stats = spectra(stored(tmp_path, band(frames * 1024)), workers=2)
    assert stats["partials"] == {"worker0": 2 * frames, "worker1": 2 * frames}


@pytest.mark.parametrize(("workers", "schedule"), [(0, "partials"), (1, "partials"), (2, "partials"), (2, "frames")])
def test_a_batch_that_is_read_in_several_pieces(tmp_path, workers, schedule):
    samples, job = band(1_000_000), {"overlap": 0.6, "average": 37}
    got, _ = spectra(stored(tmp_path, samples), workers=workers, schedule=schedule, **job)
    assert_same(got, spectra(samples, **job)[0])


def test_a_run_that_spans_chunks_of_a_file_is_read_by_the_workers_alone(tmp_path, monkeypatch):
    samples = band(100_000)
    source, (expected, _) = stored(tmp_path, samples), spectra(samples, overlap=0.3)
    monkeypatch.setattr(framer, "LEAST_STORED", 0)
    monkeypatch.setattr(type(source), "read", None)  # in this process only
    with SpectrumBlock(overlap=0.3, workers=2) as block:
        assert_same(columns(feed(block, source, 5_001)), expected)


def test_ranges_that_do_not_follow_each_other_in_the_file_are_still_one_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(framer, "LEAST_STORED", 0)
    source = stored(tmp_path, samples := band(100_000))
    expected, _ = spectra(np.concatenate([samples[:5_000], samples[30_000:]]))
    with SpectrumBlock() as block:
        parts = [source[:5_000], source[30_000:50_000], samples[50_000:]]
        assert_same(columns([*map(block.push, parts), block.flush()]), expected)


def test_a_file_may_go_between_two_chunks(tmp_path):
    source = stored(tmp_path, samples := band(100_000))
    with SpectrumBlock() as block:
        first = block.push(source[:20_000])
        os.remove(source.path)
        assert_same(columns([first, block.push(samples[20_000:]), block.flush()]), spectra(samples)[0])


def test_the_caller_may_reuse_its_array():
    samples = band(256 * 1024)
    expected, _ = spectra(samples)
    with SpectrumBlock(workers=2) as block:
        first = block.push(samples)
        samples[:] = 0
        assert_same(columns([first, block.flush()]), expected)


def test_work_goes_on_between_pushes():
    with SpectrumBlock(workers=2) as block:
        early = len(block.push(band(256 * 1024)))
        workers = nodes_of(block).pool.workers
        until(lambda: early or len(pool.readable(workers, 0)) == 2)  # both have answered
        assert early + len(block.push(band(0))) == 16


def test_batches_in_flight_are_bounded(short_batches):
    with SpectrumBlock(workers=2) as block:
        assert len(block.push(band(20 << 17))) >= (20 - 4) * 8


def test_the_coefficient_memory_is_shared_and_read_only():
    with SpectrumBlock(size=1 << 16, workers=2) as block:
        feed(block, band(1 << 16))
        maps = [
            {(line.split()[1], line.split()[4]) for line in open(f"/proc/{worker.pid}/maps") if "memfd:sdrfft" in line}  # noqa: SIM115
            for worker in workers_of(block)
        ]
    assert maps[0] == maps[1]
    assert sorted(access for access, _ in maps[0]) == ["r--s", "rw-s"]


UNGUARDED = """
import numpy as np, sdrfft
print("ran")
with sdrfft.SpectrumBlock(workers=2) as block:
    block.push(np.ones(16384, complex))
    block.flush()
    print(block.stats["partials"])
"""


def test_a_script_needs_no_main_guard(tmp_path):
    assert script(tmp_path, UNGUARDED).communicate()[0] == "ran\n{'worker0': 32, 'worker1': 32}\n"


def test_workers_import_the_parents_package(tmp_path):
    """As in a notebook: no script file, and a package found by a path that has changed since."""
    shutil.copytree(ROOT / "sdrfft", tmp_path / "copy" / "sdrfft")
    with (tmp_path / "copy" / "sdrfft" / "__init__.py").open("a") as file:
        file.write(f"import os; os.mkdir({str(tmp_path)!r} + f'/imported{{os.getpid()}}')\n")
    (tmp_path / "signal.py").write_text("raise SystemExit('not the standard module')")
    text = "import sys; sys.path.insert(0, 'copy'); import sdrfft; del sys.path[0]" + UNGUARDED
    subprocess.run([sys.executable, "-P", "-"], input=text, text=True, cwd=tmp_path, check=True, capture_output=True)
    assert len(list(tmp_path.glob("imported*"))) == 3


def test_closed_standard_streams_do_no_harm(tmp_path):
    text = "import os, numpy, sdrfft.chain.block; os.close(0); os.close(2)" + UNGUARDED
    assert "'worker1': 32" in script(tmp_path, text).communicate()[0]


def test_where_workers_cannot_start_this_process_computes(monkeypatch):
    monkeypatch.setattr(process.sys, "executable", "")
    with pytest.warns(SdrfftWarning, match="this process computes"):
        assert spectra(band(16384), workers=2)[1]["partials"] == {"local": 64}


@pytest.mark.parametrize(("waking_seconds", "kept_frames"), [(1e9, 6 * 16), (0, 4 * 16)])
def test_auto_keeps_only_cheap_batches_and_their_order(monkeypatch, waking_seconds, kept_frames):
    monkeypatch.setattr(adaptive, "WAKING_SECONDS", waking_seconds)
    monkeypatch.setattr("sdrfft.spectrum.framing.default_workers", lambda: 2)
    samples = band(1024 * (6 * 16 + 512 + 16))
    *small, large, last = np.split(samples, [*range(16384, 7 * 16384, 16384), len(samples) - 16384])
    with SpectrumBlock(workers="auto") as block:
        got = [*map(block.push, small), block.wait()]
        assert block.stats["partials"]["local"] == 4 * kept_frames
        got += [block.push(large), block.push(last), block.flush()]
        partials = block.stats["partials"]
    assert min(partials["worker0"], partials["worker1"]) >= 2 * 512
    assert sum(partials.values()) == 4 * len(samples) // 1024
    assert_same(columns(got), spectra(samples)[0])
