"""The mean and the peak of each band's power, over a whole stream."""

import math
from dataclasses import dataclass

from ..spectrum.spectra import Spectra


@dataclass
class BandTotal:
    unit: str
    peak_db: float = -math.inf  # in any one spectrum
    energy: float = 0.0
    frames: int = 0  # of the spectra that covered the band

    @property
    def mean_db(self) -> float:
        return 10 * math.log10(self.energy / self.frames)


class BandTotals(dict[str, BandTotal]):
    def add(self, spectra: Spectra) -> None:
        if spectra.bands is None:
            return
        for name in spectra.bands[0]:  # a batch has one tuning
            total = self.setdefault(name, BandTotal(spectra.bands_unit or ""))
            for bands, frames in zip(spectra.bands, spectra.frames.tolist(), strict=True):
                total.peak_db = max(total.peak_db, bands[name])
                total.energy += frames * 10 ** (bands[name] / 10)
                total.frames += frames
