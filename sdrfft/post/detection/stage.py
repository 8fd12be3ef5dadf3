"""`detect`: find signals in the spectra, which pass through unchanged."""

from ...settings import Settings
from ...spectrum.events import Span
from ...spectrum.spectra import Spectra
from ...spectrum.stream import Stage
from .detector import Detector


class Detect(Stage[Spectra]):
    remembers = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        assert settings.detect
        self._detector = Detector(settings.detect, hang=settings.hang, ignore=settings.ignore)

    def process(self, spectra: Spectra) -> Spectra:
        self.events += self._detector.push(spectra)
        return spectra

    def flush(self, last: bool) -> None:
        if last:
            self.events += self._detector.flush()

    def open_spans(self) -> list[Span]:
        return self._detector.open_spans()
