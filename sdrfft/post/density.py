"""`density`: power for each hertz, which is a bin's power over its noise bandwidth."""

import math
from dataclasses import replace

from .._errors import warn
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stage, Stream


class Density(Stage[Spectra]):
    _warned = False

    def describe(self, stream: Stream) -> Stream:
        self._rate = stream.sample_rate
        gain_db = stream.gain_db - 10 * math.log10(stream.noise_bandwidth)
        return replace(stream, unit=f"{stream.unit}/Hz", gain_db=gain_db)

    def process(self, spectra: Spectra) -> Spectra:
        if self._rate is None and not self._warned:  # only now, since a tag may bring the rate before any spectrum
            self._warned = True
            warn("no sample rate is known, so the density is for a rate of 1, and not true dBFS/Hz: give the rate")
        return spectra
