"""Serial ports: which ones are boards, and why one does not open."""

import errno
import os
from pathlib import Path

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from .._errors import SdrfftError

EMULATED = "emulated"
USB_ID = (0x2E8A, 0x0005)  # an RP2040 that runs MicroPython


def firmware_folder() -> Path:
    """A wheel carries the firmware inside the package. A clone has it beside the package."""
    package = Path(__file__).parents[1]
    return package / "firmware" if (package / "firmware").is_dir() else package.parent / "firmware"


def find_boards() -> list[ListPortInfo]:
    return sorted(port for port in comports() if (port.vid, port.pid) == USB_ID)


def serial_number_of(port: str) -> str | None:
    return next((found.serial_number for found in find_boards() if found.device == os.path.realpath(port)), None)


def port_of(serial_number: str | None) -> str | None:
    """Where a board is now: plugged in again, it may get another name."""
    return next((found.device for found in find_boards() if found.serial_number == serial_number), None)


def open_port(port: str) -> serial.Serial:
    try:
        return serial.Serial(port, 115200, exclusive=True)  # USB ignores the baud rate
    except (OSError, ValueError) as error:
        raise SdrfftError(_why_not(port, error)) from None


def _why_not(port: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows the cause is only in the text, and a port that is in use denies access.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{port} is busy: close the program that has it open (mpremote, Thonny, another sdrfft run)"
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open {port}: join the group that owns it (often dialout or uucp), and log in again"
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"there is no port {port}: plug the board in and see  sdrfft board list,  or use '{EMULATED}'"
    return f"{port} does not open as a serial port ({error}): see  sdrfft board list"
