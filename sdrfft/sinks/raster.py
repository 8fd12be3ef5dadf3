"""Any number of spectra of any size, reduced by maximum to a raster of fixed size."""

import math
from dataclasses import dataclass

import numpy as np

from ..spectrum.spectra import Spectra, bins_in_span, clock_rate
from .base import StreamInfo

EMPTY = -np.inf
SLACK = 1e-6  # of a cell: an edge this near to a cell's edge is on it
VALUES_AT_ONCE = 1 << 18
NOTES = (
    "floor_db",
    "spur_db",
    "precision",
    "samples_clipped",
    "samples_dropped",
    "samples_missed",
)  # fields of `Spectra`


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
    """A waterfall and a mean spectrum. Time runs on the source's sample clock, so a gap stays empty.

    A spectrum is drawn at the middle of its samples.
    """

    def __init__(self, first: Spectra, info: StreamInfo, rows: int, columns: int) -> None:
        self._cells = np.full((rows, columns), EMPTY, np.float32)
        self._notes = np.full((rows, len(NOTES)), EMPTY)
        self._mean = np.full(columns, EMPTY)  # power, of the tunings that are over
        self._weight = np.full(columns, EMPTY)  # the frames behind each mean
        self._hop = info.hop
        self._tune(first)
        bins_a_column = math.ceil(len(self._power) / columns)
        self.frequency = Scale(self._bin_edges[0], bins_a_column * first.sample_rate / first.size, columns)
        self._sample = self._first_sample = self._pass_sample = int(first.first_sample[0])  # of the last batch
        self._seconds = (self._sample + max(0, (first.frame_samples or first.size) - self._hop) / 2) / self._rate
        self.time = Scale(self._seconds, int(first.frames[0]) * self._hop / self._rate, rows)
        self._batch_samples = 0
        self.passes = 0  # of a sweep
        self._time = self._sweep_began = math.nan

    def _tune(self, spectra: Spectra) -> None:
        self._tuning = _tuning(spectra)
        self._rate, self._hop = clock_rate(spectra), spectra.frame_step or self._hop
        self._bins = bins_in_span(spectra)
        centres, width = spectra.frequencies[self._bins], spectra.sample_rate / spectra.size
        self._bin_edges = np.append(centres, centres[-1] + width) - width / 2
        self._power = np.zeros(len(centres))
        self._frames = 0

    def add(self, spectra: Spectra) -> None:
        self._advance(spectra)
        if _tuning(spectra) != self._tuning:
            self._mean, self._weight = self._folded_mean()
            self._tune(spectra)
        self.frequency.stretch(self._bin_edges[0], self._bin_edges[-1], self._cells.T, self._mean, self._weight)

        edges = self._seconds + np.append(spectra.first_sample - self._sample, self._batch_samples) / self._rate
        self.time.stretch(edges[0], edges[-1], self._cells, self._notes)
        rows, levels = self.time.reduce(edges, power_db := spectra.power_db[:, self._bins])
        columns, levels = self.frequency.reduce(self._bin_edges, levels, axis=1)
        np.maximum(self._cells[rows, columns], levels, out=self._cells[rows, columns])
        values = (getattr(spectra, name) for name in NOTES)
        notes = np.stack(np.broadcast_arrays(*(0 if value is None else value for value in values)), axis=1)
        np.maximum(self._notes[rows], self.time.reduce(edges, notes)[1], out=self._notes[rows])

        step = max(1, VALUES_AT_ONCE // len(self._power))
        for index in range(0, len(spectra), step):
            power = np.exp(np.multiply(power_db[index : index + step], math.log(10) / 10, dtype=np.float64))
            self._power += np.einsum("s,sb->b", spectra.frames[index : index + step].astype(float), power)
        self._frames += int(spectra.frames.sum())

    @property
    def time_edges(self) -> np.ndarray:
        """Of the rows, in seconds. The passes of a sweep are spread evenly over the time that they took."""
        if not self._timed_sweep:
            return self.time.edges
        origin = self.time.origin
        return (self.time.edges - origin) * (self._time - self._sweep_began) / (self._seconds - origin)

    @property
    def end(self) -> float:
        """The time at which the spectra stop, which may be inside the last row."""
        end = self.seconds_at(self._sample + self._batch_samples)
        return min(self.time_edges[-1], end) if self._timed_sweep else end

    def seconds_at(self, sample: int) -> float:
        """Where a sample of the source lies on the time axis."""
        if not self._timed_sweep:
            return self._seconds + (sample - self._sample) / self._rate
        seconds_a_sample = (self._time - self._sweep_began) / (self._pass_sample - self._first_sample)
        return (sample - self._first_sample) * seconds_a_sample

    @property
    def notes(self) -> dict[str, np.ndarray]:
        """The greatest value in each row of each of `NOTES`, or `EMPTY`."""
        return dict(zip(NOTES, self._notes[: self.time.count].T, strict=True))

    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The waterfall (time, frequency) and the mean spectrum so far, in dB, with NaN where nothing was seen."""
        cells = self._cells[: self.time.count, : self.frequency.count]
        mean = self._folded_mean()[0][: self.frequency.count]
        return np.where(cells == EMPTY, np.nan, cells), 10 * np.log10(np.where(mean > 0, mean, np.nan))

    @property
    def _timed_sweep(self) -> bool:
        return self.passes > 1 and self._time > self._sweep_began and self._pass_sample > self._first_sample

    def _advance(self, spectra: Spectra) -> None:
        """Move the clock on to the start of `spectra`."""
        sample, time = int(spectra.first_sample[0]), float(spectra.time[0])
        if not self.passes and time == self._time and _tuning(spectra) != self._tuning:
            self.passes, self._sweep_began = 1, time  # the hops of a sweep all carry the time of their pass
        if not self.passes:
            self._seconds += (sample - self._sample) / self._rate
        elif time != self._time:
            self.passes, self._pass_sample = self.passes + 1, sample
            self._seconds += self._batch_samples / self._rate  # one row, until `time_edges` stretches it
        self._sample, self._time = sample, time
        self._batch_samples = int(spectra.first_sample[-1]) - sample + int(spectra.frames[-1]) * self._hop

    def _folded_mean(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and its weight, with the present tuning taken in."""
        # The mean is taken in each bin before the bins of a column are reduced, so a carrier keeps its level.
        columns, power = self.frequency.reduce(self._bin_edges, self._power)
        mean, weight = self._mean.copy(), self._weight.copy()
        earlier = np.maximum(weight[columns], 0)
        weight[columns] = earlier + self._frames
        mean[columns] = (np.maximum(mean[columns], 0) * earlier + power) / weight[columns]
        return mean, weight


def _tuning(spectra: Spectra) -> tuple[object, ...]:
    return spectra.center_freq, spectra.sample_rate, spectra.size, spectra.real, spectra.span, spectra.source_rate
