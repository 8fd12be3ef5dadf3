"""`--record FOLDER`: the source's samples around each event, as SigMF recordings."""

import math
import os
from collections import deque
from collections.abc import Callable
from datetime import UTC
from typing import Any, NamedTuple

import numpy as np

from .._errors import SdrfftError, UsageError, warn
from ..nodes.scheduler import Samples, in_memory
from ..settings import Settings
from ..spectrum.events import ASSUMED_RATE, Event, Span, span_of
from ..spectrum.samples import as_samples
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stream
from .base import FIRST_UNIX_TIME, StreamInfo
from .growing_file import named_errors
from .sigmf import SigmfWriter, kind_of

_MOST_ENTRIES = 2000  # captures and annotations, after which a new recording goes on: each change rewrites them all
_METADATA_BYTES = 2048  # kept free under the limit
_STEP = 1 << 16  # samples written at a time, which is the most that a full disk costs


class _Piece(NamedTuple):
    first_sample: int
    samples: Samples
    source: Stream
    time: float

    @property
    def end(self) -> int:
        return self.first_sample + len(self.samples)


def check_folder(folder: str) -> None:
    existing = os.path.abspath(folder)
    while not os.path.lexists(existing):
        existing = os.path.dirname(existing)
    if folder in ("", "-") or not os.path.isdir(existing):
        raise UsageError(f"--record needs a folder, which {folder!r} cannot be: name one, new or old")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise SdrfftError(f"cannot write to {folder}: permission is denied, so choose another place")


class Recorder:
    """It holds only the samples that an event may yet claim, and writes an event's while that is still open.

    open_spans: gives the samples that the open events have covered so far. time_at: gives a new sample's time.
    """

    def __init__(
        self,
        settings: Settings,
        info: StreamInfo,
        open_spans: Callable[[], list[Span]],
        time_at: Callable[[int], float],
    ) -> None:
        self._count = self._bytes = 0  # of the recordings that are closed
        self._settings, self._info, self._open_spans, self._time_at = settings, info, open_spans, time_at
        self._folder = os.fspath(settings.record or "")
        self._limit = (settings.record_limit or math.inf) - _METADATA_BYTES
        self._pieces: deque[_Piece] = deque()
        self._ended: list[Event] = []  # those that are not yet in a recording
        self._searched: float = 0  # no new event can begin before this sample
        self._position = 0  # all that is wanted before this sample has been written
        self._wanted: float = 0  # the end of what the open recording is to hold
        self._rate = ASSUMED_RATE
        self._file: SigmfWriter | None = None
        self._previous: SigmfWriter | None = None  # the one that it goes on from, whose events may still be open
        self._stopped = False

    def write_samples(self, samples: Samples, first_sample: int, source: Stream) -> None:
        self._advance()
        if not self._stopped:
            samples = as_samples(samples, source.real, source.bits)
            kept = samples.copy() if isinstance(samples, np.ndarray) else samples
            self._pieces.append(_Piece(first_sample, kept, source, self._time_at(first_sample)))
            self._rate = source.sample_rate or ASSUMED_RATE

    def write(self, spectra: Spectra) -> None:
        self._searched = int(spectra.first_sample[-1])

    def write_events(self, events: list[Event]) -> None:
        self._ended += events if self._file or not self._stopped else []

    def close(self, stats: dict[str, Any]) -> None:
        self._searched = math.inf
        self._advance()

    def report(self) -> str:
        if not self._count:
            return "Recorded nothing"
        return (
            f"Wrote {self._count:,} recording{'s' * (self._count > 1)}, {self._bytes / 1e6:,.2f} MB, in {self._folder}"
        )

    def _advance(self) -> None:
        before, after = (round(seconds * self._rate) for seconds in (self._settings.before, self._settings.after))
        still_open = self._open_spans() if self._searched < math.inf else []
        spans = [(*span, True) for span in still_open] + [(*span_of(event), False) for event in self._ended]
        waiting = False  # for an event in the open recording, which may yet grow
        for start, end, is_open in sorted(spans):
            if start - before > self._wanted:
                if waiting:
                    break
                self._end_recording()
                self._position = max(self._position, start - before)
            self._wanted, waiting = max(self._wanted, end + after), waiting or is_open
            self._copy()
        self._copy()
        if waiting or self._searched - before <= self._wanted:
            self._annotate(self._position)
        else:
            self._end_recording()
        needed = self._position if waiting else self._searched - before
        while self._pieces and self._pieces[0].end <= max(needed, self._position):
            self._pieces.popleft()

    def _copy(self) -> None:
        """Write the wanted samples that have come."""
        try:
            while self._pieces and not self._stopped and self._position < self._wanted:
                piece = self._pieces[0]
                start = max(self._position, piece.first_sample)
                end = int(min(self._wanted, piece.end, start + _STEP))
                if end > start:
                    self._append(piece, start, end)
                self._position = max(self._position, end)
                if self._position >= piece.end:
                    self._pieces.popleft()
        except SdrfftError as error:
            self._stop(str(error))

    def _append(self, piece: _Piece, start: int, end: int) -> None:
        samples = in_memory(piece.samples[start - piece.first_sample : end - piece.first_sample])
        kind, rate = kind_of(samples.dtype, piece.source), piece.source.sample_rate
        if self._file and (self._file.kind != kind or self._file.entries >= _MOST_ENTRIES):
            self._annotate(start)
            self._previous = self._close_file()
        room = self._limit - self._bytes - (self._file.size if self._file else 0)
        fits = samples[: int(min(len(samples), max(room, 0) / samples[0].nbytes))]
        if len(fits):
            time = piece.time + (start - piece.first_sample) / (rate or math.inf)
            date = self._info.date(time, UTC) if rate and (time >= FIRST_UNIX_TIME or self._info.epoch) else None
            if self._file is None:
                name = f"{date:%Y%m%dT%H%M%S.%f}"[:-3] + "Z" if date else f"sample{start:012d}"
                with named_errors(self._folder):
                    os.makedirs(self._folder, exist_ok=True)
                self._file = SigmfWriter(os.path.join(self._folder, name + _tuning(piece.source)), kind)
            first = not self._file.entries
            self._file.append(fits, start, piece.source.center_freq, date)
            if first:
                self._file.save()
        if len(fits) < len(samples):
            self._stop(f"--record-limit, {self._settings.record_limit:,} bytes, is reached")

    def _annotate(self, until: float) -> None:
        """Mark the events that end by this sample, and bring the metadata up to date."""
        due = [event for event in self._ended if self._stopped or span_of(event)[1] <= until]
        self._ended = [event for event in self._ended if not self._stopped and span_of(event)[1] > until]
        try:
            for file in filter(None, (self._previous, self._file)):
                for event in due:
                    file.annotate(event)
                file.save()
        except SdrfftError as error:
            self._stop(str(error))

    def _end_recording(self) -> None:
        self._annotate(self._wanted)
        self._close_file()
        self._previous = None

    def _close_file(self) -> SigmfWriter | None:
        file, self._file = self._file, None
        if not (file and file.close()):
            return None
        self._count, self._bytes = self._count + 1, self._bytes + file.size
        return file

    def _stop(self, cause: str) -> None:
        if not self._stopped:
            self._stopped = True
            self._pieces.clear()
            warn(f"{cause}. Recording has stopped, and the run goes on")


def _tuning(source: Stream) -> str:
    """As rtl_433 reads it from a file's name."""
    centre = f"_{source.center_freq / 1e6:.10g}M" if source.center_freq > 0 else ""
    return centre + (f"_{source.sample_rate / 1e3:.10g}k" if source.sample_rate else "")
