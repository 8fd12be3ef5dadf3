"""Builds `driver.c` with the kernels for a CPU that is only emulated."""

import runpy
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from sdrfft.kernels.description import describe
from sdrfft.kernels.tables import Tables

HERE = Path(__file__).parent
C = HERE.parents[1] / "sdrfft/kernels/c"
RECIPE = runpy.run_path(str(C / "recipe.py"))


def build_driver(machine, folder):
    compiler = f"{machine}-linux-gnu-gcc"
    units = RECIPE["units"](machine, compiler)
    return _build(compiler, folder, {name: units[name] for name in units if "zoom" not in name}, C / "units.c")


def build_emulated_avx512(folder):
    """The AVX-512 units alone, on SIMDe, for a CPU with AVX2."""
    units = {}
    for name, (source, flags) in RECIPE["units"]("x86_64", "gcc").items():
        if name.startswith("avx512"):
            emulation = ["-mavx2", "-I", HERE / "avx512_on_avx2", "-Og", "-w", *["-DEMULATE_VNNI"] * ("vnni" in name)]
            units[name] = source, [flag for flag in flags if not flag.startswith("-mavx512")] + emulation
    (listing := folder / "units.c").write_text(
        f'#include "program.h"\nextern const Unit {", ".join(units)};\n'
        "int usable_units(const Unit **units) { int count = 0; "
        + "".join(f"units[count++] = &{name}; " for name in units)
        + "return count; }\n"
    )
    return _build("gcc", folder, units, listing)


def _build(compiler, folder, units, listing):
    def compile_unit(name):
        source, flags = units[name]
        subprocess.run([compiler, "-Wall", "-Werror", *flags, "-c", C / source, "-o", folder / name], check=True)
        return folder / name

    with ThreadPoolExecutor(2) as pool:
        objects = list(pool.map(compile_unit, units))
    sources = [HERE / "driver.c", listing, C / "program.c", C / "team/team.c"]
    command = [compiler, *RECIPE["FLAGS"], "-static", "-I", C, *sources, *objects, "-lm", "-o", folder / "driver"]
    subprocess.run(command, check=True)
    return folder / "driver"


def driver_input(job, samples, runs, words):
    """Without the job's window, the transforms are of words alone."""
    plan = job.at(job.precision).plan
    arrays = [*describe(plan, job, Tables()), samples, runs, *describe(plan, None, Tables()), words]
    sections = [b"" if array is None else array.tobytes() for array in arrays]
    return b"".join(np.int64(len(section)).tobytes() + section for section in sections)
