"""Changes of frequency and gain in mid-stream, with no sample from before a change given out after it.

Samples wait in queues, and a command may be held up on a link. So after a command, samples are discarded in two steps:

1. until those that were taken when it was sent have come. The link is then clear, so the radio has the command;
2. until those have come that were taken once the radio had obeyed and settled.
"""

import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import SdrfftError, UsageError, warn
from ..base import Event, Retune, Skipped, SourceOptions, TunerState
from .capabilities import DIRECT_REACH, doubt_frequencies, fit_gain
from .driver import Driver, settle_time


class Tuner:
    """A source, and its own `TunerControl`. Its frequencies are those at the antenna, before any converter."""

    def __init__(self, name: str, driver: Driver, options: SourceOptions) -> None:
        self._name, self._driver, self._offers = name, driver, driver.capabilities
        self._offset = options.converter_offset or 0.0
        self._reach = DIRECT_REACH if options.direct_sampling in ("i", "q") else self._offers.frequencies
        self._sweeping = bool(options.sweep)
        center = options.sweep[0][0] if options.sweep else options.center_freq
        remarks = [remark for span in options.sweep or () for remark in self._doubt("--sweep", *span)]
        remarks += [] if options.center_freq is None else self._doubt("--center", options.center_freq)
        driver.configure(replace(options, center_freq=None if center is None else center + self._offset))
        for remark in remarks:
            warn(remark)
        center = None if driver.info.center_freq is None else driver.info.center_freq - self._offset
        self.info = replace(driver.info, center_freq=center, tuner=self)
        self.state = TunerState(center, driver.gain, self._offers.stated, tuple(remarks))
        self._margin = settle_time(options) + driver.burst
        self.retune_seconds = driver.burst / 2 + driver.tune_time + self._margin  # the least that a retune discards
        self._sent = self._obeying = self._fresh = -math.inf  # see `_discard`
        self._lock = threading.Lock()
        self._requests: list[tuple[dict[str, Any], Future[TunerState]]] | None = []  # None once ended

    def _doubt(self, flag: str, *values: float) -> list[str]:
        return doubt_frequencies(self._name, self._offers, self._reach, self._offset, flag, values)

    def request(self, **changes: Any) -> Future[TunerState]:
        if unknown := changes.keys() - {"center_freq", "gain"}:
            raise TypeError(f"a radio can change its center_freq and gain, not its {unknown.pop()}")
        future: Future[TunerState] = Future()
        with self._lock:
            if self._requests is not None:
                self._requests.append((changes, future))
                return future
        future.set_exception(self._ended())
        return future

    def _ended(self) -> SdrfftError:
        return SdrfftError(f"{self._name} is no longer being read: start a new run")

    def _take_requests(self, last: bool = False) -> list[tuple[dict[str, Any], Future[TunerState]]]:
        with self._lock:
            requests, self._requests = self._requests, None if last or self._requests is None else []
        return [request for request in requests or () if request[1].set_running_or_notify_cancel()]

    def _obey(self, changes: dict[str, Any]) -> None:
        """Nothing is changed unless all of it passes the checks."""
        gain, remarks = fit_gain(self._name, self._offers, changes.get("gain"))
        if (center := changes.get("center_freq")) is not None:
            if self._sweeping or not math.isfinite(center):
                raise UsageError("a sweep sets the centre itself" if self._sweeping else f"cannot tune to {center}")
            remarks += self._doubt("--center", center)
        self._commanding()
        if center is not None:
            self.tune(center)
        if "gain" in changes:
            self._driver.set_gain(gain)
            self._commanding()
        self.state = replace(self.state, gain=self._driver.gain, remarks=tuple(remarks))

    def tune(self, center_freq: float) -> Retune:
        """In the thread that iterates, between two events."""
        obtained = self._driver.tune(center_freq + self._offset) - self._offset
        self._commanding()
        self.state = replace(self.state, center_freq=obtained)
        return Retune(center_freq=obtained)

    def _commanding(self) -> None:
        self._sent, self._fresh = time.monotonic(), math.inf
        self._obeying = max(0.0, self._driver.busy_until - self._sent)

    def __iter__(self) -> Iterator[Event]:
        for event in self._driver:
            if isinstance(event, np.ndarray) and len(event) and self._fresh > -math.inf:
                yield from self._discard(event)
            else:
                yield event
            for changes, future in self._take_requests() if self._requests else ():
                before = self._sent
                try:
                    self._obey(changes)
                except Exception as error:
                    future.set_exception(error)
                else:
                    future.set_result(self.state)
                if self._sent != before:  # even a driver that failed may have moved
                    yield Retune(center_freq=self.state.center_freq)

    def _discard(self, samples: np.ndarray) -> Iterator[Event]:
        """`_fresh` is the time from which samples are good: infinite in the first step, and minus that after both."""
        assert self.info.sample_rate
        # The rest of a burst that had begun to arrive says nothing of the link.
        if self._fresh == math.inf and self._driver.taken >= self._sent + self._driver.burst / 2:
            self._fresh = time.monotonic() + self._obeying + self._margin
        good = int(min(len(samples), max(0.0, (self._driver.taken - self._fresh) * self.info.sample_rate)))
        if good < len(samples):
            yield Skipped(len(samples) - good)
        if good:
            self._fresh = -math.inf
            yield samples[-good:]

    def stop(self) -> None:
        self._driver.stop()

    def close(self) -> None:
        for _, future in self._take_requests(last=True):
            future.set_exception(self._ended())
        self._driver.close()
