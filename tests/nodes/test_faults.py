"""Whatever befalls a worker or the main process, the spectra are right or the error is clear, and nothing is left."""

import gc
import os
import random
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from sdrfft import SdrfftError, SdrfftWarning, SpectrumBlock
from sdrfft.nodes import pool, shared
from sdrfft.nodes.worker import Worker
from tests.nodes.helpers import (
    Trapped,
    assert_same,
    band,
    columns,
    feed,
    holdings,
    is_gone,
    nodes_of,
    script,
    spectra,
    stored,
    until,
    workers_of,
)

SAMPLES = band(300 * 1024)


@pytest.fixture(scope="module")
def expected():
    return spectra(SAMPLES)[0]


@pytest.fixture(autouse=True)
def nothing_leaks():
    gc.collect()
    children, descriptors = holdings()
    yield

    def all_released():
        gc.collect()
        now = holdings()
        return now[0] <= children and now[1] <= descriptors

    until(all_released, 10)


@pytest.fixture
def quick_checks(monkeypatch):
    monkeypatch.setattr(pool, "CHECK_SECONDS", 0.05)


@pytest.mark.parametrize(
    ("trap", "meeting", "nodes", "cause"),
    [
        ("killed", 1, {"workers": 3}, "Killed"),
        ("killed", 1, {"workers": 1}, "Killed"),
        ("killed", 8, {"workers": 2}, "Killed"),  # in a pass at 32 bits
        ("stopped", 0, {"workers": 2}, "stopped, and not resumed"),
        ("killed_once", 0, {"workers": 2}, "Killed"),
        ("killed_once", 0, {"workers": 2, "schedule": "frames"}, "Killed"),
    ],
)
def test_a_lost_worker_is_replaced_and_its_work_redone(tmp_path, expected, quick_checks, trap, meeting, nodes, cause):
    with pytest.warns(SdrfftWarning, match=rf"worker\d was lost \({cause}"):
        got, stats = spectra(stored(tmp_path, SAMPLES, Trapped, trap=trap, meeting=meeting), 100_000, **nodes)
    assert_same(got, expected)
    assert stats["restarts"] == 1
    assert sum(stats["partials"].values()) == 4 * 300


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_worker_is_lost_among_the_kernels_own_steps(quick_checks, number):
    """Both are held, to see that the counters are in the middle of a piece. Then only one goes on."""
    samples = band(1 << 19)
    job = {"size": 4096, "precision": 24, "average": 64}
    with warnings.catch_warnings(action="ignore"), SpectrumBlock(workers=2, **job) as block:
        expected, (victim, other) = spectra(samples, **job)[0], workers_of(block)
        counters = nodes_of(block).pool.memory.counters
        feed(block, samples)
        last, deadline = counters[0, 0] & 0xFFFFFF, time.monotonic() + 60
        while not block.stats["restarts"]:
            assert time.monotonic() < deadline
            before, first = counters[0, 0], block.push(samples)
            while counters[0, 0] == before or counters[0, 0] & 0xFFFFFF < 3:
                os.sched_yield()
            other.suspend(), victim.suspend()
            until(lambda: victim.status() == psutil.STATUS_STOPPED)
            victim.send_signal(number if counters[0, 0] & 0xFFFFFF < last - 3 else signal.SIGCONT)
            other.resume()
            np.testing.assert_array_equal(columns([first, block.flush()])["power_db"], expected["power_db"])
        assert sum(block.stats["partials"].values()) == 4 * block.stats["frames"]
        assert other.is_running()


def test_a_worker_on_the_numpy_kernel_is_replaced(monkeypatch):
    monkeypatch.setenv("SDRFFT_KERNEL", "numpy")
    with SpectrumBlock(workers=2) as block, pytest.warns(SdrfftWarning, match="worker1 was lost"):
        workers_of(block)[1].kill()
        assert_same(columns(feed(block, SAMPLES[:20_000])), spectra(SAMPLES[:20_000])[0])
        assert block.stats["partials"] == {"worker0": 2 * 19, "worker1": 2 * 19}


@pytest.mark.parametrize(
    ("number", "count"), [(signal.SIGKILL, 2), (signal.SIGTERM, 2), (signal.SIGSTOP, 2), (signal.SIGKILL, 8)]
)
def test_all_workers_lost_before_they_start(expected, quick_checks, number, count):
    with SpectrumBlock(workers=count) as block, pytest.warns(SdrfftWarning, match="was lost"):
        for worker in workers_of(block):
            worker.send_signal(number)
        assert_same(columns(feed(block, SAMPLES, 10_000)), expected)
        assert block.stats["restarts"] == count


