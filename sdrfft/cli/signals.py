"""Ctrl-C, SIGTERM and SIGHUP as a request to finish."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_ECHO_SECONDS = 1.0  # `timeout`, `make` and the like pass on a signal that their process group has had already


@contextmanager
def finishing_on_signals(finish: Callable[[], None]) -> Iterator[None]:
    """The first signal calls `finish`. A later one raises KeyboardInterrupt, for a run that cannot finish."""
    first = math.inf

    def handle(*_: object) -> None:
        nonlocal first
        if first == math.inf:
            first = time.monotonic()
            finish()
        elif time.monotonic() > first + _ECHO_SECONDS:
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup keeps its meaning
        numbers.append(signal.SIGHUP)
    with ExitStack() as stack:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            stack.callback(signal.signal, number, signal.signal(number, handle))
        yield
