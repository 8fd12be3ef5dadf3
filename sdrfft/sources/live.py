"""The bounded buffer that makes a source live: a thread reads it at its own pace, and sheds what the block cannot take.

Shedding leaves long unbroken runs of samples, so that large frames still complete under overload.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from queue import Empty, SimpleQueue

import numpy as np

from .._errors import warn
from ..spectrum.file_range import FileRange
from .base import Dropped, Event, Integrated, Missed, Retune, Skipped, Source

TICK = 0.1  # seconds: the longest that any source waits before it says that it is idle, and looks for a stop
IDLE = np.empty(0, np.complex64)

CAPACITY = 32 << 20  # bytes
MAX_AGE = 3.0  # seconds: where the block is so slow that samples wait this long, it skips ahead
_FRESH = 0.5  # seconds: what it skips ahead to, and the time that it has to catch up after a stop
_DEAF = 1.0  # seconds: the longest wait for a source to end after a stop
_BATCH = 1 << 16  # samples: the most handed over at once, which bounds the time that the block is deaf
_OVERHEAD = 512  # bytes charged for each event, so that tiny ones are bounded too
_WARN_EVERY = 60.0  # seconds

_Entry = tuple[float, Event | BaseException | None]  # when it came, and what; None is the end


def shed(source: Source, capacity: int = CAPACITY, max_age: float = MAX_AGE) -> Source:
    """`source`, never kept waiting. What does not fit in `capacity` bytes becomes `Dropped`."""
    return _Shedding(source, capacity, max_age)


def _cost(event: object) -> int:
    if isinstance(event, FileRange):
        return _OVERHEAD + event.count * 2 * np.dtype(event.dtype).itemsize
    if isinstance(event, Integrated):
        return _OVERHEAD + event.power.power.nbytes
    return _OVERHEAD + (event.nbytes if isinstance(event, np.ndarray) else 0)


def _length(samples: np.ndarray | FileRange | Integrated) -> int:
    return len(samples) if isinstance(samples, np.ndarray) else samples.count


class _Overflow:
    """What came while the buffer was full, in constant space: counts, the net retune, and the counts since then."""

    def __init__(self) -> None:
        self._before: Counter[type] = Counter()
        self._retune = Retune()
        self._after: Counter[type] = Counter()
        self._others: list[Event] = []

    def add(self, event: Event) -> None:
        if isinstance(event, np.ndarray | FileRange | Integrated):
            self._after[Dropped] += _length(event)
        elif isinstance(event, Missed | Dropped | Skipped):
            self._after[type(event)] += event.count
        elif isinstance(event, Retune):
            self._before.update(self._after)
            self._after.clear()
            changes = {name: value for name, value in vars(event).items() if value is not None}
            self._retune = replace(self._retune, **{"time": None, **changes})
        else:
            self._others.append(event)

    def events(self) -> list[Event]:
        def counts(counter: Counter[type]) -> list[Event]:
            return [kind(count) for kind, count in counter.items() if count or kind is Missed]

        retune: list[Event] = [] if self._retune == Retune() else [self._retune]
        return counts(self._before) + retune + counts(self._after) + self._others


class _Shedding:
    def __init__(self, source: Source, capacity: int, max_age: float) -> None:
        self.info = replace(source.info, live=True)
        self._source = source
        self._capacity = capacity
        self._max_age = max_age
        self._queue: SimpleQueue[_Entry] = SimpleQueue()
        # Each counter has one writer, so there is no lock for a signal handler to meet.
        self._bytes_in = self._bytes_out = 0
        self._give_up = math.inf
        self._warned = -math.inf
        self._reader = threading.Thread(target=self._read, name="sdrfft-reader", daemon=True)

    def _put(self, event: Event | BaseException | None) -> None:
        self._bytes_in += _cost(event)
        self._queue.put((time.monotonic(), event))

    def _read(self) -> None:
        overflow: _Overflow | None = None
        end: BaseException | None = None
        try:
            for event in self._source:
                held = self._bytes_in - self._bytes_out
                if overflow and held <= self._capacity // 2:
                    for summary in overflow.events():
                        self._put(summary)
                    overflow = None
                if isinstance(event, np.ndarray) and not len(event):
                    continue
                if overflow or (held > self._capacity // 2 and held + _cost(event) > self._capacity):
                    overflow = overflow or _Overflow()
                    overflow.add(event)
                elif isinstance(event, np.ndarray):
                    for start in range(0, len(event), _BATCH):
                        self._put(event[start : start + _BATCH].copy())
                else:
                    self._put(event)
        except BaseException as error:  # raised again in the thread that iterates
            end = error
        for summary in overflow.events() if overflow else ():
            self._put(summary)
        self._put(end)

    def __iter__(self) -> Iterator[Event]:
        self._reader.start()
        run: list[np.ndarray] = []  # chunks that were waiting together go to the block as one
        length = 0
        behind = busy = False
        while True:
            try:
                came, event = self._queue.get(block=not busy, timeout=TICK)
            except Empty:
                # A source may be deaf to a stop for a while, as in a connection attempt or a driver's call.
                came, event = math.inf, None if time.monotonic() > self._give_up + _DEAF else IDLE
            else:
                self._bytes_out += _cost(event)
            busy = event is not IDLE
            if busy and isinstance(event, np.ndarray | FileRange | Integrated):
                now = time.monotonic()
                behind = now - came > (min(_FRESH, self._max_age) if behind else self._max_age)
                if behind or now > self._give_up:
                    event = Dropped(_length(event))
                elif isinstance(event, np.ndarray):
                    run.append(event)
                    length += len(event)
                    if length < _BATCH:
                        continue
                    event = IDLE
            if run:
                yield run[0] if len(run) == 1 else np.concatenate(run)
                run, length = [], 0
            if event is None:
                return
            if isinstance(event, BaseException):
                raise event
            if isinstance(event, Dropped):
                self._warn()
            if event is IDLE and not self._queue.empty():
                busy = True
            else:
                yield event

    def _warn(self) -> None:
        if time.monotonic() > self._warned + _WARN_EVERY:
            self._warned = time.monotonic()
            warn(
                f"{self.info.name} or its link has fallen behind, so frames are being dropped and counted: "
                "raise --average or --size, or lower --rate"
                if self.info.own_transform
                else f"{self.info.name} outruns the block, so samples are being dropped and counted: "
                "lower --rate or --overlap, or raise --average"
            )

    def stop(self) -> None:
        self._give_up = min(self._give_up, time.monotonic() + _FRESH)
        self._source.stop()

    def close(self) -> None:
        self._source.stop()
        if self._reader.is_alive():
            self._reader.join(_DEAF)
        if not self._reader.is_alive():  # a driver that hangs in a read must not have its device freed under it
            self._source.close()
