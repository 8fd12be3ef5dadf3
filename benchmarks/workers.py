"""What worker processes gain and cost: throughput on a file, the delay of a long frame, start-up, memory.

    python benchmarks/workers.py [file] [frame] [start] [memory] [--recording FILE.cs16]

Contenders take turns, and each figure is a median. Run it on a quiet machine, with 2 GB to spare for the page cache.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import sdrfft
from sdrfft.bench.job import PEER_DEPTH_DB, make_noise
from sdrfft.sources.synthetic import synthesise

RUN = [sys.executable, "-m", "sdrfft", "run"]
CREWS = {
    "--workers 0": ["--workers", "0"],
    "--workers 2": ["--workers", "2"],
    "--workers 2 --schedule frames": ["--workers", "2", "--schedule", "frames"],
}
# The same job in GNU Radio: cs16 to float, Hann window and FFT, power, the mean of 64 frames, decibels.
GNU_RADIO = """
import math, sys
from gnuradio import blocks, fft, gr
from gnuradio.fft import window
size, average = 4096, 64
hann = window.hann(size + 1)[:size]
top = gr.top_block()
top.connect(
    blocks.file_source(2 * gr.sizeof_short, sys.argv[1]),
    blocks.interleaved_short_to_complex(True, False, 32768.0),
    blocks.stream_to_vector(gr.sizeof_gr_complex, size),
    fft.fft_vcc(size, True, hann, True),
    blocks.complex_to_mag_squared(size),
    blocks.integrate_ff(average, size),
    blocks.nlog10_ff(10, size, -10 * math.log10(average * sum(hann) ** 2)),
    blocks.file_sink(gr.sizeof_float * size, sys.argv[2]),
)
top.run()
"""


def write(path: Path, size: int, options: argparse.Namespace) -> Path:
    piece = Path(options.recording).read_bytes() if options.recording else synthesise().tobytes()
    with path.open("wb") as file:
        for start in range(0, size, len(piece)):
            file.write(piece[: size - start])
        os.fsync(file.fileno())  # or writing it out would compete with the runs
    return path


def timed(command: list) -> tuple[float, float]:
    """Seconds on the clock, and of CPU in all of its processes."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def medians(commands: dict[Any, list], repeats: int) -> dict[Any, np.ndarray]:
    """The first round only warms the caches."""
    rounds = [{name: timed(command) for name, command in commands.items()} for _ in range(repeats + 1)][1:]
    return {name: np.median([each[name] for each in rounds], axis=0) for name in commands}


def gnu_radio_python() -> str | None:
    for python in (sys.executable, "/usr/bin/python3"):
        probe = [python, "-c", "import gnuradio.fft"]
        if Path(python).exists() and not subprocess.run(probe, capture_output=True).returncode:
            return python
    return None


def file(folder: Path, options: argparse.Namespace) -> None:
    samples = options.megabytes << 18
    paths = {
        name: write(folder / f"{name}.cs16", size, options) for name, size in (("long", 4 * samples), ("tiny", 1 << 20))
    }
    commands, python = {}, gnu_radio_python()
    for length, path in paths.items():
        for index, (name, crew) in enumerate(CREWS.items()):
            job = ["--size", "4096", "--average", "64", "--quiet", "--out", folder / f"{length}{index}.npy"]
            commands[name, length] = [*RUN, path, *job, *crew]
        if python:
            commands["GNU Radio", length] = [python, "-c", GNU_RADIO, path, folder / f"{length}.f32"]
    times = medians(commands, options.repeats)
    spectra = [np.load(folder / f"long{index}.npy") for index in range(len(CREWS))]
    assert all(np.array_equal(spectra[0], other) for other in spectra[1:])
    net = {name: times[name, "long"] - times[name, "tiny"] for name, _ in times}
    print(f"A cached cs16 file of {options.megabytes} MiB, N = 4096, 64 frames averaged; the rest is less start-up")
    for name, (seconds, cpu) in net.items():
        print(
            f"  {name:<30} whole {times[name, 'long'][0]:6.3f} s  {seconds:6.3f} s  {cpu:6.3f} s of CPU  "
            f"{samples / seconds / 1e6:6.0f} MS/s  {net['--workers 0'][0] / seconds:5.2f}×"
        )
    if python:
        theirs = np.fromfile(folder / "long.f32", "f4").reshape(-1, 4096)
        assert np.abs(theirs - spectra[0])[spectra[0] > spectra[0].max() - PEER_DEPTH_DB].max() < 0.25
        best = min(CREWS, key=lambda name: times[name, "long"][0])
        whole = times["GNU Radio", "long"][0] / times[best, "long"][0]
        print(f"  {best} against GNU Radio: {whole:.1f}×, or {net['GNU Radio'][0] / net[best][0]:.1f}× less start-up")
    else:
        print("  GNU Radio is not installed")
    paths["long"].unlink()


