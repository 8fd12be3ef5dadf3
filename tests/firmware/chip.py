"""The whole emulated chip, booted from the stock Pico image that SDRFFT_PICO_UF2 names, with a signal on its ADC."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import mpy_cross
import numpy as np
import serial

from sdrfft.board.ports import firmware_folder
from tests.support import ROOT, need

IMAGE = os.environ.get("SDRFFT_PICO_UF2")
SLOW = 900  # seconds: the emulator runs some 30 times slower than the chip


@contextlib.contextmanager
def chip(codes=(2048,), installed=False):
    """The port of a Pico. Its input steps through `codes` in a loop, at 500 kS/s by the emulated clock.

    With `installed` its flash holds the firmware, compiled by mpy-cross. That saves minutes of copying and compiling.
    """
    need(IMAGE and Path(IMAGE).exists(), "a MicroPython image for the Pico: set SDRFFT_PICO_UF2")
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/codes.npy", np.ravel(codes))
        command = [sys.executable, "-um", __name__, f"{folder}/codes.npy"]
        if installed:
            command += ["--littlefs", _file_system(Path(folder))]
        with subprocess.Popen(command, text=True, cwd=ROOT, **pipes) as process:
            try:
                port = next(found[1] for line in process.stdout if (found := re.search(r"listening on (\S+)", line)))
                reach_the_repl(port)
                yield port
            finally:
                process.kill()


def _file_system(folder):
    import littlefs

    flash = littlefs.LittleFS(block_size=4096, block_count=352, prog_size=256, disk_version=0x20000)
    flash.makedirs("lib/sdrfft_pico")
    for path in (firmware_folder() / "sdrfft_pico").glob("*.py"):
        subprocess.run([mpy_cross.mpy_cross, "-march=armv6m", "-o", folder / "out.mpy", path], check=True)
        with flash.open(f"lib/sdrfft_pico/{path.stem}.mpy", "wb") as file:
            file.write((folder / "out.mpy").read_bytes())
    flash.unmount()
    (folder / "flash.img").write_bytes(flash.context.buffer)
    return folder / "flash.img"


def reach_the_repl(port):
    """As an owner would, with any terminal."""
    with serial.Serial(port, timeout=3) as console:
        for _ in range(SLOW // 3):
            console.write(b"\x03")
            if console.read_until(b">>> ").endswith(b">>> "):
                return
    raise TimeoutError("Ctrl-C did not reach the REPL")


def mpremote(port, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", port, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=SLOW)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def main():
    from rp2040py import cli
    from rp2040py.peripherals.adc import RPADC

    codes, first, last = np.load(sys.argv[1]).tolist(), 0, -np.inf

    def convert(adc):
        """The loop starts again whenever the ADC has been stopped. Pins other than GP26 read their number."""
        nonlocal first, last
        now = adc.rp2040.clock.nanos
        if now - last > 1.5e6:
            first = now
        last, pin = now, 26 + adc.current_channel
        adc.complete_adc_read(codes[round((now - first) / 2000) % len(codes)] if pin == 26 else pin, False)

    RPADC._on_sample_alarm = convert
    sys.argv[1:2] = ["micropython", "--image", IMAGE, "--pty"]
    cli.main()


if __name__ == "__main__":
    main()
