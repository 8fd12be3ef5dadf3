"""A worker process as a node. One that dies, or is stopped for good, is replaced."""

import time
from collections import deque

from .._errors import SdrfftError
from .base import Notify, Outcome, Task
from .process import Process
from .worker_main import ORDER

MOST_FAILURES = 5  # of one worker within `FAILURE_SECONDS`, or on one batch
FAILURE_SECONDS = 10.0
_STOPPED_CHECKS = 4  # in a row. Checks are counted, and not seconds, which pass while the whole machine is suspended.


class WorkerNode:
    _process: Process
    _unread: bytes

    def __init__(self, name: str, shared: tuple[int, ...], notify: Notify) -> None:
        self.name = name
        self.restarts = 0
        self.last_failure = ""
        self._shared, self._notify = shared, notify
        self._failures: deque[float] = deque(maxlen=MOST_FAILURES)
        self._begin()

    def fileno(self) -> int:
        return self._process.channel.fileno()

    def start(self, tasks: list[Task]) -> None:
        self._tasks += tasks
        self._unsent += b"".join([ORDER.pack(*task) for task in tasks])
        self._send()

    def outcomes(self) -> list[Outcome]:
        try:
            more = self._process.channel.recv(1 << 14)
        except BlockingIOError:
            return []
        except OSError:
            more = b""
        if not more:
            return self._replace()
        self._stopped = 0
        self._send()
        *lines, self._unread = (self._unread + more).split(b"\n")
        return [
            Outcome(self._tasks.popleft(), False, SdrfftError(line.decode("unicode_escape")) if line else None)
            for line in lines
        ]

    def check(self) -> None:
        """Call this now and then. It kills a worker that stays stopped with work in hand."""
        self._stopped = self._stopped + 1 if self._tasks and self._process.is_stopped() else 0
        if self._stopped >= _STOPPED_CHECKS:
            self.kill()

    def forget(self) -> None:
        self._process.end()
        self._begin()

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self._process.end()

    def _begin(self) -> None:
        self._tasks: deque[Task] = deque()
        self._unsent = self._unread = b""
        self._stopped = 0
        try:
            self._process = Process(self.name, self._shared)
        except OSError as error:
            raise SdrfftError(f"cannot start {self.name} ({error.strerror}): use fewer workers, or 0") from None

    def _send(self) -> None:
        if self._unsent:
            self._unsent = self._unsent[self._process.send(self._unsent) :]

    def _replace(self) -> list[Outcome]:
        cause = self._process.end()
        self.last_failure = "stopped, and not resumed" if self._stopped >= _STOPPED_CHECKS else cause
        self._failures.append(time.monotonic())
        if len(self._failures) == MOST_FAILURES and self._failures[-1] - self._failures[0] < FAILURE_SECONDS:
            raise self.keeps_dying()
        lost = [Outcome(task, lost=True) for task in self._tasks]
        self._begin()
        self.restarts += 1
        self._notify(f"{self.name} was lost ({self.last_failure}): a new process redoes its work")
        return lost

    def keeps_dying(self) -> SdrfftError:
        return SdrfftError(
            f"{self.name} keeps dying ({self.last_failure}): "
            "see whether memory is short or something kills it, or use 0 workers"
        )
