"""Running things under the system's Python, which owns GNU Radio and NumPy 1."""

import functools
import os
import subprocess
from pathlib import Path

from tests.support import ROOT, need

PYTHON = "/usr/bin/python3"


@functools.cache
def _found():
    return Path(PYTHON).exists() and not subprocess.run([PYTHON, "-c", "import gnuradio.gr"]).returncode


def environment(home):
    """The checkout and `home` on the path, no display, and GNU Radio's own files kept in `home`."""
    need(_found(), "gnuradio")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "GRC_"))}
    return {**kept, "PYTHONPATH": f"{ROOT}:{home}", "HOME": str(home), "QT_QPA_PLATFORM": "offscreen"}


def run(home, *arguments, **variables):
    """Run the system's Python to a successful end."""
    command = [PYTHON, *map(str, arguments)]
    options = {"env": environment(home) | variables, "cwd": home, "capture_output": True, "text": True, "timeout": 60}
    result = subprocess.run(command, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result
