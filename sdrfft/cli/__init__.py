"""The command line. Each command is a module with `configure(parser)` and `execute(args) -> int`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from .._errors import SdrfftError, UsageError

COMMANDS = {
    "run": "turn a recording or a live source into spectra",
    "demo": "run a synthetic band through workers and the feed, with no radio",
    "view": "show a feed as a live waterfall in the browser",
    "info": "describe a recording",
    "plan": "show a transform's tree and costs, draw it, or write test vectors",
    "bench": "measure this machine's speed beside other FFT libraries",
    "board": "find, install and check RP2040 boards",
    "grc": "install the GNU Radio Companion blocks",
    "keys": "make CURVE keys for the feed",
}


def main(argv: Sequence[str] | None = None) -> int:
    name, *rest = sys.argv[1:] if argv is None else argv
    command = import_module(f".{name}", __name__)
    parser = argparse.ArgumentParser(prog=f"sdrfft {name}", description=COMMANDS[name])
    command.configure(parser)
    try:
        return command.execute(parser.parse_args(rest))
    except SdrfftError as error:
        print(f"sdrfft: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
