"""GNU Radio's `rx_freq`, `rx_rate` and `rx_time` tags, as retunes and gaps."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from ..._errors import warn
from ..._gnuradio_wire import Tag, Value
from ..base import Missed, Retune

KEYS = ("rx_freq", "rx_rate", "rx_time")
_LARGEST = 1e15  # beyond any frequency, rate or time, and far from overflow
_LONGEST_GAP = 3600.0  # seconds: where the time jumps further, the radio's clock has been set


def _number(key: Value, value: Value) -> float | None:
    """A tag's value, if it makes sense. A time is whole seconds and a fraction."""
    parts = value if key == "rx_time" and isinstance(value, tuple) and len(value) == 2 else (value,)
    numbers = [part for part in parts if isinstance(part, int | float)]
    total = float(sum(numbers)) if len(numbers) == len(parts) else math.nan
    return total if abs(total) < _LARGEST and (key != "rx_rate" or total > 1 / _LARGEST) else None


class TagFollower:
    """Cuts samples where their tags change something. A tag that repeats what is known cuts nothing."""

    def __init__(self, center_freq: float | None, sample_rate: float | None) -> None:
        self.center_freq = center_freq
        self.sample_rate = sample_rate
        self.time: float | None = None  # by the last time tag
        self._since = 0  # samples since then
        self._warned = False

    def advance(self, count: int) -> None:
        self._since += count

    def split(self, samples: np.ndarray, tags: Iterable[Tag]) -> Iterator[np.ndarray | Missed | Retune]:
        """The samples, gaps and retunes, in order. A tag's offset counts from the first of these samples."""
        done = 0
        start = self._since
        ours = sorted([tag for tag in tags if tag.key in KEYS], key=itemgetter(0))
        for position, group in groupby(ours, lambda tag: min(max(tag.offset, 0), len(samples))):
            self._since = start + position
            if changes := self._changes(group):
                if position > done:
                    yield samples[done:position]
                yield from changes
                done = position
            start = self._since - position
        self._since = start + len(samples)
        if done < len(samples):
            yield samples[done:]

    def _changes(self, tags: Iterable[Tag]) -> list[Missed | Retune]:
        changes: list[Missed | Retune] = []
        values = {}
        for _, key, value in tags:
            if (number := _number(key, value)) is not None:
                values[key] = number
            elif not self._warned:
                self._warned = True
                warn(f"ignoring an {key} tag that holds {value!r:.60}: it should hold a number that a radio could give")
        center, rate, time = (values.get(key) for key in KEYS)
        if time is not None and self.time is not None and self.sample_rate:
            jump = time - (self.time + self._since / self.sample_rate)
            if abs(jump) <= max(0.5 / self.sample_rate, 1e-6):
                time = None
            elif 0 < jump < _LONGEST_GAP and jump * self.sample_rate < _LARGEST:  # all that gr-uhd says of an overflow
                changes.append(Missed(round(jump * self.sample_rate)))
        retune = Retune(
            center_freq=None if center == self.center_freq else center,
            sample_rate=None if rate == self.sample_rate else rate,
            time=time,
        )
        if time is not None:
            self.time, self._since = time, 0
        elif retune.sample_rate and self.time is not None:
            self.time, self._since = self.time + self._since / (self.sample_rate or 1.0), 0
        self.center_freq = self.center_freq if center is None else center
        self.sample_rate = rate or self.sample_rate
        return changes if retune == Retune() else [*changes, retune]
