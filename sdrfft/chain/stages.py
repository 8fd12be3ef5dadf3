"""The stages, in the order that the signal meets them."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from ..nodes.scheduler import Samples
from ..settings import Settings
from ..spectrum.framing import Framing
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stage, Stream, Sweep

# The setting that turns a stage on, then its file and its class. A stage that is off is not even imported.
PRE = {
    "swap_iq": "swap.SwapIQ",
    "zoom": "zoom.Zoom",
}
POST = {
    "density": "density.Density",
    "offset_db": "offset.Offset",
    "sweep": "crop.Crop",
    "calibration": "calibration.Calibrate",
    "smoothing": "smoothing.Smoothing",
    "bands": "bands.Bands",
    "baseline": "baseline.Subtract",
    "detect": "detection.stage.Detect",
}


class Stages:
    """Those that the settings turn on, around the transform. Making them checks the settings, and starts nothing.

    source: what goes in. transformed: what the transform is to give. output: what comes out.
    """

    def __init__(self, settings: Settings, sweep: Sweep | None = None, framing: Framing | None = None) -> None:
        """`framing` is that of other stages with the same settings, whose window may be large."""
        self.settings = settings
        self.pre: list[Stage[Samples]] = _make("pre", PRE, settings)
        self.post: list[Stage[Spectra]] = _make("post", POST, settings)
        self.source = Stream(
            sample_rate=settings.sample_rate,
            center_freq=settings.center_freq or 0.0,
            real=settings.real,
            bits=settings.bits,
            sweep=sweep,
        )
        self.framing = framing or Framing(settings, _through(self.pre, self.source))
        self.tune()

    def tune(self, center_freq: float | None = None, sample_rate: float | None = None) -> None:
        """Pass the source's description down the chain. None leaves a value as it is."""
        source = replace(
            self.source,
            center_freq=self.source.center_freq if center_freq is None else center_freq,
            sample_rate=sample_rate or self.source.sample_rate,
        )
        framed = self.framing.describe(_through(self.pre, source))
        self.source, self.output = source, _through(self.post, framed)
        self.transformed = replace(framed, unit=self.output.unit, gain_db=self.output.gain_db)

    @property
    def frame_samples(self) -> int:
        """How many of the source's samples the first frame takes."""
        return self.transformed.source_samples(self.framing.job.span(1))

    def after(self, spectra: Spectra) -> Spectra:
        for stage in self.post if self.post and len(spectra) else ():
            spectra = stage.process(spectra)
        return spectra


def _make(package: str, table: dict[str, str], settings: Settings) -> list[Stage[Any]]:
    places = [place.rsplit(".", 1) for name, place in table.items() if settings.is_on(name)]
    return [getattr(import_module(f"sdrfft.{package}.{file}"), kind)(settings) for file, kind in places]


def _through(stages: list[Stage[Any]], stream: Stream) -> Stream:
    for stage in stages:
        stream = stage.describe(stream)
    return stream
