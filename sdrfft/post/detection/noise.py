"""How noise varies in one bin of a spectrum, and the thresholds that it does not reach."""

import math
from functools import lru_cache
from typing import NamedTuple

from ...spectrum.spectra import Spectra

_DB = 10 / math.log(10)
_FALSE_START, _FALSE_HOLD = 1e-10, 1e-6  # the chance that noise in one bin starts an event, and that it prolongs one
_HOLD_SHARE = 0.6  # of the threshold, in dB: a signal that has been found is followed down to this
_FLOOR_ERROR = 0.35  # what to allow for the floor's own error, in standard deviations of the noise


class Thresholds(NamedTuple):
    bias_db: float  # how far the mean of noise in dB lies below its mean power
    open_db: float
    hold_db: float


def independent_frames(spectra: Spectra, frames: int) -> float:
    """What `frames` frames are worth. Those that overlap share noise, and the lowest of many varies like a single."""
    if spectra.hold == "min":
        return 1.0
    if not (spectra.frame_step and spectra.source_rate and spectra.noise_bandwidth):
        return frames
    return 1 + (frames - 1) * min(1.0, 1.25 * spectra.noise_bandwidth * spectra.frame_step / spectra.source_rate)


@lru_cache(64)
def thresholds(threshold_db: float, frames: float) -> Thresholds:
    """`threshold_db`, raised where the noise in a mean of so few frames would reach it."""
    allowance = _FLOOR_ERROR * _DB * math.sqrt(1 / frames + 0.6 / frames**2)
    return Thresholds(
        _DB * (1 / (2 * frames) + 1 / (12 * frames**2)),
        max(threshold_db, _reached_db(frames, _FALSE_START) + allowance),
        max(threshold_db * _HOLD_SHARE, _reached_db(frames, _FALSE_HOLD) + allowance),
    )


def _reached_db(frames: float, chance: float) -> float:
    """The level over its mean that a gamma variable passes with at most this chance, by Chernoff's bound."""
    ratio = target = 1 - math.log(chance) / frames
    for _ in range(30):  # Newton's method on ratio - log(ratio) = target
        ratio -= (ratio - math.log(ratio) - target) / (1 - 1 / ratio) if ratio > 1 else 0
    return _DB * math.log(ratio)
