"""`sdrfft bench`: this machine's speed, beside whichever float libraries are installed."""

import argparse
import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._errors import UsageError, printable
from ..bench.job import Case, make_noise
from ..bench.tables import Bench
from ..kernels.choose import choose_kernel
from ..settings import kinds
from ..sources import synthetic
from ..sources.base import SourceOptions
from ..sources.recording import open_recording
from ..spectrum.samples import as_samples
from ..transform.sizes import check_size

SIZES = (256, 1024, 4096, 16384, 65536)
SAMPLES = 1 << 22


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="*",
        metavar="FILE",
        help="recordings, each in its own sample type; FILE:FORMAT names a raw one's (default: the demo's band)",
    )
    parser.add_argument("--format", help="the sample format of raw recordings, such as cu8")
    parser.add_argument("--noise", action="store_true", help="measure on Gaussian noise")
    parser.add_argument("--all", action="store_true", help="measure other sizes, settings and plans, on noise")
    parser.add_argument(
        "--size",
        action="append",
        help="points in a frame; may be repeated (default: 256 to 65536, or 1024 for recordings)",
    )
    parser.add_argument(
        "--precision", choices=("auto", "16", "24", "32"), default="auto", help="sdrfft's (default: auto)"
    )
    parser.add_argument("--rounds", type=int, default=9, help="turns that each contender takes (default: 9)")
    parser.epilog = (
        "Intel IPP (pip install ipp) and FFTW (libfftw3-single3, or pip install pyfftw) need a C compiler. "
        "With SDRFFT_KERNEL=avx2 they are held to AVX2 too."
    )


def execute(args: argparse.Namespace) -> int:
    sizes, kernel = [_size(text) for text in args.size or ()], choose_kernel()
    if args.rounds < 1:
        raise UsageError("the benchmark takes one round or more")
    if args.recordings and (args.noise or args.all):
        raise UsageError(f"--{'noise' if args.noise else 'all'} measures on noise: leave it out, or the recordings")
    if args.format and not args.recordings:
        raise UsageError("--format describes a recording: name one, or leave it out")
    if args.all and sizes:
        raise UsageError("--all has sizes of its own: leave --size out")
    recordings = [_read(name, args.format) for name in args.recordings]
    bench = Bench(args.precision, args.rounds, SAMPLES >> 4 * (kernel == "numpy"), avx2_only=kernel == "avx2")
    print(f"{_cpu()}, one core, {kernel} kernel, precision {args.precision}")
    print("Hann window, FFT, power, mean of 16 frames, dB; each checked against float64")
    print("Median millions of samples a second, and in brackets how many times as fast sdrfft is.")
    print("The range is from a spectrum's strongest bin to its weakest. 'at 32' is the share of spectra at 32 bits.\n")
    for line in _lines(bench, args, sizes, recordings):
        print(line, flush=True)
    if (speed := bench.speed_at_1024) and not args.all and len(recordings) < 2:
        print(f"\nOne core of this machine sustains {speed / 1e6:.0f} MS/s at N = 1024, reading and output aside.")
    return 0


def _lines(
    bench: Bench, args: argparse.Namespace, sizes: list[int], recordings: list[tuple[str, Case]]
) -> Iterator[str]:
    if args.all:
        yield from bench.sizes_and_settings(make_noise(SAMPLES))
    elif not recordings:
        samples, name = (make_noise(SAMPLES), "noise") if args.noise else (synthetic.synthesise(), "demo band")
        yield from bench.against_peers(f"{name}, N", {str(size): Case(samples, size) for size in sizes or SIZES})
    for size in (sizes or [1024]) if recordings else ():
        cases = {name: replace(case, size=size) for name, case in recordings}
        yield from bench.against_peers(f"N = {size}", cases, mean=True)


def _size(text: str) -> int:
    try:
        size = kinds.SIZE.parse(text)
    except ValueError:
        size = 0
    if not 16 <= size <= 1 << 20:
        raise UsageError(f"the benchmark takes sizes from 16 to 1048576, not {text!r}")
    return check_size(size)


def _read(name: str, default_format: str | None) -> tuple[str, Case]:
    """Its first samples, and what to call it."""
    path, _, own_format = (name, "", "") if os.path.exists(name) or ":" not in name else name.rpartition(":")
    recording = open_recording(path, SourceOptions(format=own_format or default_format))
    info = recording.info
    samples = np.asarray(as_samples(recording.read(0, SAMPLES), info.real, info.bits))
    if not len(samples) or not np.isfinite(samples).all():
        raise UsageError(f"{path} has no samples, or some that are NaN or infinite: check its format")
    return printable(path if len(path) < 24 else Path(path).name), Case(samples, 0, bits=info.bits)


def _cpu() -> str:
    with suppress(OSError, KeyError):
        lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
        facts = {key.strip(): value.strip() for key, _, value in lines}
        return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    return platform.processor() or platform.machine()
