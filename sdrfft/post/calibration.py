"""`calibration`: add a table's decibels to each bin, which turns dBFS into dBm."""

from dataclasses import replace

import numpy as np

from .._errors import warn
from .._units import format_frequency
from ..spectrum.spectra import Spectra, bin_frequencies
from ..spectrum.stream import Stream
from .correction import Correction


class Calibrate(Correction):
    _warned = False

    def describe(self, stream: Stream) -> Stream:
        hz, db, _ = self.settings.calibration
        frequencies = bin_frequencies(stream.size, stream.real, stream.rate, stream.center_freq)
        self.correct_by(np.interp(frequencies, hz, db))
        self._doubt = ""
        if len(hz) > 1 and 100 * hz[-1] < frequencies[0]:
            self._doubt = f"ends at {format_frequency(hz[-1])}, far below the spectrum: name its unit, such as MHz"
        elif len(hz) > 1 and not stream.center_freq and hz[0] > frequencies[-1]:
            self._doubt = f"starts at {format_frequency(hz[0])}, above the spectrum: give the rate and the centre"
        return replace(stream, unit=stream.unit.replace("dBFS", "dBm"))

    def process(self, spectra: Spectra) -> Spectra:
        if self._doubt and not self._warned:  # only now, since a tag may bring the tuning before any spectrum
            self._warned = True
            warn(f"every bin gets the same correction, since the calibration {self._doubt}")
        return super().process(spectra)
