"""`smoothing`: an exponential average of successive spectra, taken as power."""

import numpy as np

from ..settings import Settings
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stage, Stream
from ..transform.power import decibels


class Smoothing(Stage[Spectra]):
    """A retune starts it afresh, except in a sweep, where each hop goes on from the pass before."""

    remembers = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._weight = settings.smoothing or 1.0
        self._means: dict[tuple[float | None, float], np.ndarray] = {}

    def describe(self, stream: Stream) -> Stream:
        self._tuning = (stream.sample_rate, stream.center_freq)
        if not stream.sweep and self._tuning not in self._means:
            self._means.clear()
        return stream

    def process(self, spectra: Spectra) -> Spectra:
        """The floor and the spur bound go the same way as the levels."""
        rows = 10 ** (np.column_stack([spectra.power_db, spectra.floor_db, spectra.spur_db]) / 10)
        mean = self._means.get(self._tuning)
        for row in rows:
            if mean is not None:
                row[:] = (1 - self._weight) * mean + self._weight * row
            mean = row
        self._means[self._tuning] = rows[-1].copy()
        levels = decibels(rows, 0)
        spectra.power_db[:], spectra.floor_db[:], spectra.spur_db[:] = levels[:, :-2], levels[:, -2], levels[:, -1]
        return spectra
