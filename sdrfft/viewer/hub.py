"""What the feed's reader and the tabs share: the stream's status, its recent rows, and a queue for each tab."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..spectrum.events import COUNTS, NUMBERS, Event
from .rows import Row, RowQueue, pack

HISTORY_BYTES = 8 << 20  # for a tab that opens late
TAB_BYTES = 2 << 20
MOST_EVENTS = 2000


@dataclass(eq=False)
class Tab:
    queue: RowQueue
    wake: Callable[[], object]
    status_seen: dict[str, Any] | None = None
    events_seen: int = 0


class Hub:
    """Safe in any thread. The reader never waits for a tab."""

    def __init__(self, endpoint: str | None) -> None:
        self._lock = threading.Condition()
        self._status: dict[str, Any] = {"state": "waiting", "endpoint": endpoint, "stream": 0}
        self._history = RowQueue(HISTORY_BYTES, merge=False)
        self._tabs: set[Tab] = set()
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)  # the newest first

    def begin_stream(self, rows: Sequence[Row] = (), **status: Any) -> None:
        """Start again with `rows`, which every tab gets whole, in one message."""
        with self._lock:
            for queue in (self._history, *(tab.queue for tab in self._tabs)):
                queue.take()
                queue.rows.extend(rows)
            self.publish(stream=self._status["stream"] + 1, **status)

    def publish(self, row: Row | None = None, **status: Any) -> None:
        with self._lock:
            self._status = self._status | status
            if row:
                self._history.add(row)
            for tab in self._tabs:
                if row:
                    tab.queue.add(row)
                tab.wake()

    def add_events(self, events: list[Event]) -> None:
        with self._lock:
            self._events.extendleft({name: event[name] for name in COUNTS + NUMBERS} for event in events)
            self.publish(event_count=(self._status.get("event_count") or 0) + len(events))

    def forget_events(self) -> None:
        with self._lock:
            self._events.clear()
            for tab in self._tabs:
                tab.events_seen = 0
            self.publish(event_count=self._status.get("event_count") and 0)

    @contextmanager
    def tab(self, wake: Callable[[], object]) -> Iterator[Tab]:
        """A tab that starts with the history. `wake` is called, from the reader's thread, when there is news."""
        with self._lock:
            tab = Tab(RowQueue(TAB_BYTES, merge=True, rows=self._history.rows), wake)
            self._tabs.add(tab)
        try:
            yield tab
        finally:
            with self._lock:
                self._tabs.remove(tab)

    def has_news(self, tab: Tab, with_rows: bool) -> bool:
        with self._lock:
            return tab.status_seen != self._status or (with_rows and bool(tab.queue.rows))

    def message(self, tab: Tab, with_rows: bool) -> bytes:
        with self._lock:
            tab.status_seen = status = self._status
            rows = tab.queue.take() if with_rows else []
            count = status.get("event_count") or 0
            events, tab.events_seen = [*islice(self._events, count - tab.events_seen)], count
            self._lock.notify_all()
        return pack(status | {"events": events[::-1]} if events else status, rows)

    def await_tabs(self, timeout: float) -> None:
        """Give the tabs a moment to fetch the last of the news."""
        with self._lock:
            self._lock.wait_for(lambda: all(tab.status_seen == self._status for tab in self._tabs), timeout)