def test_a_slow_worker_is_left_alone(tmp_path, expected, quick_checks):
    got, stats = spectra(stored(tmp_path, SAMPLES, Trapped, trap="slow"), workers=2)
    assert_same(got, expected)
    assert stats["restarts"] == 0


def test_a_worker_that_keeps_dying_ends_the_run(tmp_path):
    with SpectrumBlock(workers=1) as block, pytest.warns(SdrfftWarning, match="was lost"):
        with pytest.raises(
            SdrfftError, match=r"worker0 keeps dying \(MemoryError: no room for the frames\).*0 workers"
        ):
            feed(block, stored(tmp_path, SAMPLES, Trapped, trap="out_of_memory"))
        with pytest.raises(SdrfftError, match="keeps dying"):
            block.flush()


@pytest.mark.parametrize("schedule", ["partials", "frames"])
def test_input_that_shrinks(tmp_path, schedule):
    source = stored(tmp_path, SAMPLES[: 288 * 1024])
    os.truncate(source.path, 1_000_000)
    with SpectrumBlock(workers=2, schedule=schedule) as block:
        with pytest.raises(SdrfftError, match=r"samples\.cs16 shrank while it was read"):
            feed(block, source)
        assert (block.stats["restarts"], block.stats["spectra"]) == (0, 0)


STREAM = """
import os, signal, sys, time, numpy as np, sdrfft
signal.signal(signal.SIGINT, lambda *_: print("interrupted", flush=True))
block = sdrfft.SpectrumBlock(workers=2)
samples = np.ones((1 << 17, 2), np.int16)
block.push(samples), block.flush()
if sys.argv[1:] and not os.fork():
    sys.stdin.read()
    sys.exit()
print("ready", flush=True)
while sys.stdin.readline():
    block.push(samples)
    print("pushed", flush=True)
block.flush()
print(block.stats["restarts"])
"""


def start_stream(folder, *arguments):
    main = script(folder, STREAM, *arguments, stdin=-1, start_new_session=True)
    assert main.stdout.readline() == "ready\n"
    children = psutil.Process(main.pid).children()
    workers = [child for child in children if "sdrfft worker" in " ".join(child.cmdline())]
    assert len(workers) == 2
    return main, workers


def push(main):
    print(file=main.stdin, flush=True)
    assert main.stdout.readline() == "pushed\n"


@pytest.mark.parametrize("arguments", [(), ("beside a fork",)])
def test_sigkill_leaves_no_worker_and_no_memory(tmp_path, arguments):
    main, workers = start_stream(tmp_path, *arguments)
    with main:
        memory = {part.path for part in workers[0].memory_maps(grouped=False) if part.perms.endswith("s")}
        assert all(path.startswith("/memfd:") for path in memory if "gconv" not in path)  # with no name to outlive it
        workers[0].suspend()
        until(lambda: workers[0].status() == psutil.STATUS_STOPPED)
        main.kill()
        until(lambda: all(map(is_gone, workers)), 5)


def test_the_terminals_ctrl_c_spares_the_workers(tmp_path):
    main, workers = start_stream(tmp_path)
    os.killpg(main.pid, signal.SIGINT)
    assert main.stdout.readline() == "interrupted\n"
    workers[0].send_signal(signal.SIGINT)
    push(main)
    assert main.communicate()[0] == "0\n"
    assert all(map(is_gone, workers))  # though the block was never closed


def test_a_suspended_machine_is_no_fault(tmp_path):
    main, workers = start_stream(tmp_path)
    everyone = [psutil.Process(main.pid), *workers]
    for worker in workers:
        worker.suspend()
    push(main)
    everyone[0].suspend()
    time.sleep(2.5)  # longer than a worker may stay stopped
    for process in everyone:
        process.resume()
    assert main.communicate()[0] == "0\n"


@pytest.mark.parametrize("place", ["readable", "receive", "send"])
def test_ctrl_c_inside_the_pipeline_loses_no_batch(monkeypatch, expected, place):
    owner = pool if place == "readable" else Worker
    original = getattr(owner, place)

    def interrupted(*arguments):
        original(*arguments)
        monkeypatch.setattr(owner, place, original)
        raise KeyboardInterrupt

    with SpectrumBlock(workers=2) as block:
        for worker in workers_of(block):
            worker.suspend()
        first = block.push(SAMPLES[: 288 * 1024])
        for worker in workers_of(block):
            worker.resume()
        monkeypatch.setattr(owner, place, interrupted)
        with pytest.raises(KeyboardInterrupt):
            block.wait()
        assert_same(columns([first, *feed(block, SAMPLES[288 * 1024 :])]), expected)


