"""`--rotate TIME`: an output as a series of files, each named after the time of its first spectrum."""

import os
from collections.abc import Callable
from datetime import UTC
from itertools import count, pairwise
from typing import Any

import numpy as np

from .._errors import UsageError
from ..spectrum.events import Event
from ..spectrum.spectra import Spectra
from .base import EventSink, StreamInfo
from .file_sink import FileSink
from .growing_file import named_errors

_NEEDS_RATE = "--rotate counts seconds of samples, so it needs the sample rate: give --rate"
_SLACK = 1e-6  # seconds: a Unix time is rounded to about a quarter of this


class Rotation:
    """Periods count from the first spectrum. The hops of a sweep share a time, so a pass is never split."""

    def __init__(self, path: str, info: StreamInfo, period: float, make: Callable[[str, StreamInfo], FileSink]) -> None:
        if info.rateless:
            raise UsageError(_NEEDS_RATE)
        self.written: list[str] = []
        self._path, self._info, self._period, self._make = path, info, period, make
        self._sink = make(path, info)  # never written to: it refuses now what the later ones would
        self._began: float | None = None
        self._index: float | None = None  # of the period of the open file

    def write(self, spectra: Spectra) -> None:
        if not len(spectra):
            return
        if spectra.sample_rate == 1:
            raise UsageError(_NEEDS_RATE)
        if self._began is None:
            self._began = float(spectra.time[0])
        periods = (spectra.time - self._began + _SLACK) // self._period
        for start, end in pairwise([0, *np.flatnonzero(np.diff(periods)) + 1, len(spectra)]):
            if periods[start] != self._index:
                self.close({})
                self._sink = self._make(self._reserve_name(float(spectra.time[start])), self._info)
                self.written.append(self._sink.path)
                self._index = periods[start]
            self._sink.write(spectra[start:end])

    def write_events(self, events: list[Event]) -> None:
        if isinstance(self._sink, EventSink):
            self._sink.write_events(events)

    def close(self, stats: dict[str, Any]) -> None:
        if self._index is not None:
            self._index = None
            self._sink.close(stats)

    def _reserve_name(self, time: float) -> str:
        """Create the file, so that no other run can take the same name."""
        stem, extension = os.path.splitext(self._path)
        stem += f"_{self._info.date(time + _SLACK, UTC):%Y%m%dT%H%M%SZ}"
        names = (f"{stem}{f'_{number}' * (number > 1)}{extension}" for number in count(1))
        return next(name for name in names if self._create(name))

    def _create(self, name: str) -> bool:
        if any(os.path.lexists(name + suffix) for suffix in self._sink.companions):
            return False
        with named_errors(name):
            try:
                open(name, "xb").close()
            except FileExistsError:
                return False
        return True
