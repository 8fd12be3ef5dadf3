"""Helpers that all tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SDRFFT = [sys.executable, "-m", "sdrfft"]


def need(found, package):
    """A missing tool fails its test in CI, and skips it elsewhere."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {package}")
    return found


def capture(name):
    """The path of a real recording."""
    return Path(need(os.environ.get("SDRFFT_CAPTURES"), "the recordings: set SDRFFT_CAPTURES to their folder")) / name


def cli(*args, **options):
    """Run the command line to its end, in a process of its own."""
    options = {"capture_output": True, "text": True, "timeout": 120, **options}
    return subprocess.run([*SDRFFT, *map(str, args)], **options)
