"""How loud a recording is, and how much of it is on the rails."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from . import Reader, Recording

MAX_SAMPLES = 1 << 24  # of a longer recording, this many are measured, in evenly spread pieces
_PIECE = 1 << 16


@dataclass(frozen=True)
class SampleLevels:
    """Full scale is 1.0. A full-scale complex tone has a power of 1, and so has a full-scale sine in real input."""

    samples: int  # measured
    power: float
    dc_power: float
    peak: float  # the largest I, Q or real value
    clipped: int  # samples with I or Q at or beyond full scale, as a run counts them
    nonfinite: int  # samples with such a value, which counts as zero


def measure(recording: Recording) -> SampleLevels:
    total = np.zeros(1 if recording.info.real else 2)
    bottom, top = _rails(recording)
    energy = peak = 0.0
    samples = clipped = nonfinite = 0
    with Reader(recording) as reader, np.errstate(all="ignore"):
        for piece in _pieces(recording):
            values = _scaled(reader.read(piece.start, len(piece)), recording.info.bits)
            bad = ~np.isfinite(values)
            values[bad] = 0
            samples += len(piece)
            nonfinite += _samples_with(bad, len(total))
            clipped += _samples_with((values >= top) | (values <= bottom), len(total))
            peak = max(peak, float(np.abs(values).max()))
            energy += float(np.square(values).sum())
            total += [values[first :: len(total)].sum() for first in range(len(total))]
        dc_power = float(np.square(total / samples).sum())
    gain = 2 if recording.info.real else 1
    return SampleLevels(samples, gain * energy / samples, dc_power, peak, clipped, nonfinite)


def _samples_with(marks: np.ndarray, components: int) -> int:
    return int(np.count_nonzero(marks[::components] | marks[components - 1 :: components]))


def _pieces(recording: Recording) -> Iterator[range]:
    part, size = recording.part, max(1, _PIECE // recording.interleaved)
    step = size if len(part) <= MAX_SAMPLES else math.ceil(len(part) / (MAX_SAMPLES // size))
    return (part[start : start + size] for start in range(0, len(part), step))


def _scaled(samples: np.ndarray, bits: int | None) -> np.ndarray:
    """The components in a row, as float64."""
    if samples.dtype.kind in "fc":
        return samples.view(samples.real.dtype).astype(np.float64)
    zero = 127.5 if samples.dtype == np.uint8 else 0.0
    return (samples.ravel().astype(np.float64) - zero) / 2 ** ((bits or 8 * samples.itemsize) - 1)


def _rails(recording: Recording) -> tuple[float, float]:
    stored = recording.format
    if stored.kind == "f":
        return -1.0, 1.0
    step = 2.0 ** (1 - (stored.bits or 8 * stored.width))
    return (step / 2 - 1, 1 - step / 2) if stored.component == "u1" else (-1.0, 1 - step)
