"""Builds `driver.c` with the kernels for some CPU, and runs it under QEMU."""

import runpy
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from sdrfft.kernels.description import describe
from sdrfft.kernels.tables import Tables

C = Path(__file__).parents[2] / "sdrfft/kernels/c"
RECIPE = runpy.run_path(str(C / "recipe.py"))


def build_driver(machine, folder):
    compiler, units = f"{machine}-linux-gnu-gcc", RECIPE["units"](machine)

    def compile_unit(name):
        source, flags = units[name]
        subprocess.run([compiler, "-Wall", "-Werror", *flags, "-c", C / source, "-o", folder / name], check=True)
        return folder / name

    with ThreadPoolExecutor(2) as pool:
        objects = list(pool.map(compile_unit, units))
    sources = [Path(__file__).with_name("driver.c"), *(C / name for name in RECIPE["COMMON"])]
    command = [compiler, *RECIPE["FLAGS"], "-static", "-I", C, *sources, *objects, "-lm", "-o", folder / "driver"]
    subprocess.run(command, check=True)
    return folder / "driver"


def driver_input(job, samples, runs, words):
    """Without the job's window, the transforms are of words alone."""
    plan = job.at(job.precision).plan
    arrays = [*describe(plan, job, Tables()), samples, runs, *describe(plan, None, Tables()), words]
    sections = [b"" if array is None else array.tobytes() for array in arrays]
    return b"".join(np.int64(len(section)).tobytes() + section for section in sections)
