"""How long a run took, and how fast it went once it had started."""

from time import monotonic

from ..spectrum.spectra import Spectra

_SHORTEST_SECONDS = 0.01


class Stopwatch:
    """Starting up ends with the first results: by then workers are running, and tables are built."""

    def __init__(self) -> None:
        self.seconds = 0.0  # up to the last spectrum, and so without the closing of outputs
        self._began = monotonic()
        self._start_up = 0.0
        self._first = self._partials = 0  # the count of partial DFTs at the end of start-up, and now

    def update(self, spectra: Spectra) -> None:
        self.seconds, self._partials = monotonic() - self._began, sum(spectra.partials.values())
        if not self._first:
            self._start_up, self._first = self.seconds, self._partials

    def speed(self, samples: int) -> float | None:
        """In samples a second. None where too little came after start-up to be timed."""
        seconds = self.seconds - self._start_up
        if seconds < _SHORTEST_SECONDS or self._partials < 2 * self._first or not self._first:
            return None
        return samples * (1 - self._first / self._partials) / seconds
