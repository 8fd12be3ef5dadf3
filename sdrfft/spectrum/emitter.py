"""Dresses finished levels as `Spectra`. This runs for every chunk, so it makes few NumPy calls."""

import numpy as np

from .._errors import warn
from ..kernels.base import Levels
from ..transform.job import SILENCE_DB, TALLY
from .display import Display
from .ledger import Counts, Tuning
from .settings import Settings
from .spectra import Spectra

_FIELDS = len(TALLY.names or ())
_NO_INTEGERS, _NO_FLOATS = np.empty(0, np.int64), np.empty(0)


class Emitter:
    def __init__(self, settings: Settings, display: Display, counts: Counts) -> None:
        self._settings, self._display, self._counts = settings, display, counts
        self._finished: list[Levels] = []
        self._first_frame = self._last_frames = 0
        self._warned: set[str] = set()
        integers = dict.fromkeys(("sequence", "first_sample", "frames", "precision", "clipped"), _NO_INTEGERS)
        floats = dict.fromkeys(("time", "floor_db", "spur_db"), _NO_FLOATS)
        self._nothing = {"power_db": np.empty((0, settings.bins), np.float32), **integers, **floats}

    def add(self, levels: Levels, first_frame: int, frames_each: int) -> None:
        """The next spectra of a segment. Only its last may have fewer frames than the others."""
        if not self._finished:
            self._first_frame = first_frame
        self._last_frames = frames_each
        self._finished.append(levels)  # last, since Ctrl-C can come as any call returns

    def take(self, tuning: Tuning, segment_start: int, average: int, partials: dict[str, int]) -> Spectra:
        return Spectra(
            **(self._columns(tuning, segment_start, average) if self._finished else self._nothing),
            size=self._settings.size,
            sample_rate=tuning.sample_rate,
            center_freq=tuning.center_freq,
            real=self._settings.real,
            unit=self._display.unit,
            samples_dropped=self._counts.samples_dropped,
            samples_missed=self._counts.samples_missed,
            partials=partials,
        )

    def _columns(self, tuning: Tuning, segment_start: int, average: int) -> dict[str, np.ndarray]:
        parts, self._finished = self._finished, []
        power_db, tally = parts[0].power, parts[0].tally.view(np.float64)
        if len(parts) > 1:
            power_db = np.concatenate([part.power for part in parts])
            tally = np.concatenate([part.tally.view(np.float64) for part in parts])
        count, hop = len(power_db), self._settings.hop
        tally = tally.reshape(count, _FIELDS).T.copy()  # a row for each field, the two errors first
        frames, precision, clipped = np.array([[average], [16], [0]]).repeat(count, axis=1)
        if self._last_frames != average:
            frames[-1] = self._last_frames
            tally[:2, -1] *= 1 if self._settings.job.hold else average / self._last_frames
        bounds_db = 10 * np.log10(tally[:2] + 1e-300) + self._display.offset_db(average, tuning.sample_rate)
        np.maximum(bounds_db, SILENCE_DB, out=bounds_db)
        if np.count_nonzero(tally[2:]):
            self._note_events(tally[2:], precision, clipped)
        power_db = self._display.arrange(power_db)
        self._display.smooth(power_db, bounds_db.T)
        start, step = segment_start + self._first_frame * hop, average * hop if count > 1 else 1
        first_sample = np.arange(start, start + count * step, step)
        self._counts.spectra += count
        return {
            "power_db": power_db,
            "sequence": np.arange(self._counts.spectra - count, self._counts.spectra),
            "first_sample": first_sample,
            "time": tuning.time_at(first_sample),
            "frames": frames,
            "precision": precision,
            "floor_db": bounds_db[0],
            "spur_db": bounds_db[1],
            "clipped": clipped,
        }

    def _note_events(self, events: np.ndarray, precision: np.ndarray, clipped: np.ndarray) -> None:
        """Fill in the two columns, count, and warn. A sample that two spectra share is counted once."""
        wide, shallow, new_clipped, old_clipped, new_nonfinite, old_nonfinite = events
        precision[wide > 0], clipped[:] = 32, new_clipped + old_clipped
        counts, starts_segment = self._counts, self._first_frame == 0
        counts.spectra_at_32_bits += int(np.count_nonzero(wide))
        counts.clipped += int(new_clipped.sum() + starts_segment * old_clipped[0])
        counts.samples_nonfinite += int(new_nonfinite.sum() + starts_segment * old_nonfinite[0])
        if counts.samples_nonfinite:
            self._warn_once("some samples are NaN or infinite, and were counted and taken as zero: check the format")
        if shallow.any():
            self._warn_once("some bins are near the rounding floor of 16 bits, and may be wrong: use precision auto")

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)
