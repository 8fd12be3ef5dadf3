"""Count the emulated Cortex-M0+ cycles of the firmware's FFT: block scaling, natural order, bit-equal to the model.

The code is what mpy-cross emits, run on rp2040py's core. One native call does the whole transform, so only the
interpreter's work around that call is left out. Counts depend on the signal, and on nothing else.
"""

import argparse
import sys
from array import array
from pathlib import Path

import mpy_cross
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import sdrfft
from sdrfft.transform.stimuli import stimulus
from tests.firmware.native import CountingCore, Firmware, Thumb

CMSIS_DSP_Q15 = 313_518  # with its reordering left out, from cmsis_cycles.py
SIGNALS = [("noise", -50), ("noise", -15), ("noise", 0), ("tone", -1), ("impulse", -6), ("corners", 0)]


def count_cycles(size: int, frame: np.ndarray) -> int:
    core = CountingCore()
    fft = Firmware(Thumb(mpy_cross.mpy_cross, core)).fft.FFT(size)
    exponent = fft.transform(array("h", frame.ravel()))
    expected = sdrfft.fft(frame.astype(np.int16))
    if exponent != expected.exponent or list(fft.mantissa) != expected.mantissa.ravel().tolist():
        sys.exit("the firmware and the model disagree")
    return core.cycles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1024)
    size = parser.parse_args().size
    print(f"| {size} points | cycles | ms at 125 MHz |\n|---|---|---|")
    worst = 0
    for name, level in SIGNALS:
        cycles = count_cycles(size, stimulus(name, size, 16, level, seed=1))
        print(f"| {name} at {level} dBFS | {cycles:,} | {cycles / 125e3:.2f} |")
        worst = max(worst, cycles)
    if size == 1024:
        print(
            f"\nThe slowest takes {worst / CMSIS_DSP_Q15:.0%} of the {CMSIS_DSP_Q15:,} cycles of CMSIS-DSP's q15 FFT."
        )
        return int(worst >= CMSIS_DSP_Q15)
    return 0


if __name__ == "__main__":
    sys.exit(main())