SMALL = """
import resource, sys, numpy as np, sdrfft
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)  # which bounds shared memory too
if sys.argv[2] == "file":
    import os
    del os.memfd_create
samples = np.random.default_rng(0).integers(-5000, 5000, (1 << 19, 2), np.int16)
results = []
for workers in (0, 2):
    with sdrfft.SpectrumBlock(workers=workers) as block:
        results.append(np.concatenate([block.push(samples).power_db, block.flush().power_db]))
print(np.array_equal(*results))
"""


@pytest.mark.parametrize(("limit", "kind"), [(64 << 20, "file"), (1 << 20, "memfd")])
def test_small_shared_memory_is_enough(tmp_path, limit, kind):
    assert script(tmp_path, SMALL, limit, kind).communicate()[0] == "True\n"


@pytest.mark.parametrize("kind", ["file", "memfd"])
def test_too_little_shared_memory_is_named(tmp_path, kind):
    error = script(tmp_path, SMALL, 100_000, kind).communicate()[1].splitlines()[-1]
    assert "SdrfftError: at size 1024 the nodes need 1.0 MB" in error
    assert "MB of shared memory" in error


def test_without_memfd_the_memory_still_has_no_name(monkeypatch, tmp_path, expected):
    monkeypatch.delattr(os, "memfd_create", raising=False)
    monkeypatch.setattr(shared, "_FOLDERS", (tmp_path / "missing", tmp_path))
    with SpectrumBlock(workers=2) as block:
        assert_same(columns(feed(block, SAMPLES)), expected)
        assert any(part.path.startswith(str(tmp_path)) for part in workers_of(block)[0].memory_maps())
        assert not list(tmp_path.iterdir())


def test_close_twice_and_push_after_close():
    block = SpectrumBlock(workers=2)
    workers = workers_of(block)
    block.push(SAMPLES)
    workers[0].suspend()
    block.close()
    block.close()
    assert not any(worker.is_running() for worker in workers)
    assert block.stats["restarts"] == 0
    with pytest.raises(SdrfftError, match="closed"):
        block.push(SAMPLES)


def test_a_closed_block_holds_no_shared_memory():
    before = holdings()
    with SpectrumBlock(workers=1) as block:
        feed(block, SAMPLES[:20_000])
    assert holdings()[1] <= before[1]


def test_an_exception_inside_with():
    with pytest.raises(ZeroDivisionError), SpectrumBlock(workers=2) as block:
        workers = workers_of(block)
        block.push(SAMPLES)
        raise ZeroDivisionError
    assert not any(worker.is_running() for worker in workers)


def test_a_block_that_is_never_closed():
    before = set(threading.enumerate())
    block = SpectrumBlock(workers=2)
    workers = workers_of(block)
    block.push(SAMPLES)
    del block
    gc.collect()
    assert not any(worker.is_running() for worker in workers)
    until(lambda: set(threading.enumerate()) <= before)


def test_several_blocks_in_several_threads(expected):
    chunks = random.Random(0).sample(range(5_000, 200_000), 3)
    with ThreadPoolExecutor(3) as threads:
        for got, stats in threads.map(lambda chunk: spectra(SAMPLES, chunk, workers=2), chunks):
            assert_same(got, expected)
            assert stats["restarts"] == 0


def test_a_block_outlives_the_thread_that_made_it(expected):
    def make():
        block = SpectrumBlock(workers=2)
        return block, [block.push(SAMPLES[:16384]), block.wait()]

    with ThreadPoolExecutor(1) as thread:
        block, parts = thread.submit(make).result()
    with block:
        assert_same(columns(parts + feed(block, SAMPLES[16384:])), expected)
        assert block.stats["restarts"] == 0


FORK = """
import os, sys, numpy as np, sdrfft
samples = np.ones(16384, complex)
with sdrfft.SpectrumBlock(workers=1) as block:
    if not os.fork():
        try:
            block.push(samples)
        except sdrfft.SdrfftError as error:
            sys.exit(print(error))
    os.wait()
    print(len(block.push(samples)) + len(block.flush()), block.stats["restarts"])
"""


def test_a_fork_neither_uses_nor_ends_the_workers(tmp_path):
    assert script(tmp_path, FORK).communicate()[0].endswith("make a new block there\n1 0\n")
