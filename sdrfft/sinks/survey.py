"""The strongest signals of a whole stream, in bounded memory."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..spectrum.spectra import Spectra, Spectrum, bin_frequencies, bins_in_span, clock_rate
from ..transform.job import SILENCE_DB
from .band_totals import BandTotals
from .peaks import find_peaks

CLEARANCE_DB = 20.0  # how far a peak must once have stood above the rounding floor, to count as a signal
_MAX_BINS = 1 << 21  # of all the tunings held together
_MAX_TUNINGS = 4096
_NEPERS = math.log(10) / 10


class Signal(NamedTuple):
    mean_db: float  # over all the frames of its tuning
    peak_db: float  # in any one spectrum
    frequency: float


class Tuning:
    """The mean and the peak of the spectra of one centre and rate."""

    def __init__(self, spectra: Spectra | Spectrum) -> None:
        self._axis = (spectra.size, spectra.real, spectra.sample_rate, spectra.center_freq)
        self._bins = bins_in_span(spectra)
        self.peak_db = np.full(self._bins.stop - self._bins.start, -np.inf, np.float32)
        self._energy = np.zeros(len(self.peak_db))
        self._clear = np.zeros(len(self.peak_db), bool)
        self._frames = 0

    def add(self, spectra: Spectra | Spectrum) -> None:
        levels, frames = np.atleast_2d(spectra.power_db)[:, self._bins], np.atleast_1d(spectra.frames)
        peak = levels.max(axis=0)
        np.maximum(self.peak_db, peak, out=self.peak_db)
        if not self._clear.all():
            self._clear |= (levels > np.asarray(spectra.floor_db + CLEARANCE_DB, np.float32).reshape(-1, 1)).any(axis=0)
        kind = np.float32 if abs(peak.max()) < 250 else np.float64  # float32 is quicker, where its range will do
        power = np.multiply(levels, _NEPERS, dtype=kind)
        with np.errstate(over="ignore"):
            self._energy += np.einsum("i,ij->j", frames.astype(kind), np.exp(power, out=power))
        self._frames += int(frames.sum())

    @property
    def frequencies(self) -> np.ndarray:
        return bin_frequencies(*self._axis)[self._bins]

    @property
    def mean_db(self) -> np.ndarray:
        return np.minimum(10 * np.log10(np.maximum(self._energy / self._frames, 1e-300)), self.peak_db)

    def edges(self) -> list[Signal]:
        mean, frequencies = self.mean_db, self.frequencies
        return [Signal(float(mean[k]), float(self.peak_db[k]), float(frequencies[k])) for k in (0, -1)]

    def signals(self, count: int) -> list[Signal]:
        mean, frequencies = self.mean_db, self.frequencies
        peaks = find_peaks(mean, self.peak_db, self._frames, count)
        bins = [k for rank, k in enumerate(peaks) if not rank or self._clear[k]]
        return [Signal(float(mean[k]), float(self.peak_db[k]), float(frequencies[k])) for k in bins]


class Survey:
    """A sink."""

    def __init__(self, count: int = 5) -> None:
        self.unit = "dBFS"
        self.rate_known = self.silent = True
        self.bin_width = 1.0
        self.tunings: dict[tuple[float, float, int], Tuning] = {}
        self.bands = BandTotals()
        self._count = count
        self._earlier: list[Signal] = []  # of tunings no longer held

    def write(self, spectra: Spectra) -> None:
        if not len(spectra):
            return
        key = (spectra.center_freq, spectra.sample_rate, spectra.size)
        if key not in self.tunings:
            self.unit, self.rate_known = spectra.unit, clock_rate(spectra) != 1
            self.bin_width = spectra.sample_rate / spectra.size
            if len(self.tunings) >= max(1, min(_MAX_TUNINGS, _MAX_BINS // spectra.size)):
                oldest = self.tunings.pop(next(iter(self.tunings)))
                self._earlier = self._best(self._earlier + oldest.signals(self._count))
            self.tunings[key] = Tuning(spectra)
        self.tunings[key].add(spectra)
        self.bands.add(spectra)
        self.silent = self.silent and self.tunings[key].peak_db.max() == SILENCE_DB

    def close(self, stats: dict[str, Any]) -> None:
        pass

    def strongest(self) -> list[Signal]:
        """A signal on the seam between two hops of a sweep is a peak of both, and counts where it is higher."""
        edges = sorted((edge for tuning in self.tunings.values() for edge in tuning.edges()), key=lambda e: e.frequency)
        lower = {min(pair) for pair in pairwise(edges) if pair[1].frequency - pair[0].frequency < 1.5 * self.bin_width}
        found = [signal for tuning in self.tunings.values() for signal in tuning.signals(self._count)]
        return self._best(self._earlier + [signal for signal in found if signal not in lower])

    def _best(self, signals: list[Signal]) -> list[Signal]:
        by_frequency = {signal.frequency: signal for signal in sorted(signals)}
        return sorted(by_frequency.values(), reverse=True)[: self._count]
