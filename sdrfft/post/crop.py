"""`sweep`: keep the middle of each hop, so that the hops tile the band."""

import math
from dataclasses import replace

import numpy as np

from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stage, Stream


class Crop(Stage[Spectra]):
    """The kept bins get the size and rate of a transform that has just those, and the time when their pass began."""

    remembers = True
    _last_center, _pass_time = math.inf, 0.0

    def describe(self, stream: Stream) -> Stream:
        assert stream.sweep and stream.sample_rate
        if not stream.sweep.centers:
            stream.sweep.plan(stream)
        self._hops, self._bins = len(stream.sweep.centers), stream.sweep.bins
        self._rate = stream.sample_rate * self._bins / stream.size
        return replace(stream, size=self._bins, sample_rate=self._rate)

    def process(self, spectra: Spectra) -> Spectra:
        first, times = (spectra.size - self._bins) // 2, spectra.time
        if self._hops > 1:
            if spectra.center_freq < self._last_center:
                self._pass_time = float(times[0])
            self._last_center = spectra.center_freq
            times = np.full_like(times, self._pass_time)
        kept = np.ascontiguousarray(spectra.power_db[:, first : first + self._bins])
        return replace(spectra, power_db=kept, size=self._bins, sample_rate=self._rate, time=times)
