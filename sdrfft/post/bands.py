"""`bands`: the total power in each of some named bands."""

import math
from dataclasses import replace

import numpy as np

from .._errors import UsageError, warn
from ..settings import Settings
from ..spectrum.coverage import Coverage
from ..spectrum.spectra import Spectra, bin_frequencies
from ..spectrum.stream import Stage, Stream

_NEPERS = math.log(10) / 10


class Bands(Stage[Spectra]):
    """By Parseval's theorem, the bins' sum over their noise bandwidth is the power of tones and of noise alike."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._coverage = {name: Coverage("no power is given", settings.midstream) for name, _ in settings.bands}
        self._planned = False
        if len(self._coverage) < len(settings.bands):
            raise UsageError("two bands have the same name: give each its own")

    def describe(self, stream: Stream) -> Stream:
        self._unit = stream.unit.removesuffix("/Hz")
        self._weights: dict[str, tuple[slice, np.ndarray]] = {}
        for name, (low, high) in self.settings.bands:
            fault = stream.why_outside(f"the band {name}", low, high)
            if not stream.sweep:
                self._coverage[name].describe(stream, fault)
            elif not self._planned and all(
                replace(stream, center_freq=center).why_outside(name, low, high) for center in stream.sweep.centers
            ):
                warn(f"no one hop of the sweep covers the band {name}, so it is left out: narrow it, or move the sweep")
            if not fault:
                self._weights[name] = _weights(stream, low, high)
        self._planned = True
        return stream

    def process(self, spectra: Spectra) -> Spectra:
        for coverage in self._coverage.values():
            coverage.check()
        totals = np.empty((len(spectra), len(self._weights)))
        for column, (bins, weights) in enumerate(self._weights.values()):
            power = np.multiply(spectra.power_db[:, bins], _NEPERS, dtype=np.float64)
            np.exp(power.clip(-700, 700, out=power), out=power)
            totals[:, column] = np.multiply(power, weights, out=power).sum(axis=1)
        bands = np.empty(len(spectra), object)
        bands[:] = [dict(zip(self._weights, row, strict=True)) for row in (10 * np.log10(totals)).round(4).tolist()]
        return replace(spectra, bands=bands, bands_unit=self._unit)


def _weights(stream: Stream, low: float, high: float) -> tuple[slice, np.ndarray]:
    """The bins that a band touches, and what each one's power counts for. A bin on an edge counts in part."""
    width = stream.rate / stream.size
    centres = bin_frequencies(stream.size, stream.real, stream.rate, stream.center_freq)

    def inside(at: np.ndarray) -> np.ndarray:
        return (np.minimum(high - at, width / 2) - np.maximum(low - at, -width / 2)).clip(0)

    hertz = inside(centres)
    if stream.real:  # the bins at 0 and at half the rate show an amplitude, where the others show twice that
        hertz[[0] if stream.size % 2 else [0, -1]] *= 4
    else:  # the top of the spectrum belongs to its first bin, or in a sweep's hop to the next hop's
        hertz[-1 if stream.sweep else 0] += inside(centres[-1] + width)
    first, last = np.flatnonzero(hertz)[[0, -1]]
    return slice(first, last + 1), hertz[first : last + 1] / (
        1 if stream.unit.endswith("/Hz") else stream.noise_bandwidth
    )
