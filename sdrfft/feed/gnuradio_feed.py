"""Spectra for a stock GNU Radio ZMQ SUB Source, whose thread dies on the JSON of our own feed."""

from collections.abc import Iterable
from typing import Any

from .._gnuradio_wire import Tag, encode_header, tuning_tags
from ..spectrum.events import Event
from ..spectrum.spectra import Spectra, Spectrum
from .endpoints import queue_length
from .publisher import Publisher


class GnuRadioPublisher(Publisher):
    """A message is one vector of float32 dB. The SUB Source takes type float, and the bins as its vector length.

    With `tags`, for a SUB Source that has Pass Tags on, each message starts with GNU Radio's tag header. Its index is
    the spectrum's sequence, and it carries `rx_freq`, `rx_rate` and `rx_time`, so a late subscriber has them too.
    """

    def __init__(self, endpoint: str, *, tags: bool = False, **options: Any) -> None:
        super().__init__(endpoint, **options)
        self._tags = tags

    def write(self, spectra: Spectra | Spectrum) -> None:
        if not len(spectra.power_db):
            return
        self._check_open()
        self._outlet.lengthen_queues(queue_length(spectra.size))
        self.wait()
        if not self.subscribers:
            return
        for spectrum in spectra if isinstance(spectra, Spectra) else [spectra]:
            header = b""
            if self._tags:
                tags = tuning_tags(spectrum.center_freq, spectrum.sample_rate, spectrum.time)
                header = encode_header(spectrum.sequence, [Tag(spectrum.sequence, *tag) for tag in tags.items()])
            self._outlet.send(header + spectrum.power_db.astype("<f4", copy=False).tobytes())

    def write_events(self, events: Iterable[Event]) -> None:
        """The format has no message for them."""

    def close(self, stats: dict[str, Any] | None = None) -> None:
        """The format has no message for the end."""
        self._outlet.close()
