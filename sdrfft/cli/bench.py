"""`sdrfft bench`: this machine's speed, beside whichever float libraries are installed."""

import argparse
import platform
from contextlib import suppress
from pathlib import Path

from .._errors import UsageError
from ..bench.job import AVERAGE, Contender, check, make_noise, race
from ..bench.peers import find_peers
from ..chain.block import SpectrumBlock
from ..kernels.choose import choose_kernel

SIZES = (256, 1024, 4096, 16384, 65536)
SAMPLES = 1 << 22


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--size", type=int, action="append", help="a power of two; may be repeated (default: 256 to 65536)"
    )
    parser.add_argument("--precision", choices=("auto", "16", "32"), default="auto", help="sdrfft's (default: auto)")
    parser.add_argument("--rounds", type=int, default=9, help="turns that each contender takes (default: 9)")
    parser.epilog = (
        "Intel IPP (pip install ipp) and FFTW (libfftw3-single3, or pip install pyfftw) need a C compiler. "
        "With SDRFFT_KERNEL=avx2 they are held to AVX2 too."
    )


def execute(args: argparse.Namespace) -> int:
    sizes, kernel = args.size or SIZES, choose_kernel()
    if any(size.bit_count() != 1 or not 16 <= size <= 1 << 20 for size in sizes) or args.rounds < 1:
        raise UsageError("the benchmark takes sizes that are powers of two from 16 to 1048576, and one round or more")
    print(f"{_cpu()}, one core, {kernel} kernel, precision {args.precision}")
    print(f"int16 noise, Hann window, FFT, power, mean of {AVERAGE} frames, dB; each checked against float64")
    print("Median millions of samples a second, and in brackets how many times as fast sdrfft is:\n")
    samples = make_noise(max(AVERAGE * max(sizes), SAMPLES >> 4 * (kernel == "numpy")))
    speeds: dict[int, float] = {}
    for size in sizes:
        contenders = {"sdrfft": _own(size, args.precision), **find_peers(size, avx2_only=kernel == "avx2")}
        check(contenders, samples, size)
        best: dict[str, float] = {}
        for name, speed in race(contenders, samples, args.rounds).items():
            library = name.partition("/")[0]
            best[library] = max(speed, best.get(library, 0))
        if not speeds:
            print(f"{'N':>7}{'sdrfft':>9}" + "".join(f"{name:>17}" for name in list(best)[1:]))
        speeds[size] = own = best.pop("sdrfft")
        cells = (f"{speed / 1e6:.0f} ({own / speed:.2f}x)" for speed in best.values())
        print(f"{size:>7}{own / 1e6:>9.0f}" + "".join(f"{cell:>17}" for cell in cells), flush=True)
    size = 1024 if 1024 in speeds else sizes[0]
    print(f"\nOne core of this machine sustains {speeds[size] / 1e6:.0f} MS/s at N = {size}, reading and output aside.")
    return 0


def _own(size: int, precision: str) -> Contender:
    block = SpectrumBlock(size, precision=precision)
    return lambda samples: block.push(samples).power_db


def _cpu() -> str:
    with suppress(OSError, KeyError):
        lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
        facts = {key.strip(): value.strip() for key, _, value in lines}
        return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    return platform.processor() or platform.machine()
