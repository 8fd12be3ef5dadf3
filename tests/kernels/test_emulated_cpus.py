"""The NEON kernel and the choice of kernel on older x86 CPUs, under QEMU. The AVX-512 kernel, on SIMDe."""

import os
import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest

from sdrfft import Plan
from sdrfft.kernels.base import Grouping, Levels
from sdrfft.kernels.choose import available_kernels, make_transformer
from sdrfft.spectrum.windows import make_window
from sdrfft.transform.job import TALLY, Job
from sdrfft.transform.plan import root_of
from sdrfft.transform.scaled import SCALE
from tests.inputs import corners
from tests.kernels.cases import assert_same_levels, at_working_width, measure
from tests.kernels.standalone import build_driver, build_emulated_avx512, driver_input
from tests.support import need

PLANS = [
    Plan(64),
    Plan(512),
    Plan(1024),
    Plan(1024, split=()),
    Plan(2048, split=(4, 4)),
    Plan(360, 3, decimation="dif"),
]


def test_arm_kernels_equal_the_model(tmp_path):
    need(shutil.which("aarch64-linux-gnu-gcc"), "gcc-aarch64-linux-gnu and libc6-dev-arm64-cross")
    command = [need(shutil.which("qemu-aarch64"), "qemu-user"), build_driver("aarch64", tmp_path)]
    check_units(command, [f"{name}_{precision}" for name in ("neon", "portable") for precision in (16, 24, 32)])


@pytest.mark.skipif(available_kernels()[0] != "avx2", reason="for a CPU that has AVX2, and cannot run AVX-512 itself")
def test_avx512_kernels_equal_the_model(tmp_path):
    need(os.path.exists("/usr/include/simde"), "libsimde-dev")
    check_units([build_emulated_avx512(tmp_path)], ["avx512_16", "avx512_24", "avx512_32", "avx512_vnni_16"])


def check_units(command, units):
    assert subprocess.run(command, check=True, capture_output=True, text=True).stdout.split() == units
    for plan in PLANS:
        for unit in units:
            check_unit([*command, *unit.rsplit("_", 1)], plan, int(unit[-2:]))


def check_unit(command, plan, precision):
    size, frames = plan.size, corners(plan.size)
    job = Job(plan, size, make_window("hann", size), precision)
    plan = job.at(precision).plan
    words = at_working_width(plan, frames)
    for part in (frames, frames[-11:-9]):  # all together, then the weak frames alone
        samples, grouping = part.reshape(-1, 2), Grouping(len(part), len(part), None)
        sections, rows = driver_input(job, samples, grouping.runs, words), len(grouping.runs)
        output = subprocess.run(command, input=sections, check=True, capture_output=True).stdout
        levels = np.frombuffer(output, [("power", "f8", (rows, size)), ("tally", TALLY, (rows,))], 1)
        expected = measure(job, precision, "numpy", samples, grouping)
        assert_same_levels(Levels(levels["power"][0], levels["tally"][0]), expected, str(command))
    layout = [("words", "i8", (len(words), size, 2)), ("scale", SCALE, len(words))]
    (got,) = np.frombuffer(output, layout, offset=levels.nbytes)
    model = make_transformer(plan, "numpy").transform(root_of(plan), words)
    np.testing.assert_array_equal(got["words"], model.words)
    np.testing.assert_array_equal(got["scale"]["exponent"], model.scale["exponent"])


SCRIPT = """
import numpy, sdrfft
for precision in (16, 24, 32):
    block = sdrfft.SpectrumBlock(precision=precision)
    print(block.stats["kernel"], round(float(block.push(numpy.full(16384, 0.1j)).power_db[0, 512]), 2))
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="emulates this Python on older x86 CPUs")
@pytest.mark.parametrize(("cpu", "kernel"), [("Nehalem", "portable"), ("SandyBridge", "portable"), ("Haswell", "avx2")])
def test_an_older_x86_gets_a_kernel_that_it_can_run(cpu, kernel):
    qemu = need(shutil.which("qemu-x86_64"), "qemu-user")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("OPENBLAS", "SDRFFT"))}
    command = [qemu, "-cpu", cpu, sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [kernel, "-20.0"] * 3, done.stderr
