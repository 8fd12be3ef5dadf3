"""A source through a block on this machine."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import SdrfftError
from ..sources.base import Dropped, Event, Missed, PartialSample, Retune, Skipped, Source
from ..spectrum.block import SpectrumBlock, settings_of
from ..spectrum.spectra import Spectra


class LocalRun:
    """A `Producer`. Whoever opened the source and the block closes them."""

    def __init__(self, source: Source, block: SpectrumBlock) -> None:
        self.info = source.info
        self.settings = settings_of(block)
        self._source = source
        self._block = block
        self._bytes_tail = 0
        if self.info.sweep:
            self.info.sweep.plan(self.settings)

    @property
    def stats(self) -> dict[str, Any]:
        return {**self._block.stats, "bytes_tail": self._bytes_tail}

    def __iter__(self) -> Iterator[Spectra]:
        return map(self.info.sweep.crop, self._spectra()) if self.info.sweep else self._spectra()

    def stop(self) -> None:
        self._source.stop()

    def _spectra(self) -> Iterator[Spectra]:
        events = iter(self._source)
        while True:
            try:
                event = next(events, None)
            except SdrfftError:
                yield self._block.flush()  # what the source gave before it failed is good
                raise
            if event is None:
                break
            yield self._apply(event)
        yield self._block.flush()

    def _apply(self, event: Event) -> Spectra:
        match event:
            case np.ndarray():
                return self._block.push(event) if len(event) else self._block.wait()
            case Retune():
                return self._block.retune(event.center_freq, event.sample_rate, event.time)
            case Missed():
                return self._block.gap(event.count)
            case Dropped():
                return self._block.drop(event.count)
            case Skipped():
                return self._block.skip(event.count)
            case PartialSample():
                self._bytes_tail += event.bytes
                return self._block.wait()
            case _:
                return self._block.push(event)
