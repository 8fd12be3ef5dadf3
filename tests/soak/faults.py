"""What the soak does to a run. Each fault returns once the run has recovered from it."""

import itertools
import random
import signal
import time
from collections import Counter
from contextlib import suppress

import psutil

from tests.soak.audience import PATIENCE

SPARED = "worker0"  # it lives as long as the run, so that a leak in a worker shows
VICTIMS = ("worker1", "worker2")


def child(run, mark):
    """The run's living child with `mark` in its command line, or None."""
    for process in run.children():
        with suppress(psutil.Error):
            if mark in " ".join(process.cmdline()):
                return process
    return None


class Faults:
    def __init__(self, run, steady, visit, seed):
        self._run, self._steady, self._visit = run, steady, visit
        self._random = random.Random(f"faults {seed}")
        self.counts = Counter()
        self.workers_lost = 0

    def __iter__(self):
        """Deals the faults from a shuffled deck, and yields the seconds to leave before the next."""
        deck = [self.worker_killed, self.worker_stopped, self.board_killed, self.all_killed, self.subscriber_left]
        for deal in itertools.count(1):
            for fault in self._random.sample(deck, len(deck)):
                self._inflict(fault)
                yield self._random.uniform(0, 4)
            if deal % 4 == 0:  # seldom, since it is long
                self._inflict(self.board_stopped)

    def worker_killed(self):
        self._harm(signal.SIGKILL, self._random.choice(VICTIMS))

    def worker_stopped(self):
        self._harm(signal.SIGSTOP, self._random.choice(VICTIMS))

    def board_killed(self):
        self._harm(signal.SIGKILL, "board0")

    def board_stopped(self):
        """The host waits out its time-outs, which is long enough for samples to be shed."""
        self._harm(signal.SIGSTOP, "board0")

    def all_killed(self):
        self._harm(signal.SIGKILL, *VICTIMS, "board0")

    def subscriber_left(self):
        self._visit(self._random.randint(1, 100))

    def until(self, what, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline or self._run.poll() is not None:
                raise TimeoutError(f"waited in vain for {what}")
            time.sleep(0.1)

    def until_at_work(self, name):
        before = self._steady.partials.get(name, 0)
        self.until(f"{name} to compute partials", lambda: self._steady.partials.get(name, 0) > before)

    def _inflict(self, fault):
        fault()
        self.counts[fault.__name__.replace("_", " ")] += 1

    def _process_of(self, name):
        return child(self._run, "micropython" if name == "board0" else f"sdrfft {name}")

    def _harm(self, number, *names):
        victims = {name: self._process_of(name) for name in names}
        for process in victims.values():
            process.send_signal(number)
        self.workers_lost += len(victims.keys() & VICTIMS)
        for name, old in victims.items():
            self.until(f"a new {name}", lambda name=name, old=old: self._process_of(name) not in (None, old))
        for name in names:
            self.until_at_work(name)