def frame(folder: Path, options: argparse.Namespace) -> None:
    size = 1 << 20
    samples = make_noise(size)
    print("One frame of 2^20 points, from push to its spectrum")
    plans = {"the default plan": {}, "16 bits": {"precision": 16}, "32 bits": {"precision": 32}}
    for name, plan in plans.items():
        job = {"size": size, "average": 1, **plan}
        with sdrfft.SpectrumBlock(**job) as alone, sdrfft.SpectrumBlock(**job, workers=2) as shared:
            delays = {alone: [], shared: []}
            for _ in range(10 * options.repeats):
                spectra = []
                for block, times in delays.items():
                    began = time.perf_counter()
                    spectra.append(block.push(samples) or block.wait())
                    times.append(time.perf_counter() - began)
                assert np.array_equal(spectra[0].power_db, spectra[1].power_db)
        one, two = map(statistics.median, delays.values())
        print(f"  {name:<30} no workers {one * 1e3:6.2f} ms  two {two * 1e3:6.2f} ms  {one / two:.2f}×")


def family(process: subprocess.Popen) -> list[psutil.Process]:
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def start(folder: Path, options: argparse.Namespace) -> None:
    for megabytes in (1, 64):
        run = [*RUN, write(folder / "short.cs16", megabytes << 20, options), "--out", folder / "short.npy", "--quiet"]
        times = medians(
            {"the default": run, **{name: [*run, *crew] for name, crew in CREWS.items()}}, 3 * options.repeats
        )
        print(f"A file of {megabytes} MiB, from start to exit")
        for name, (seconds, cpu) in times.items():
            share = seconds / times["--workers 0"][0]
            print(f"  {name:<30} {seconds * 1e3:5.0f} ms  {cpu * 1e3:5.0f} ms of CPU  {share:4.2f}× as long")


def peak_memory(command: list) -> np.ndarray:
    """Megabytes resident in all processes: with each shared page counted once, and once for each process."""
    peaks = np.zeros(2)
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            try:
                now = [each.memory_full_info() for each in family(process)]
            except psutil.Error:
                continue
            peaks = np.maximum(peaks, np.sum([(each.pss, each.rss) for each in now], axis=0))
            time.sleep(0.002)
    assert process.returncode == 0
    return peaks / 1e6


def memory(folder: Path, options: argparse.Namespace) -> None:
    print("Peak memory of all processes together")
    for megabytes, size in ((options.megabytes // 10, 1024), (options.megabytes, 1024), (options.megabytes, 1 << 22)):
        path = write(folder / "long.cs16", megabytes << 20, options)
        for name, crew in CREWS.items():
            pss, rss = peak_memory([*RUN, path, "--size", str(size), "--out", folder / "long.npy", "--quiet", *crew])
            print(f"  {megabytes:5} MiB  N = {size:<8} {name:<30} PSS {pss:4.0f} MB  sum of RSS {rss:4.0f} MB")
        path.unlink()


def main() -> None:
    parts = {part.__name__: part for part in (file, frame, start, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)} (default: all)")
    parser.add_argument("--recording", help="raw cs16 samples, which the files repeat (default: the demo's band)")
    parser.add_argument("--megabytes", type=int, default=2048, help="of the long file")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    with sdrfft.SpectrumBlock() as block:
        print(f"kernel {block.stats['kernel']}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.parts or parts:
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()
