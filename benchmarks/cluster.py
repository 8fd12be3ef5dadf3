"""A cluster of one and two workers. Prints the tables of docs/cluster.md.

    python -m benchmarks.cluster [GIB]

It needs a quiet machine, and room for a file of GIB (8) gibibytes in the temporary folder and in the page cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import sdrfft
from tests.cluster.clusters import Cluster

RATE = 20e6
HOUR = 3600 * RATE
LARGE = {"size": 1 << 22, "average": 4}
# A label, the settings, and the share of the file.
CASES = [
    ("1024 points, `--average 1024`", {"average": 1024}, 1),
    ("1024 points, `--average 16`", {"average": 16}, 1),
    ("2^22 points, by time", {**LARGE, "schedule": "frames"}, 1 / 8),
    ("2^22 points, by the split", LARGE, 1 / 8),
]
CORES, LINK = 8, 10e9 / 8  # of each machine in the estimates; bytes a second


@dataclass
class Run:
    samples: int
    seconds: float
    client_cpu: float
    scheduler_cpu: float = 0.0
    tasks: int = 0
    moved: int = 0
    result_bytes: int = 0

    @property
    def speed(self) -> float:
        return self.samples / self.seconds


def write_noise(path: Path, size: int) -> None:
    block = np.random.default_rng(0).normal(0, 2000, 1 << 25).astype("<i2").tobytes()
    with open(path, "wb") as file:
        for _ in range(size // len(block)):
            file.write(block)
        os.fsync(file.fileno())


def counters(cluster: Cluster) -> np.ndarray:
    """The scheduler's CPU time, its finished tasks, and the bytes that loopback has carried."""
    tasks = cluster.client.run_on_scheduler(
        lambda dask_scheduler: sum(prefix.state_counts["memory"] for prefix in dask_scheduler.task_prefixes.values())
    )
    loopback = next(each for name, each in psutil.net_io_counters(pernic=True).items() if name.startswith("lo"))
    return np.array(
        [sum(psutil.Process(cluster.processes["scheduler"].pid).cpu_times()[:2]), tasks, loopback.bytes_sent]
    )


def once(path: Path, cluster: Cluster, settings: dict[str, Any]) -> Run:
    before, began, cpu = counters(cluster), time.perf_counter(), time.process_time()
    reading = sdrfft.read_spectra(path, cluster.client, sample_rate=RATE, **settings)
    result_bytes = sum(spectra.power_db.nbytes for spectra in reading)
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    samples = reading.stats["samples"] - reading.stats["samples_skipped"]
    return Run(samples, seconds, cpu, *(counters(cluster) - before), result_bytes)


def every_case(path: Path, cluster: Cluster) -> Iterator[Run]:
    """The median of three runs."""
    seconds = path.stat().st_size / 4 / RATE
    for _, settings, share in CASES:
        runs = [once(path, cluster, {**settings, "duration": seconds * share}) for _ in range(3)]
        yield sorted(runs, key=lambda run: run.seconds)[1]


def peak_memory(path: Path, cluster: Cluster, share: float) -> int:
    flags = ["--rate", RATE, "--duration", share * path.stat().st_size / 4 / RATE, "--out", path.with_suffix(".npy")]
    run = psutil.Popen(
        [sys.executable, "-m", "sdrfft", "run", path, "-q", "--cluster", cluster.address, *map(str, flags)]
    )
    peak = 0
    while run.poll() is None:
        peak = max(peak, run.memory_info().rss)
        time.sleep(0.005)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, run.args)
    return peak


def table(*rows: list[str]) -> None:
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    print(lines[0], "|" + "---|" * len(rows[0]), *lines[1:], "", sep="\n")


def print_measurements(one: list[Run], two: list[Run]) -> None:
    def row(label: str, alone: Run, run: Run) -> list[str]:
        speeds = (f"{each.speed / 1e6:,.0f}" for each in (alone, run))
        each_task = ", ".join(f"{seconds / run.tasks * 1e3:.0f} ms" for seconds in (run.scheduler_cpu, run.client_cpu))
        return [label, *speeds, f"{run.tasks:.0f}", f"{run.moved / run.samples / 4:.1%}", each_task]

    heads = ["Job", "One worker, MS/s", "Two workers, MS/s", "Tasks", "Traffic, as a share of the samples"]
    table([*heads, "CPU for a task: scheduler, client"], *map(row, (case[0] for case in CASES), one, two))


def print_estimates(one: list[Run], two: list[Run]) -> None:
    """Each limit is the speed at which that one part is fully busy."""
    long, short = two[:2]

    def row(label: str, limit: Callable[[int], float]) -> list[str]:
        return [label, *(f"{float(f'{limit(index) / 1e9:.2g}'):g}" for index in (0, 1))]

    table(
        ["Limit, in GS/s (estimate)", "`--average 1024`", "`--average 16`"],
        row(f"The cores of 10 machines ({10 * CORES})", lambda i: 10 * CORES * one[i].speed),
        row(f"The cores of 100 machines ({100 * CORES})", lambda i: 100 * CORES * one[i].speed),
        row("One file server's link", lambda _: LINK / 4),
        row("The links of 10 machines, to storage that keeps up", lambda _: 10 * LINK / 4),
        row("The links of 100 machines, likewise", lambda _: 100 * LINK / 4),
        row("The scheduler's one core", lambda i: (long, short)[i].samples / (long, short)[i].scheduler_cpu),
        row("The client's one core", lambda i: (long, short)[i].samples / (long, short)[i].client_cpu),
        row("The client's link", lambda i: LINK * (long, short)[i].samples / (long, short)[i].result_bytes),
    )
    print(f"An hour at 20 MS/s is {HOUR / 1e9:.0f} GS, and takes one worker {HOUR / one[0].speed:.0f} s.")


def main(gibibytes: int | str = 8) -> None:
    load = psutil.getloadavg()[0]
    with tempfile.TemporaryDirectory() as name:
        write_noise(path := Path(name) / "noise.cs16", int(gibibytes) << 30)
        with Cluster(Path(name), ["a"]) as cluster:
            one = list(every_case(path, cluster))
            cluster.add("b")
            two = list(every_case(path, cluster))
            peaks = {share: peak_memory(path, cluster, share) for share in (1 / 4, 1 / 2, 1)}
    print(f"{psutil.cpu_count()} cores, load {load:.1f} before and {psutil.getloadavg()[0]:.1f} after.\n")
    print_measurements(one, two)
    memory = (f"{peak / 1e6:.0f} MB for {share * (int(gibibytes) << 30) / 1e9:.1f} GB" for share, peak in peaks.items())
    print(f"The client's peak memory: {', '.join(memory)}.\n")
    print_estimates(one, two)


if __name__ == "__main__":
    main(*sys.argv[1:])
