"""The command line. Each command is a module with `configure(parser)` and `execute(args) -> int`."""

import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from itertools import pairwise

from .._errors import SdrfftError, SdrfftWarning, UsageError, printable
from .._version import __version__
from .parser import Parser

COMMANDS = {
    "run": "turn a recording or a live source into spectra",
    "demo": "run a synthetic band through workers and the feed, with no radio",
    "view": "show a feed or a recording as a waterfall in the browser",
    "info": "describe a recording, or list what a radio offers",
    "plan": "show a transform's tree and costs, draw it, or write test vectors",
    "bench": "measure this machine's speed beside other FFT libraries",
    "board": "find, install and check RP2040 boards",
    "grc": "install the GNU Radio Companion blocks",
    "keys": "make CURVE keys for the feed",
}


def main(argv: Sequence[str] | None = None) -> int:
    # Nothing here uses BLAS, whose threads are slow to start and spin when idle.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        warnings.simplefilter("always", SdrfftWarning)  # each source of warnings limits its own
        try:
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
            if sys.stdout:
                sys.stdout.flush()
            return status
        except KeyboardInterrupt:
            say("interrupted")
            return 130
        except Exception as error:
            if os.environ.get("SDRFFT_DEBUG"):
                raise
            say(_explain(error))
            _abandon_broken_output()
            return 2 if isinstance(error, UsageError) else 1


def say(message: str) -> None:
    """One line for the user, in place of any progress bar."""
    tell(f"sdrfft: {printable(message)}")


def tell(text: str) -> None:
    """Write to standard error. That it has been closed is no reason to stop a run."""
    lines = "".join(printable(line) + "\n" for line in text.split("\n"))
    with suppress(OSError, AttributeError):
        sys.stderr.write(("\r\033[K" if on_terminal() else "") + lines)
        sys.stderr.flush()


def on_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if not words:
        tell(_overview())
        return 2
    name, *rest = words
    if name in ("-h", "--help", "-V", "--version"):
        print(_overview() if name in ("-h", "--help") else f"sdrfft {__version__}")
        return 0
    if name not in COMMANDS:
        raise UsageError(f"{name!r} is not a command: {_suggestion(name)}")
    _refuse_empty_values(words)
    command = import_module(f".{name}", __name__)
    parser = Parser(prog=f"sdrfft {name}", description=COMMANDS[name])
    command.configure(parser)
    try:
        args = parser.parse_args(rest)
    except SystemExit as done:  # after --help, whose output may yet meet a closed pipe
        return int(done.code or 0)
    return command.execute(args)


def _refuse_empty_values(words: list[str]) -> None:
    """An unset shell variable must not pass for a flag's default, or for the current folder."""
    for before, word in pairwise(words):
        if flag := re.fullmatch(r"(--[\w-]+)=", word or before + "="):
            raise UsageError(f"{flag[1]} is followed by an empty value: give it one, or leave it out")


def _overview() -> str:
    commands = "\n".join(f"  {name:<7}{purpose}" for name, purpose in COMMANDS.items())
    return (
        "usage: sdrfft COMMAND [OPTIONS]\n\nA streaming fixed-point FFT block for software-defined radio.\n\n"
        f"{commands}\n\nStart with  sdrfft demo.  sdrfft COMMAND --help  lists a command's options."
    )


def _suggestion(name: str) -> str:
    from difflib import get_close_matches

    if close := get_close_matches(name, COMMANDS, 1):
        return f"did you mean  sdrfft {close[0]}?"
    if os.path.isfile(name) or "://" in name:
        return f"did you mean  sdrfft run {name}?"
    return f"choose from {', '.join(COMMANDS)}"


def _explain(error: Exception) -> str:
    if isinstance(error, SdrfftError):
        return str(error)
    if isinstance(error, BrokenPipeError):
        return "the output pipe was closed by the program that read it"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory: use a smaller size or fewer workers, or raise the limit"
    return f"internal error ({type(error).__name__}: {error}): run again with SDRFFT_DEBUG=1 for a traceback to report"


def _abandon_broken_output() -> None:
    """Python would flush it again at exit, and complain a second time."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
