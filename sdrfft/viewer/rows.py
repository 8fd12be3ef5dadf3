"""Rows of the waterfall: spectra merged by maximum, queued in bounded memory, and packed for the page."""

import json
import struct
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ..spectrum.spectra import Spectrum, bins_in_span, clock_rate

LOSSES = ("clipped", "dropped", "missed", "unseen")
PER_DB = 100  # a level goes to the page as an int16 count of these
NOTHING = -32768
MOST_ROWS = 1024
MOST_BANDS = 64


@dataclass(frozen=True, eq=False)
class Row:
    header: dict[str, Any]
    levels: np.ndarray

    @classmethod
    def of(
        cls, first: Spectrum, power_db: np.ndarray, floor_db: float, spur_db: float, losses: dict[str, int]
    ) -> "Row":
        """`power_db` has only the bins in the span."""
        below_centre = (0 if first.real else first.size // 2) - bins_in_span(first).start
        header = {
            name: getattr(first, name)
            for name in ("size", "real", "sample_rate", "center_freq", "time", "first_sample", "frames")
        }
        header.update(
            losses,
            bins=len(power_db),
            source_rate=clock_rate(first),
            first_frequency=first.center_freq - below_centre * (first.sample_rate / first.size),
            bin_width=first.sample_rate / first.size,
            unit=first.unit[:40],
            precision=first.precision,
            floor_db=floor_db,
            spur_db=spur_db,
        )
        if first.bands:
            header["bands"] = [(name[:80], level) for name, level in islice(first.bands.items(), MOST_BANDS)]
            header["bands_unit"] = (first.bands_unit or "dB")[:40]
        return cls(header, cls.pack_levels(power_db))

    @staticmethod
    def pack_levels(power_db: np.ndarray) -> np.ndarray:
        """NaN marks a bin of which nothing is known."""
        return np.fmax(np.rint(np.clip(power_db, -327, 327) * PER_DB), NOTHING).astype("<i2")

    @property
    def tuning(self) -> tuple[float, ...]:
        return tuple(self.header[name] for name in ("first_frequency", "sample_rate", "size", "bins"))

    def merged(self, later: "Row") -> "Row":
        header = later.header | {name: self.header[name] + later.header[name] for name in LOSSES}
        header |= {name: max(self.header[name], later.header[name]) for name in ("floor_db", "spur_db")}
        return Row(header, np.maximum(self.levels, later.levels))


class RowQueue:
    """The newest rows that fit in `budget` bytes. With `merge`, older ones are merged into one, and not forgotten."""

    def __init__(self, budget: int, merge: bool, rows: Iterable[Row] = ()) -> None:
        self.rows = deque(rows)
        self._budget, self._merge = budget, merge

    def add(self, row: Row) -> None:
        self.rows.append(row)
        # A queue that began over its budget, with the history, keeps its length until it is emptied.
        if len(self.rows) > min(MOST_ROWS, max(2, self._budget // row.levels.nbytes)):
            oldest = self.rows.popleft()
            if self._merge:
                self._fold(oldest)

    def _fold(self, oldest: Row) -> None:
        for index, row in enumerate(self.rows):
            if row.tuning == oldest.tuning:  # the next row; in a sweep, that of the next pass
                self.rows[index] = oldest.merged(row)
                return

    def take(self) -> list[Row]:
        rows = list(self.rows)
        self.rows.clear()
        return rows


def pack(status: dict[str, Any], rows: list[Row]) -> bytes:
    """A message for the page: the length of its JSON, the JSON padded to an even length, and each row's levels."""
    text = json.dumps({"status": status, "rows": [row.header for row in rows]}, separators=(",", ":")).encode()
    text += b" " * (len(text) % 2)
    return b"".join([struct.pack("<I", len(text)), text, *(row.levels.data for row in rows)])
