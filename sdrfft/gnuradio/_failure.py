"""An exception that leaves a Python block's `work` kills its thread, and the flowgraph then waits for ever."""

import sys
import traceback

from .._errors import SdrfftError

DONE = -1  # what `work` returns to end its block, and with it the blocks on either side


def report(name: str, error: Exception) -> None:
    if not isinstance(error, SdrfftError):
        traceback.print_exception(error)
    print(f"{name}: {error}", file=sys.stderr)
