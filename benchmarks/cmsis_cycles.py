"""Count the cycles of CMSIS-DSP's 1024-point q15 FFT, on the emulated core that board_cycles.py uses.

It needs CMSIS-DSP's source, which Arm's Python package cmsisdsp holds,
and Debian's gcc-arm-none-eabi and libnewlib-dev.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from sdrfft.transform.stimuli import stimulus
from tests.firmware.native import RAM, CountingCore

ENTRY = """
#include "arm_const_structs.h"
__attribute__((section(".init"))) void _start(q15_t *samples, int reorder) {
    arm_cfft_q15(&arm_cfft_sR_q15_len1024, samples, 0, reorder);
}
"""
SOURCES = [
    *(f"TransformFunctions/arm_{name}.c" for name in ("cfft_q15", "cfft_radix4_q15", "bitreversal", "bitreversal2")),
    *(f"CommonTables/arm_{name}.c" for name in ("common_tables", "const_structs")),
]
SAMPLES, STACK = RAM + 0x20000, RAM + 0x30000


def build(cmsis: Path) -> bytes:
    """The program, to be loaded at the start of RAM. __GNUC_PYTHON__ selects plain C, with no need of CMSIS-Core."""
    flags = "-O2 -mcpu=cortex-m0plus -mthumb -D__GNUC_PYTHON__ -nostdlib -ffunction-sections -fdata-sections".split()  # noqa: SIM905
    flags += [
        f"-I{cmsis / 'Include'}",
        f"-I{cmsis / 'PrivateInclude'}",
        f"-Wl,--gc-sections,--section-start=.init={RAM:x}",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "entry.c").write_text(ENTRY)
        sources = [cmsis / "Source" / name for name in SOURCES]
        subprocess.run(["arm-none-eabi-gcc", *flags, "entry.c", *sources, "-lgcc"], cwd=folder, check=True)
        subprocess.run(["arm-none-eabi-objcopy", "-Obinary", "a.out"], cwd=folder, check=True)
        return Path(folder, "a.out").read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cmsis", type=Path, help="the folder of CMSIS-DSP")
    program, frame = build(parser.parse_args().cmsis.resolve()), stimulus("noise", 1024, 16, -15, seed=1)
    for reorder, label in enumerate(("with its reordering left out", "in natural order")):
        core = CountingCore()
        core.write(RAM, program)
        core.write(SAMPLES, frame.astype("<i2").tobytes())
        core.call(RAM, [SAMPLES, reorder, *[0] * 11, STACK], STACK)
        print(f"arm_cfft_q15, {label}: {core.cycles:,} cycles")
    result = np.frombuffer(core.read(SAMPLES, 4096), "<i2").reshape(-1, 2) @ [1, 1j]
    if abs(result - np.fft.fft(frame @ [1, 1j]) / 1024).max() > 16:
        sys.exit("its result is not the DFT")


if __name__ == "__main__":
    main()
