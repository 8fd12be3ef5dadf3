"""`offset_db`: add a constant to every level."""

from dataclasses import replace

from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stage, Stream


class Offset(Stage[Spectra]):
    def describe(self, stream: Stream) -> Stream:
        return replace(stream, gain_db=stream.gain_db + self.settings.offset_db)
