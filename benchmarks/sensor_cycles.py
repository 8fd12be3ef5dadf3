"""Count the emulated cycles that the Pico's sensor takes for a frame of 1024 samples. At 500 kS/s it has 256,000.

The first table is of the native code alone, on rp2040py's core. With --chip, which takes some minutes, the rest is
measured on the whole emulated chip, from the image that SDRFFT_PICO_UF2 names, by its own clock at 125 MHz.
"""

import argparse
import json
import sys
from array import array
from pathlib import Path

import mpy_cross
import numpy as np
import serial

sys.path.insert(0, str(Path(__file__).parents[1]))

from sdrfft.board import sensor_model
from sdrfft.board.sensor import Adc, Sensor
from sdrfft.spectrum.windows import make_window
from tests.firmware.cases import adc_signals
from tests.firmware.chip import SLOW, chip, mpremote
from tests.firmware.native import CountingCore, Firmware, Thumb

SIZE = 1024
SIGNALS = adc_signals(SIZE, 1)
WINDOW = make_window("hann", SIZE)
STOPWATCH = """
import sys, time
from sdrfft_pico.sensor import Sensor
from sdrfft_pico.sensor_server import Server
def timed(function, argument):
    start = time.ticks_us()
    function(argument)
    return 125 * time.ticks_diff(time.ticks_us(), start)
server = Server(sys.stdin.buffer, sys.stdout.buffer)
server._counts = bytes(12)
def measure():
    with Sensor() as sensor:
        time.sleep_ms(13)
        one, five = timed(sensor.advance, 1), timed(sensor.advance, 6)
        report = timed(server._report, sensor)
    print('cycles:', [(five - one) // 4, one - (five - one) // 4, report])
"""


def count_native(codes: np.ndarray) -> tuple[int, int]:
    core, table = CountingCore(), sensor_model.window_table(WINDOW)
    integrator = Firmware(Thumb(mpy_cross.mpy_cross, core)).integrator.Integrator(array("h", table), None)
    for _ in range(2):  # the second frame is added to the first, as most are
        core.cycles = 0
        integrator.load(array("H", codes[0]), 0)
        window = core.cycles
        integrator.add()
    cycles = core.cycles
    integrator.finish()
    if list(integrator.power) != list(sensor_model.spectrum(codes.repeat(2, axis=0), table)):
        sys.exit("the firmware and the model disagree")
    return window, cycles


def measure_chip(frames: int) -> None:
    with chip(SIGNALS["sine"], installed=True) as port:
        mpremote(port, "exec", STOPWATCH)
        with serial.Serial(port, timeout=SLOW) as console:  # mpremote cannot take a report's bytes
            console.write(b"measure()\r")
            console.read_until(b"cycles: ")
            frame, batch, report = json.loads(console.readline())
        print("\n| On the whole chip, with the sine | cycles |\n|---|---|")
        print(f"| a frame, with the interpreter | {frame:,} |\n| a batch of frames, beyond those | {batch:,} |")
        print(f"| a report, converted, framed and written to USB | {report:,} |")
        print(f"\n| --average | frames dropped, of {frames} |\n|---|---|")
        with Sensor(port, Adc(), WINDOW, None, timeout=30) as sensor:
            for average in (32, 16, 8, 4):
                used = sum(report.frames for report in sensor.stream(average, frames) if report)
                print(f"| {average} | {frames - used} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chip", action="store_true")
    parser.add_argument("--frames", type=int, default=256, help="in each run on the chip")
    args = parser.parse_args()
    print("| Signal | window | the rest | cycles in all |\n|---|---|---|---|")
    for name, codes in SIGNALS.items():
        window, cycles = count_native(codes)
        print(f"| {name} | {window:,} | {cycles - window:,} | {cycles:,} |")
    if args.chip:
        measure_chip(args.frames)


if __name__ == "__main__":
    main()
