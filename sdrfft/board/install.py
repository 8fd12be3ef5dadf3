"""Copying the firmware to a board. It goes to lib/sdrfft_pico, and no other file on the board is touched."""

import subprocess
import sys

from .._errors import SdrfftError, UsageError, import_extra
from .link import Link
from .ports import EMULATED, firmware_folder


def install(port: str) -> None:
    if port == EMULATED:
        raise UsageError("the emulated board runs this sdrfft's firmware already: try  sdrfft board check emulated")
    import_extra("mpremote", "board", "installing the firmware")
    link = Link(port, port)
    try:
        link.interrupt()  # a port that is no board gets our message, not mpremote's traceback
    finally:
        link.close(quit=False)
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", "mip", "install", "package.json"]
    try:
        done = subprocess.run(
            command, cwd=firmware_folder(), stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600
        )
    except subprocess.TimeoutExpired:
        raise SdrfftError(f"the board on {port} stopped answering during the copy: reset it, and try again") from None
    if done.returncode:
        cause = (done.stderr.strip() or done.stdout.strip() or "mpremote failed").splitlines()[-1]
        raise SdrfftError(f"the firmware was not copied to {port} ({cause}): free 200 kB on it, and try again")
