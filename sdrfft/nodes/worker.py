"""A worker process, as this one sees it. One that dies, or is stopped for good, is replaced."""

import time
from collections import deque

from .._errors import SdrfftError
from .messages import Reply
from .process import Process
from .scheduler import Notify

MOST_FAILURES = 5  # of one worker within `FAILURE_SECONDS`, or on one task
FAILURE_SECONDS = 10.0
_STOPPED_CHECKS = 4  # in a row. Checks are counted, and not seconds, which pass while the whole machine is suspended.


class Worker:
    process: Process
    _unsent: bytes
    _unread: bytes

    def __init__(self, rank: int, shared: tuple[int, ...], notify: Notify) -> None:
        self.name = f"worker{rank}"
        self.restarts = 0
        self._rank, self._shared, self._notify = rank, shared, notify
        self._last_failure = ""
        self._failures: deque[float] = deque(maxlen=MOST_FAILURES)
        self._start()

    def fileno(self) -> int:
        return self.process.channel.fileno()

    def send(self, message: bytes = b"") -> None:
        """It never waits. What the channel does not take goes with a later call."""
        self._unsent += message
        if self._unsent:
            self._unsent = self._unsent[self.process.send(self._unsent) :]

    def receive(self) -> list[Reply] | None:
        """The new replies, once the channel is readable. None says that a new process has taken the old one's place."""
        try:
            more = self.process.channel.recv(1 << 14)
        except OSError:
            more = b""
        if not more:
            self._replace()
            return None
        self._stopped = 0
        self.send()
        *lines, self._unread = (self._unread + more).split(b"\n")
        return list(map(Reply.decode, lines))

    def check(self, busy: bool) -> None:
        """Call this now and then. It kills a worker that stays stopped with work in hand."""
        self.send()
        self._stopped = self._stopped + 1 if busy and self.process.is_stopped() else 0
        if self._stopped >= _STOPPED_CHECKS:
            self.process.kill()

    def restart(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self.process.end()

    def keeps_dying(self) -> SdrfftError:
        return SdrfftError(
            f"{self.name} keeps dying ({self._last_failure}): "
            "see whether memory is short or something kills it, or use 0 workers"
        )

    def _start(self) -> None:
        self._unsent = self._unread = b""
        self._stopped = 0
        try:
            self.process = Process(self.name, self._rank, self._shared)
        except OSError as error:
            raise SdrfftError(f"cannot start {self.name} ({error.strerror}): use fewer workers, or 0") from None

    def _replace(self) -> None:
        cause = self.process.end()
        self._last_failure = "stopped, and not resumed" if self._stopped >= _STOPPED_CHECKS else cause
        self._failures.append(time.monotonic())
        if len(self._failures) == MOST_FAILURES and self._failures[-1] - self._failures[0] < FAILURE_SECONDS:
            raise self.keeps_dying()
        self._start()
        self.restarts += 1
        self._notify(f"{self.name} was lost ({self._last_failure}): a new process redoes its work")
