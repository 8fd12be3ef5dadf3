"""What calibration and a baseline share: decibels to add to each bin."""

import numpy as np

from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stage
from ..transform.job import SILENCE_DB


class Correction(Stage[Spectra]):
    def correct_by(self, db: np.ndarray) -> None:
        self._db, self._typical, self._most = db.astype(np.float32), float(np.median(db)), float(db.max())

    def process(self, spectra: Spectra) -> Spectra:
        """The floor is that of a typical bin, and the bound on spurs holds for every bin. Silence stays as it is."""
        silent = np.flatnonzero(spectra.spur_db <= SILENCE_DB)
        silent = silent[spectra.power_db[silent].max(axis=1) <= SILENCE_DB]
        for levels, db in (
            (spectra.power_db, self._db),
            (spectra.floor_db, self._typical),
            (spectra.spur_db, self._most),
        ):
            levels += db
            levels[silent] = SILENCE_DB
        return spectra
