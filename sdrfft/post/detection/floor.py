"""The noise floor across the band: a first estimate from one spectrum, and the removal of steady signals from it."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_CELLS = 64  # the band is cut into this many, to tell the receiver's shape from signals
_WIDEST_SIGNAL = 0.4  # of the band. Whatever is wider, and has always been there, is the receiver's passband
_SLOPE_DB = 2.0  # a cell. Noise may rise this steeply towards an edge of the band
_RIPPLE_DB = 8.0  # a broad hump no higher than this is the receiver's too
_SLICE = 1 << 14  # bins smoothed at a time, to bound the memory


def smoothed(power_db: np.ndarray, frames: float) -> np.ndarray:
    """A running median, which keeps a filter's edges sharp. It is wider for a noisier spectrum."""
    half = min(max(4, round(32 / frames)), len(power_db) - 1)
    windows = sliding_window_view(np.pad(power_db, half, "reflect"), 2 * half + 1)
    parts = [np.partition(windows[at : at + _SLICE], half)[:, half].copy() for at in range(0, len(windows), _SLICE)]
    return np.concatenate(parts)


def remove_signals(floor_db: np.ndarray, signal_db: float) -> None:
    """Where the floor stands `signal_db` above its surroundings, it has taken in a signal: bring it down to them."""
    members, cell_of, neighbours, windows, covering, cone = _layout(len(floor_db))
    cells = floor_db[members]
    cells.sort()
    beside = cells[:, members.shape[1] // 2][neighbours]
    beside.sort()
    cells = beside[:, 1]  # with no notch left, such as one at the centre
    opened = cells[windows].min(1)[covering].max(1)  # a morphological opening, which keeps slopes and drops humps
    up_to_edge = np.maximum(np.minimum.accumulate(cells), np.minimum.accumulate(cells[::-1])[::-1])
    np.maximum(opened, np.minimum(up_to_edge, (cells + cone).min(1)), out=opened)
    np.copyto(cells, opened, where=cells - opened > max(signal_db, _RIPPLE_DB))
    surroundings = cells[neighbours].max(1)[cell_of]
    np.copyto(floor_db, surroundings, where=floor_db - surroundings > signal_db)


@lru_cache(2)
def _layout(bins: int) -> tuple[np.ndarray, ...]:
    """Each cell's bins, each bin's cell, each cell's neighbours, each window's cells, each cell's windows, and
    the most that the noise may rise from each cell to each other.
    """
    count = min(_CELLS, max(bins // 8, 1))
    cells, size = np.arange(count), bins // count
    width = max(round(_WIDEST_SIGNAL * count), min(count, 3))
    starts = np.arange(count - width + 1)
    return (
        (cells * bins // count)[:, None] + np.arange(0, size, max(size // 64, 1)),
        (np.arange(bins) * count // bins).astype(np.uint8),
        (cells[:, None] + [-1, 0, 1]).clip(0, count - 1),
        starts[:, None] + np.arange(width),
        (cells[:, None] - np.arange(width)).clip(0, len(starts) - 1),
        (abs(cells[:, None] - cells) * (_SLOPE_DB * _CELLS / count)).astype(np.float32),
    )
