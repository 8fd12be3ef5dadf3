"""Errors and warnings. Each message is one line that names the cause and the cure."""

import shlex
import sys
import warnings
from importlib import import_module
from types import ModuleType


class SdrfftError(Exception):
    """A failure that the user can act on. The command line prints it and exits with 1."""


class UsageError(SdrfftError, ValueError):
    """A setting or an argument that cannot work. The command line prints it and exits with 2."""


class SdrfftWarning(UserWarning):
    """Something the user should know, though the run goes on."""


def warn(message: str) -> None:
    warnings.warn(message, SdrfftWarning, stacklevel=3)


def printable(text: object) -> str:
    """One line that is safe for a terminal or a picture: controls, and bytes that are not UTF-8, are escaped."""
    return "".join(char if char.isprintable() else " " if char.isspace() else _escaped(char) for char in str(text))


def _escaped(char: str) -> str:
    return f"\\x{ord(char) & 0xFF:02x}" if "\udc80" <= char <= "\udcff" else ascii(char)[1:-1]


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that an extra brings, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        # pip finds sdrfft installed, from wherever it came, and fetches only what the extra adds.
        command = shlex.join([sys.executable, "-m", "pip", "install", f"sdrfft[{extra}]"])
        raise SdrfftError(f"{purpose} needs the '{extra}' extra ({error}): run  {command}") from None
