"""Dresses finished levels as `Spectra`. This runs for every chunk, so it makes few NumPy calls."""

from typing import Any

import numpy as np

from .._errors import warn
from ..kernels.base import Levels
from ..transform.job import SILENCE_DB, TALLY, Job
from .framing import arrange, offset_db
from .ledger import LARGEST_COUNT, Clock, Ledger
from .spectra import Spectra
from .stream import Stream

_FIELDS = len(TALLY.names or ())
_NO_COLUMNS = {
    **dict.fromkeys(
        ("sequence", "first_sample", "frames", "precision", "clipped", "samples_clipped"), np.empty(0, np.int64)
    ),
    **dict.fromkeys(("time", "floor_db", "spur_db"), np.empty(0)),
}


class Emitter:
    def __init__(self, job: Job, counts: Ledger) -> None:
        self._job, self._counts, self._narrow = job, counts, job.precisions[0]
        self._finished: list[Levels] = []
        self._first_frame = self._last_frames = 0
        self._warned: set[str] = set()

    def tune(self, stream: Stream) -> None:
        self._stream, self._average = stream, stream.average or LARGEST_COUNT
        self._offset_db = offset_db(self._job, stream, self._average)
        header = {name: value for name, value in vars(stream).items() if name in Spectra.__annotations__}
        header["sample_rate"] = rate = stream.rate
        header |= {"hold": self._job.hold, "source_rate": rate * stream.decimation}
        header |= {"frame_samples": self._job.span(1) * stream.decimation, "frame_step": stream.hop * stream.decimation}
        self._nothing = {"power_db": np.empty((0, stream.bins), np.float32), **_NO_COLUMNS, **header}

    def add(self, levels: Levels, first_frame: int, frames_each: int) -> None:
        """The next spectra of a segment. Only its last may have fewer frames than the others."""
        if not self._finished:
            self._first_frame = first_frame
        self._last_frames = frames_each
        self._finished.append(levels)  # last, since Ctrl-C can come as any call returns

    def take(self, clock: Clock, segment_start: int, partials: dict[str, int]) -> Spectra:
        spectra = object.__new__(Spectra)  # a frozen dataclass is slow to set its own fields
        fields = vars(spectra)
        fields |= self._nothing
        if self._finished:
            fields |= self._columns(clock, segment_start)
        counts = self._counts
        fields.update(samples_dropped=counts.samples_dropped, samples_missed=counts.samples_missed, partials=partials)
        return spectra

    def _columns(self, clock: Clock, segment_start: int) -> dict[str, Any]:
        stream, average, counts = self._stream, self._average, self._counts
        parts, self._finished = self._finished, []
        power_db, tally = parts[0].power, parts[0].tally.view(np.float64)
        if len(parts) > 1:
            power_db = np.concatenate([part.power for part in parts])
            tally = np.concatenate([part.tally.view(np.float64) for part in parts])
        count, hop = len(power_db), stream.hop * stream.decimation
        tally = tally.reshape(count, _FIELDS).T  # a row for each field, the two errors first
        frames, precision, clipped, so_far = np.array([[average], [self._narrow], [0], [counts.clipped]]).repeat(
            count, axis=1
        )
        bounds_db = tally[:2].copy()
        if self._last_frames != average:
            frames[-1] = self._last_frames
            bounds_db[:, -1] *= 1 if self._job.hold else average / self._last_frames
        if np.count_nonzero(tally.view(np.int64).T) > np.count_nonzero(bounds_db.view(np.int64)):
            self._note_events(tally[2:], precision, clipped, so_far)
        bounds_db = np.maximum(10 * np.log10(bounds_db + 1e-300) + self._offset_db, SILENCE_DB)
        start, step = segment_start + stream.delay + self._first_frame * hop, average * hop if count > 1 else 1
        first_sample = np.arange(start, start + count * step, step)
        counts.spectra += count
        return {
            "power_db": arrange(stream, power_db),
            "sequence": np.arange(counts.spectra - count, counts.spectra),
            "first_sample": first_sample,
            "time": clock.time_at(first_sample),
            "frames": frames,
            "precision": precision,
            "floor_db": bounds_db[0],
            "spur_db": bounds_db[1],
            "clipped": clipped,
            "samples_clipped": so_far,
        }

    def _note_events(self, events: np.ndarray, precision: np.ndarray, clipped: np.ndarray, so_far: np.ndarray) -> None:
        """Fill in the three columns, count, and warn. A sample that two spectra share is counted once."""
        wide, near_floor, new_clipped, old_clipped, new_nonfinite, old_nonfinite = events
        precision[wide > 0], clipped[:] = 32, new_clipped + old_clipped
        counts, starts_segment = self._counts, self._first_frame == 0
        counts.spectra_at_32_bits += int(np.count_nonzero(wide))
        so_far += (new_clipped.cumsum() + starts_segment * old_clipped[0]).astype(np.int64)
        counts.clipped = int(so_far[-1])
        counts.samples_nonfinite += int(new_nonfinite.sum() + starts_segment * old_nonfinite[0])
        if counts.samples_nonfinite:
            self._warn_once("some samples are NaN or infinite, and were counted and taken as zero: check the format")
        if near_floor.any():
            self._warn_once(
                f"some bins are near the rounding floor of {self._narrow} bits, and may be wrong: use precision auto"
            )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)
