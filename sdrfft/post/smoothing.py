"""`smoothing`: an exponential average of successive spectra, taken as power."""

import numpy as np

from ..kernels.choose import choose_kernel, make_smoother
from ..settings import Settings
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stage, Stream


class Smoothing(Stage[Spectra]):
    """A retune starts it afresh, except in a sweep, where each hop goes on from the pass before."""

    remembers = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._weight, self._smooth = settings.smoothing or 1.0, make_smoother(choose_kernel())
        self._means: dict[tuple[float | None, float], np.ndarray] = {}

    def describe(self, stream: Stream) -> Stream:
        self._tuning = (stream.sample_rate, stream.center_freq)
        if not stream.sweep and self._tuning not in self._means:
            self._means.clear()
        return stream

    def process(self, spectra: Spectra) -> Spectra:
        """The floor and the spur bound go the same way as the levels."""
        levels = np.empty((len(spectra), spectra.power_db.shape[1] + 2), np.float32)
        levels[:, :-2], levels[:, -2], levels[:, -1] = spectra.power_db, spectra.floor_db, spectra.spur_db
        fresh = self._tuning not in self._means
        if fresh:
            self._means[self._tuning] = np.zeros(levels.shape[1])
            self._smooth(levels[:1], self._means[self._tuning], 1.0)
        self._smooth(levels[fresh:], self._means[self._tuning], self._weight)
        spectra.power_db[:], spectra.floor_db[:], spectra.spur_db[:] = levels[:, :-2], levels[:, -2], levels[:, -1]
        return spectra
