"""Levels as users see them: their unit, their bins, and exponential averaging."""

import math

import numpy as np

from ..transform.job import SILENCE_DB
from ..transform.power import decibels
from .settings import Settings

# A real sine has half its amplitude at the negative frequency, which is left out.
_ONE_SIDED_DB = 20 * math.log10(2)


class Display:
    def __init__(self, settings: Settings) -> None:
        self.unit = "dBFS/Hz" if settings.density else "dBFS"
        self._settings = settings
        job = settings.job
        window = np.broadcast_to(1.0, settings.size) if job.window is None else job.window
        gain = np.square(window).sum() if settings.density else window.sum() ** 2
        self._offset_db = settings.offset_db + settings.real * _ONE_SIDED_DB - 10 * math.log10(gain * job.gain**2)
        self._smoothed: np.ndarray | None = None

    def offset_db(self, frames: int, sample_rate: float) -> float:
        """What turns the gathered power of `frames` frames into a level."""
        divisor = (1 if self._settings.job.hold else frames) * (sample_rate if self._settings.density else 1)
        return self._offset_db - 10 * math.log10(divisor)

    def arrange(self, power_db: np.ndarray) -> np.ndarray:
        """The bins that users get, from all of them in ascending order."""
        size = self._settings.size
        if self._settings.swap_iq:  # swapping I and Q mirrors the power about the centre
            return power_db.take(size // 2 * 2 - np.arange(size), axis=1, mode="wrap")
        if self._settings.real:
            power_db = power_db.take(np.arange(size // 2 + 1) + size // 2, axis=1, mode="wrap")
            unpaired = [0] if size % 2 else [0, -1]
            power_db[:, unpaired] = np.maximum(power_db[:, unpaired] - np.float32(_ONE_SIDED_DB), SILENCE_DB)
        return power_db

    def smooth(self, power_db: np.ndarray, bounds_db: np.ndarray) -> None:
        """Average each spectrum's power with those before it, in place. Its floor and spur bound go the same way."""
        if (weight := self._settings.smoothing) is None:
            return
        for levels, bounds in zip(power_db, bounds_db, strict=True):
            power = 10 ** (np.concatenate([levels, bounds]) / 10)
            self._smoothed = power if self._smoothed is None else (1 - weight) * self._smoothed + weight * power
            levels[:], bounds[:] = np.split(decibels(self._smoothed, 0), [len(levels)])

    def forget(self) -> None:
        self._smoothed = None
