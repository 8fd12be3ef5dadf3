"""Any number of spectra of any size, reduced by maximum to a raster of fixed size."""

import math
from dataclasses import dataclass

import numpy as np

from ..stream.spectrum import Spectra

EMPTY = -np.inf
SLACK = 1e-6  # of a cell: an edge this near to a cell's edge is on it
VALUES_AT_ONCE = 1 << 18


@dataclass
class Scale:
    """At most `limit` equal cells along one axis. They double in width as often as the data outgrows them."""

    origin: float
    step: float
    limit: int
    first: int = 0  # the cells in use, counted from the origin
    last: int = 0

    @property
    def count(self) -> int:
        return self.last - self.first + 1

    @property
    def edges(self) -> np.ndarray:
        return self.origin + np.arange(self.first, self.last + 2) * self.step

    def _cells(self, low: float, high: float) -> tuple[int, int]:
        first = math.floor((low - self.origin) / self.step + SLACK)
        return first, max(first, math.floor((high - self.origin) / self.step - SLACK))

    def stretch(self, low: float, high: float, *arrays: np.ndarray) -> None:
        """Take in `low` to `high`, and move the contents of `arrays`, whose first axis this is, to match."""
        old = np.arange(self.first, self.last + 1)
        first, last = self._cells(low, high)
        first, last, doublings = min(first, self.first), max(last, self.last), 0
        while last - first >= self.limit:
            first, last, doublings = first >> 1, last >> 1, doublings + 1
        if doublings or first != self.first:
            targets, starts = np.unique((old >> min(doublings, 63)) - first, return_index=True)
            for array in arrays:
                moved = np.maximum.reduceat(array[: len(old)], starts)
                array.fill(EMPTY)
                array[targets] = moved
        self.first, self.last, self.step = first, last, self.step * 2**doublings

    def reduce(self, edges: np.ndarray, values: np.ndarray, axis: int = 0) -> tuple[slice, np.ndarray]:
        """The cells that items with these edges cover, and the greatest value in each. No item is left out."""
        first, last = (min(cell, self.last) for cell in self._cells(edges[0], edges[-1]))
        cell_edges = self.origin + (np.arange(first, last + 1) + SLACK) * self.step
        starts = np.clip(np.searchsorted(edges, cell_edges, "right") - 1, 0, len(edges) - 2)
        starts[0] = 0
        return slice(first - self.first, last - self.first + 1), np.maximum.reduceat(values, starts, axis)


class Raster:
    """A waterfall and a mean spectrum. Time runs on the source's sample clock, so a gap stays empty."""

    def __init__(self, first: Spectra, rows: int, columns: int) -> None:
        self._cells = np.full((rows, columns), EMPTY, np.float32)
        self._mean = np.full(columns, EMPTY)  # power, of the tunings that are over
        self._weight = np.full(columns, EMPTY)  # the frames behind each mean
        self._tune(first)
        bins_a_column = math.ceil(len(self._power) / columns)
        self.frequency = Scale(self._bin_edges[0], bins_a_column * first.sample_rate / first.size, columns)
        self.time = Scale(0.0, 0.0, rows)  # its step is the first spectrum's length, once that is known
        self._sample = int(first.first_sample[0])  # where the present rate began
        self._seconds = self._sample / first.sample_rate
        # The newest spectrum waits for the next, which says where it ends: (levels, start, latest end).
        self._waiting: tuple[np.ndarray, float, float] | None = None

    def _tune(self, spectra: Spectra) -> None:
        self._tuning = _tuning(spectra)
        self._rate = spectra.sample_rate
        centres, width = spectra.frequencies, spectra.sample_rate / spectra.size
        self._bin_edges = np.append(centres, centres[-1] + width) - width / 2
        self._power = np.zeros(len(centres))
        self._frames = 0

    def add(self, spectra: Spectra) -> None:
        sample = int(spectra.first_sample[0])
        self._seconds += (sample - self._sample) / self._rate
        self._sample = sample
        self._paint_waiting(self._seconds)
        if _tuning(spectra) != self._tuning:
            self._fold_mean()
            self._tune(spectra)
        self.frequency.stretch(self._bin_edges[0], self._bin_edges[-1], self._cells.T, self._mean, self._weight)

        starts = self._seconds + (spectra.first_sample - sample) / self._rate
        if len(spectra) > 1:
            self._paint(spectra.power_db[:-1], starts)
        longest = int(spectra.frames[-1]) * spectra.size / self._rate
        self._waiting = (spectra.power_db[-1:].copy(), starts[-1], starts[-1] + longest)

        step = max(1, VALUES_AT_ONCE // len(self._power))
        for index in range(0, len(spectra), step):
            power = np.exp(np.multiply(spectra.power_db[index : index + step], math.log(10) / 10, dtype=np.float64))
            self._power += np.einsum("s,sb->b", spectra.frames[index : index + step].astype(float), power)
        self._frames += int(spectra.frames.sum())

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """The waterfall (time, frequency) and the mean spectrum, in decibels, with NaN where nothing was seen."""
        self._paint_waiting(math.inf)
        self._fold_mean()
        cells = self._cells[: self.time.count, : self.frequency.count]
        mean = self._mean[: self.frequency.count]
        return np.where(cells == EMPTY, np.nan, cells), 10 * np.log10(np.where(mean > 0, mean, np.nan))

    def _paint_waiting(self, next_start: float) -> None:
        if self._waiting:
            levels, start, end = self._waiting
            self._paint(levels, np.array([start, next_start if start < next_start < end else end]))
            self._waiting = None

    def _paint(self, levels: np.ndarray, time_edges: np.ndarray) -> None:
        if not self.time.step:
            self.time.origin, self.time.step = time_edges[0], time_edges[1] - time_edges[0]
        self.time.stretch(time_edges[0], time_edges[-1], self._cells)
        rows, levels = self.time.reduce(time_edges, levels)
        columns, levels = self.frequency.reduce(self._bin_edges, levels, axis=1)
        np.maximum(self._cells[rows, columns], levels, out=self._cells[rows, columns])

    def _fold_mean(self) -> None:
        # The mean is taken in each bin before the bins of a column are reduced, so a carrier keeps its level.
        columns, power = self.frequency.reduce(self._bin_edges, self._power)
        weight = np.maximum(self._weight[columns], 0)
        self._mean[columns] = (np.maximum(self._mean[columns], 0) * weight + power) / (weight + self._frames)
        self._weight[columns] = weight + self._frames


def _tuning(spectra: Spectra) -> tuple[float, float, int, bool]:
    return spectra.center_freq, spectra.sample_rate, spectra.size, spectra.real
