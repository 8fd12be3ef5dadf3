"""The peaks of a mean spectrum that are signals, and not the luckiest bins of its noise."""

import math

import numpy as np

PROMINENCE_DB = 6.0  # how far the level must dip between two peaks, for them to count as two signals
NARROW_DB = 2.0  # the least that a narrow signal stands above the bins around it, however smooth the noise
BURST_DB = 15.0  # the same for a burst, in the peak spectrum
_FALSE_ALARMS = 1e-3  # in a spectrum of noise alone, at most
_COLUMNS = 4096
_CANDIDATES = 256


def find_peaks(mean_db: np.ndarray, peak_db: np.ndarray, frames: int, count: int) -> list[int]:
    """The bins of the `count` highest signals."""
    width = -(-len(mean_db) // _COLUMNS)
    columns = np.maximum.reduceat(mean_db, np.arange(0, len(mean_db), width))
    edged = np.concatenate([[-np.inf], columns, [-np.inf]])
    summits = np.flatnonzero((columns > edged[:-2]) & (columns >= edged[2:]))
    rise, fall = _noise_reach(mean_db, frames)
    noise = np.percentile(mean_db[::width], 25)
    found: list[int] = []
    for column in summits[np.argsort(-columns[summits], kind="stable")[:_CANDIDATES]].tolist():
        level, index = columns[column], column * width + int(mean_db[column * width :][:width].argmax())
        around = _beside(mean_db[::width], column)
        if level - around >= max(rise, NARROW_DB) or peak_db[index] - _beside(peak_db[::width], column) >= BURST_DB:
            dip = PROMINENCE_DB
        elif around - noise >= PROMINENCE_DB + rise / 2:  # the top of a wide signal, which is as rough as noise
            dip = PROMINENCE_DB + rise + fall
        else:
            continue
        if _dips(columns[column + 1 :], level, dip) and _dips(
            columns[:column][::-1], np.nextafter(level, -np.inf), dip
        ):
            found.append(index)
            if len(found) == count:
                break
    return found


def _beside(levels: np.ndarray, index: int) -> float:
    """The median level on the higher side, so that the edge of a filter makes no peak."""
    reach = max(16, len(levels) // 16)
    sides = levels[max(0, index - reach) : index], levels[index + 1 : index + 1 + reach]
    return max(float(np.median(side)) for side in sides if len(side) >= min(reach, len(levels) // 2))


def _noise_reach(mean_db: np.ndarray, frames: int) -> tuple[float, float]:
    """How far in dB the highest and the lowest bin of noise may lie from its median.

    The mean of n independent frames has a gamma distribution, whose cube root is nearly normal (Wilson and Hilferty).
    Overlap, hold and smoothing all change n, so it is read from the spectrum's roughness.
    """
    steps = np.abs(mean_db[4:] - mean_db[:-4])  # a window ties nearer bins together
    deviation_db = 1.05 * float(np.median(steps)) if len(steps) else 0.0
    independent = min(frames, max(1.0, (10 / math.log(10) / max(deviation_db, 1e-3)) ** 2))
    reach = math.sqrt(2 * math.log(len(mean_db) / _FALSE_ALARMS)) / (3 * math.sqrt(independent) - 1 / 3)
    return 30 * math.log10(1 + reach), -30 * math.log10(max(1 - reach, 0.01))


def _dips(side: np.ndarray, level: float, depth: float) -> bool:
    """Whether `side`, walked from its start, falls by `depth` before it rises above `level`."""
    higher = np.flatnonzero(side > level)
    return not len(higher) or bool(side[: higher[0] + 1].min() <= level - depth)
