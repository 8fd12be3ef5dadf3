"""The emulated board: the real firmware, on Unix MicroPython, behind a pseudo-terminal."""

import os
import platform
import subprocess
import sys
from importlib.util import find_spec

from .._errors import SdrfftError, import_extra
from .ports import firmware_folder

SERVE = "import sdrfft_pico.node; sdrfft_pico.node.serve()"


def micropython_command(code: str) -> list[str]:
    """The command that runs `code` on MicroPython, with the firmware to import and a heap like the Pico's."""
    if os.name != "posix" or platform.machine() != "x86_64":
        raise SdrfftError(
            "the emulated board needs Linux on x86-64, for MicroPython's viper compiler: use a real board"
        )
    if not find_spec("micropython_unix"):
        import_extra("micropython_unix", "emulator", "the emulated board")
    start = f"import sys; sys.path[:] = [{str(firmware_folder())!r}]\n"
    return [sys.executable, "-P", "-m", "micropython_unix", "-X", "heapsize=230k", "-c", start + code]


class Emulator:
    """MicroPython holds the far end of `port`. It ends by itself once nobody has that port open."""

    def __init__(self, code: str = SERVE) -> None:
        command = micropython_command(code)
        import tty

        far, self._near = os.openpty()
        try:
            tty.setraw(self._near)
            self.port = os.ttyname(self._near)
            # In a session of its own, it outlives the Ctrl-C that asks the run to finish its frames.
            self.process = subprocess.Popen(command, stdin=far, stdout=far, stderr=far, start_new_session=True)
        except BaseException:
            os.close(self._near)
            raise
        finally:
            os.close(far)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        if self._near >= 0:
            os.close(self._near)
            self._near = -1
