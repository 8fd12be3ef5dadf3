"""From a stream's spectra to rows at a pace that a screen can show, with the losses that each row saw."""

import time
from typing import Any

import numpy as np

from ..feed.wire import FeedSpectrum
from ..spectrum.spectra import bins_in_span, clock_rate
from .hub import Hub
from .rows import LOSSES, MOST_ROWS, Row

ROW_SECONDS = 1 / 60  # of sample time: the least that a row stands for
ROWS_A_SECOND = 60  # of real time: the most, once a file that is read at full speed has filled the screen
HOLD_SECONDS = 0.3  # the longest that a row waits for more spectra
MOST_NODES = 64
STATS_KEYS = {"clipped": "clipped", "dropped": "samples_dropped", "missed": "samples_missed"}  # of the losses


class Gatherer:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._last: FeedSpectrum | None = None
        self._first: FeedSpectrum | None = None  # of the open row
        self._totals = self._shown = dict.fromkeys(LOSSES, 0)
        self._allowance, self._allowed_at = float(MOST_ROWS), time.monotonic()

    def add(self, spectrum: FeedSpectrum) -> None:
        last = self._last
        if last is None or spectrum.stream != last.stream or spectrum.sequence <= last.sequence:
            self._begin(spectrum)
            last = spectrum
        elif _tuning(spectrum) != _tuning(last):
            self.flush()
        self._last = spectrum
        clipped = spectrum.samples_clipped  # an earlier release sends no total, and counts what frames share twice
        self._totals = {
            "clipped": self._totals["clipped"] + spectrum.clipped if clipped is None else clipped,
            "dropped": spectrum.samples_dropped,
            "missed": spectrum.samples_missed,
            "unseen": self._totals["unseen"] + max(0, spectrum.sequence - last.sequence - 1),
        }

        now, power_db = time.monotonic(), spectrum.power_db[bins_in_span(spectrum)]
        if self._first is None:
            self._first, self._opened = spectrum, now
            self._power, self._floor, self._spur = power_db.copy(), spectrum.floor_db, spectrum.spur_db
        else:
            np.maximum(self._power, power_db, out=self._power)
            self._floor, self._spur = max(self._floor, spectrum.floor_db), max(self._spur, spectrum.spur_db)

        # The row's length, if this spectrum is as long as the one before.
        samples = 2 * spectrum.first_sample - last.first_sample - self._first.first_sample
        self._allowance = min(MOST_ROWS, self._allowance + (now - self._allowed_at) * ROWS_A_SECOND)
        self._allowed_at = now
        seconds = max(samples / clock_rate(spectrum), spectrum.size / spectrum.sample_rate)
        if seconds >= ROW_SECONDS and self._allowance >= 1:
            self._allowance -= 1
            self.flush()

    def flush_if_overdue(self) -> None:
        if self._first is not None and time.monotonic() > self._opened + HOLD_SECONDS:
            self.flush()

    def flush(self) -> None:
        if self._first is None or self._last is None:
            return
        losses = {name: max(0, self._totals[name] - self._shown[name]) for name in LOSSES}
        row = Row.of(self._first, self._power, self._floor, self._spur, losses)
        self._hub.publish(row, state="live", totals=self._totals, nodes=node_counts(self._last.partials))
        self._first, self._shown = None, self._totals

    def end(self, stats: dict[str, Any]) -> None:
        """The final counts take in what was lost after the last spectrum."""
        self.flush()
        status: dict[str, Any] = {}
        if self._last is not None:
            final = {name: stats.get(key) for name, key in STATS_KEYS.items()}
            status["totals"] = self._totals | {name: count for name, count in final.items() if _is_count(count)}
        self._last = None
        self._hub.publish(state="ended", **status)

    def _begin(self, spectrum: FeedSpectrum) -> None:
        self._hub.forget_events()
        self._hub.begin_stream()
        self._first, self._allowance = None, MOST_ROWS
        self._totals = self._shown = dict.fromkeys(LOSSES, 0)
        if spectrum.sequence:  # joined late: what was lost before belongs to no row
            self._shown = self._shown | {"dropped": spectrum.samples_dropped, "missed": spectrum.samples_missed}
            self._shown["clipped"] = max(0, (spectrum.samples_clipped or 0) - spectrum.clipped)


def _tuning(spectrum: FeedSpectrum) -> tuple[object, ...]:
    return spectrum.center_freq, spectrum.sample_rate, spectrum.size, spectrum.real, spectrum.span


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 1 << 64


def node_counts(partials: dict[str, int]) -> list[tuple[str, int]]:
    """Names and counts, in order of name. The smallest of a large cluster's nodes are shown as one."""
    nodes = sorted(((name[:80], count) for name, count in partials.items() if _is_count(count)), key=lambda n: -n[1])
    rest = nodes[MOST_NODES:]
    others = [(f"{len(rest)} more", sum(count for _, count in rest))] if rest else []
    return sorted(nodes[:MOST_NODES]) + others
