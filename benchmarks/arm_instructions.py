"""Counts the AArch64 instructions of the NEON and the portable kernel under QEMU. That says nothing of speed.

Needs gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user. Run it as python -m benchmarks.arm_instructions.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from sdrfft import Plan
from sdrfft.kernels.base import Grouping
from sdrfft.spectrum.windows import make_window
from sdrfft.transform.job import Job
from tests.inputs import noise
from tests.kernels.standalone import build_driver, driver_input

SIZE = 1024


def instructions(driver: Path, kernel: str, precision: int, frames: int) -> int:
    """With one instruction in each translated block, the log has a line for each instruction run."""
    job = Job(Plan(SIZE), SIZE, make_window("hann", SIZE), precision)
    sections = driver_input(job, noise(SIZE, frames=frames), Grouping(frames, frames, None).runs, np.empty(0))
    command = ["qemu-aarch64", "-singlestep", "-d", "exec,nochain", str(driver), kernel, str(precision)]
    return subprocess.run(command, input=sections, check=True, capture_output=True).stderr.count(b"Trace")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        driver = build_driver("aarch64", Path(folder))
        print(f"Instructions for each sample at N = {SIZE}, emulated: 16 frames less 8")
        for precision in (16, 24, 32):
            neon, portable = (
                (instructions(driver, kernel, precision, 16) - instructions(driver, kernel, precision, 8)) / (8 * SIZE)
                for kernel in ("neon", "portable")
            )
            print(f"{precision} bits: NEON {neon:.1f}, portable {portable:.1f}, ratio {neon / portable:.2f}")
