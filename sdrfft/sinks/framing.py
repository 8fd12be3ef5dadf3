"""The average and the overlap that fill a waterfall, for a run whose spectra are only looked at."""

import math
from typing import NamedTuple

ROWS = 620  # of the picture
ROWS_A_SECOND = 30  # of a stream with no known end
USUAL_AVERAGE = 16
_MOST_POINTS = 1 << 27  # that overlap may add: seconds of work


class Framing(NamedTuple):
    average: int
    overlap: float


def framing_to_fill(size: int, samples: float | None, sample_rate: float | None) -> Framing | None:
    """For frames of `size`, and a stream of `samples` where that is known. None where the defaults fill it."""
    if samples is not None:
        step = (samples - size) / max(1, min(ROWS, _MOST_POINTS // size) - 1)  # samples from one row to the next
    elif sample_rate:
        step = max(sample_rate / ROWS_A_SECOND, size * sample_rate / (_MOST_POINTS / 64), size / 16)
    else:
        return None
    if not 0 < step < USUAL_AVERAGE * size:
        return None
    # Frames overlap by half or more where they can, since the window hides a burst that falls between two.
    average = min(USUAL_AVERAGE, math.ceil(2 * step / size))
    return Framing(average, 1 - min(size, math.ceil(step / average)) / size)
