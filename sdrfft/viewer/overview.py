"""A recording on the page: the whole of it at once, and its mean."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import printable
from ..sinks.band_totals import BandTotals
from ..sinks.base import FIRST_UNIX_TIME, StreamInfo
from ..sinks.raster import Raster
from ..spectrum.events import Event
from ..spectrum.spectra import Spectra, clock_rate
from .gather import STATS_KEYS, node_counts
from .hub import Hub
from .rows import MOST_ROWS, Row

MOST_CELLS = 1 << 23  # which a tab gets at 2 bytes each
FEWEST_COLUMNS = 4096  # room for a recording that retunes
REFRESH_SECONDS = 1.0  # while a long recording is read


class Overview:
    """A sink. It keeps every bin, and merges spectra by maximum into as many rows as fit."""

    def __init__(self, hub: Hub, info: StreamInfo) -> None:
        self._hub, self._info, self._name = hub, info, printable(info.title)
        self._raster: Raster | None = None
        self._bands = BandTotals()
        self._due = time.monotonic() + REFRESH_SECONDS
        hub.publish(state="reading", recording={"name": self._name})

    def write(self, spectra: Spectra) -> None:
        if not len(spectra):
            return
        if self._raster is None:
            columns = max(FEWEST_COLUMNS, spectra.power_db.shape[1])
            rows = min(MOST_ROWS, max(1, MOST_CELLS // columns))
            self._raster, self._first = Raster(spectra, self._info, rows, columns), spectra[0]
        self._raster.add(spectra)
        self._bands.add(spectra)
        if (now := time.monotonic()) > self._due:
            self._show(self._raster, nodes=node_counts(spectra.partials))
            self._due = now + max(REFRESH_SECONDS, 10 * (time.monotonic() - now))

    def write_events(self, events: list[Event]) -> None:
        self._hub.add_events(events)

    def close(self, stats: dict[str, Any]) -> None:
        totals = {name: stats[key] for name, key in STATS_KEYS.items()}
        status: dict[str, Any] = {"state": "ended", "totals": totals, "nodes": node_counts(stats["partials"])}
        if self._raster is None:
            self._hub.publish(**status)
        else:
            self._show(self._raster, **status)

    def _show(self, raster: Raster, **status: Any) -> None:
        first = replace(self._first, bands={name: band.mean_db for name, band in self._bands.items()})
        (cells, mean), times = raster.levels(), raster.time_edges
        notes = {name: np.where(np.isfinite(note), note, note.max()) for name, note in raster.notes.items()}
        for name in STATS_KEYS:  # running totals. A gap's count shows in the row after it
            totals = np.maximum.accumulate(np.maximum(raster.notes[f"samples_{name}"], 0))
            notes[name] = np.diff(totals, prepend=0)
        width, rate = raster.frequency.step, clock_rate(first)
        axis = {"bins": len(mean), "first_frequency": raster.frequency.edges[0] + width / 2, "bin_width": width}
        whole = Row.of(first, mean, notes["floor_db"].max(), notes["spur_db"].max(), {"unseen": 0}).header | axis
        whole |= {"precision": int(notes["precision"].max()), "step": times[1] - times[0]}
        rows = []
        for index, levels in enumerate(cells):
            header = whole | {name: float(notes[name][index]) for name in ("floor_db", "spur_db")}
            header |= {name: int(notes[name][index]) for name in ("precision", *STATS_KEYS)}
            header |= {"time": times[index], "first_sample": round(times[index] * rate)}
            rows.append(Row(header, Row.pack_levels(levels)))
        began = first.time - first.first_sample / rate
        recording = {"name": self._name, "began": began if began > FIRST_UNIX_TIME else None, "end": raster.end}
        rows.append(Row(whole | {"mean": True}, Row.pack_levels(mean)))
        self._hub.begin_stream(rows, recording=recording, **status)
