"""Count the emulated Cortex-M0+ cycles of the firmware's FFT, bit-equal to the model, and of its framing.

The code is what mpy-cross emits, run on rp2040py's core. The interpreter's work around native calls is left out: a
transform is one call at 16 bits, and two for each stage at 24. Counts depend on the signal, and on nothing else.
"""

import argparse
import sys
from array import array
from pathlib import Path

import mpy_cross
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import sdrfft
from sdrfft.board import wire
from sdrfft.transform.stimuli import stimulus
from tests.firmware.native import CountingCore, Firmware, Stream, Thumb

CMSIS_DSP_Q15 = 313_518  # with its reordering left out, from cmsis_cycles.py
SIGNALS = [("noise", -50), ("noise", -15), ("noise", 0), ("tone", -1), ("impulse", -6), ("corners", 0)]


def count_cycles(size: int, precision: int, frame: np.ndarray) -> int:
    core = CountingCore()
    fft = Firmware(Thumb(mpy_cross.mpy_cross, core)).fft.FFT(size, precision=precision)
    exponent = fft.transform(array("h", frame.ravel()))
    expected = sdrfft.fft(frame.astype(np.int16), sdrfft.Plan(size, precision=precision))
    if exponent != expected.exponent or list(fft.mantissa) != expected.mantissa.ravel().tolist():
        sys.exit("the firmware and the model disagree")
    return core.cycles


def framing_cycles(module: str) -> tuple[float, float]:
    """For each byte of noise that is received, and that is sent, with the loops of `module`."""
    core, payload = CountingCore(), np.random.default_rng(0).bytes(1024)
    firmware = Firmware(Thumb(mpy_cross.mpy_cross, core))
    for name in ("add_to_crc", "escape", "unescape"):
        setattr(firmware.framing, name, getattr(getattr(firmware, module), name))
    stream = Stream(wire.Frame(wire.PARTIAL, 1, payload).encode())
    line = firmware.framing.Line(stream, stream, len(payload))
    start = core.cycles
    length = line.receive()
    received = core.cycles
    line.begin(wire.PARTIAL, 1, length)
    line.put(line.payload, length)
    line.end()
    if stream.written != stream.unread.getvalue():
        sys.exit("the firmware's frame is not the host's")
    return (received - start) / length, (core.cycles - received) / length


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1024)
    size = parser.parse_args().size
    print(f"| {size} points | cycles at 16 bits | cycles at 24 bits |\n|---|---|---|")
    worst = 0
    for name, level in SIGNALS:
        narrow, wide = (count_cycles(size, bits, stimulus(name, size, 16, level, seed=1)) for bits in (16, 24))
        print(f"| {name} at {level} dBFS | {narrow:,} | {wide:,} |")
        worst = max(worst, narrow)
    print("\n| Framing | cycles a byte in | cycles a byte out |\n|---|---|---|")
    for module in ("framing_viper", "framing_thumb"):
        print("| {} | {:.0f} | {:.0f} |".format(module, *framing_cycles(module)))
    if size == 1024:
        print(
            f"\nAt 16 bits the slowest takes {worst / CMSIS_DSP_Q15:.0%} of the {CMSIS_DSP_Q15:,} cycles of CMSIS-DSP."
        )
        return int(worst >= CMSIS_DSP_Q15)
    return 0


if __name__ == "__main__":
    sys.exit(main())
