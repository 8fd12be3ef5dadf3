"""A live source's samples, held against the clock: the one way to see a loss that the source does not report.

The lag is how much later samples arrive than their count says they should. A delay raises it for a while, until the
backlog has come. A loss raises it for good, and a wrong rate makes it grow. A crystal's error moves it very slowly.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .._errors import warn
from .._units import format_frequency
from .base import Event, Missed, Retune, Skipped

_DRIFT = 1e-3  # the largest error of a crystal
_WINDOW = 0.5  # seconds: samples come in bursts, so only the least lag in this long says anything
_LEAST = 0.02  # seconds: a smaller lag is jitter
_STEADY = 0.02  # seconds a second: a lag that changes faster is growing, or catching up
_PROOF = 0.15  # a steady lag is a loss once its size times its age reaches this, so small ones must last longer
_PATIENCE = 3.0  # seconds for which a lag must grow, or samples must run ahead
_WARN_EVERY = 60.0  # seconds


def estimate_gap(last_heard: float, sample_rate: float | None, arrived: int) -> Missed:
    """What a source with no index lost between `last_heard`, on the monotonic clock, and `arrived` new samples."""
    return Missed(max(1, round((time.monotonic() - last_heard) * (sample_rate or 0.0)) - arrived))


class Pace:
    """`stamped` says whether the source counts its own losses by time stamps just now."""

    def __init__(
        self,
        name: str,
        sample_rate: float | None,
        stamped: Callable[[], bool] = lambda: False,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self._name, self._rate, self._stamped, self._now = name, sample_rate, stamped, now
        self._warned = -math.inf
        self._warned_of_rate = False
        self._restart()

    def _restart(self) -> None:
        self.taken = math.inf  # the latest that the next sample can have been taken, on the monotonic clock
        self._opened = math.inf  # the first arrival of this window
        self._least = math.inf  # the least lag in this window
        self._ahead = 0.0  # how far the samples have run ahead in it
        self._lags: list[tuple[float, float]] = []  # when each window began, and its least lag, since one had none
        self._leads: list[tuple[float, float]] = []  # the same for running ahead

    def follow(self, events: Iterable[Event]) -> Iterator[Event]:
        """`events`, with a `Missed` and a new time wherever a lag has lasted."""
        for event in events:
            if isinstance(event, Retune) and (event.time is not None or event.sample_rate):
                self._rate = event.sample_rate or self._rate
                self._restart()
            elif self._rate and isinstance(event, Missed):
                self.taken += event.count / self._rate
                self._lags.clear()
                self._least = -math.inf  # the source has explained the lag so far
            elif self._rate and isinstance(event, Skipped):
                yield from self._arrived(event.count, self._rate)
            elif self._rate and isinstance(event, np.ndarray) and len(event):
                yield from self._arrived(len(event), self._rate)
            yield event

    def _arrived(self, count: int, rate: float) -> list[Event]:
        now = self._now()
        events: list[Event] = []
        if self._opened == math.inf:
            self.taken, self._opened = now - count / rate, now
        elif now - self._opened >= _WINDOW:
            if lost := self._close_window(now, rate):
                self.taken += lost
                if not self._stamped():
                    events = [Missed(round(lost * rate)), Retune(time=time.time() - (now - self.taken))]
            self._opened, self._least, self._ahead = now, math.inf, 0.0
        self.taken += count / rate * (1 + _DRIFT)
        self._ahead += max(0.0, self.taken - now)
        self.taken = min(self.taken, now)
        self._least = min(self._least, now - self.taken)
        return events

    def _close_window(self, now: float, rate: float) -> float:
        """The seconds of samples that are now known to be lost."""
        self._leads = [*self._leads, (self._opened, self._ahead)] if self._ahead > _STEADY * _WINDOW else []
        if self._leads and (span := now - self._leads[0][0]) >= _PATIENCE:
            self._warn_of_rate(rate, 1 + sum(lead for _, lead in self._leads) / span)
            self._leads.clear()
        lags = self._lags = [*self._lags, (self._opened, self._least)] if self._least > _LEAST else []
        while len(lags) > 1 and _slope(lags) < -_STEADY:
            del lags[0]
        if len(lags) < 2:
            return 0.0
        age, lost = now - lags[0][0], min(lag for _, lag in lags)
        if _slope(lags) > _STEADY:
            if age < _PATIENCE:
                return 0.0
            lost = lags[-1][1]
            self._warn_of_rate(rate, 1 - _slope(lags))
        elif age * lost < _PROOF:
            return 0.0
        elif now > self._warned + _WARN_EVERY and not self._stamped():
            self._warned = now
            warn(
                f"{self._name} lost about {lost:.2f} s of samples, which are counted as missed: "
                "lower --rate, or use a better link"
            )
        lags.clear()
        return lost

    def _warn_of_rate(self, rate: float, share: float) -> None:
        if not self._warned_of_rate and not self._stamped():
            self._warned_of_rate = True
            slow = ". If the link is too slow, lower it: the shortfall is counted as missed" if share < 1 else ""
            warn(
                f"{self._name} delivers {share:.0%} of its stated rate of {format_frequency(rate)}: "
                f"check --rate, which frequencies and times rely on{slow}"
            )


def _slope(lags: list[tuple[float, float]]) -> float:
    (began, first), (ended, last) = lags[0], lags[-1]
    return (last - first) / (ended - began)
