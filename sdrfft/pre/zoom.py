"""`zoom`: move a band to the centre and lower the rate, so that the transform's bins lie on and around that band."""

from dataclasses import replace

import numpy as np

from .._errors import UsageError
from .._units import format_frequency
from ..kernels.choose import choose_kernel
from ..kernels.downconverter import make_downconverter
from ..nodes.scheduler import Samples, in_memory
from ..settings import Settings
from ..spectrum.coverage import Coverage
from ..spectrum.faults import with_faults
from ..spectrum.stream import Stage, Stream
from ..transform.downconverter import LEAST_RATE, TURN, delay_of
from ..transform.job import scale_of

_MOST_HALVINGS = 24
_PIECE = 1 << 18  # samples that are read and converted at a time


class Zoom(Stage[Samples]):
    """It gives only samples that its filters have made from one unbroken stretch, so none holds a transient."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._coverage = Coverage("samples are skipped")
        self._mixers: _Mixers | None = None
        self._first = 0

    def describe(self, stream: Stream) -> Stream:
        assert self.settings.zoom
        (low, high), rate = self.settings.zoom, stream.rate
        if stream.sweep:
            raise UsageError("a zoom and a sweep both choose the band: for finer bins in a sweep, lower --resolution")
        self._coverage.describe(stream, outside := stream.why_outside("the zoom", low, high))
        halvings = max(0, int(min(rate / (LEAST_RATE * (high - low)), 2.0**62)).bit_length() - 1)
        if halvings > _MOST_HALVINGS:
            least = format_frequency(rate / LEAST_RATE / 2 ** (_MOST_HALVINGS + 1))
            raise UsageError(f"the zoom is too narrow for this sample rate: make it wider than {least}")
        center, sign, turn = (low + high) / 2, -1 if stream.mirrored else 1, 0
        if self.settings.remove_dc:
            # The transform empties its centre bin. So that is where the source's centre goes, or else the band's edge.
            size = self.settings.size
            bin_width = rate / (size << halvings)
            turn = round((center - stream.center_freq) / bin_width)
            if abs(turn) <= size // 2:
                center = stream.center_freq + turn * bin_width
            else:
                turn = size // 2
        step = 0 if outside else round(sign * (stream.center_freq - center) / rate * TURN)
        self._plan = (step, halvings, sign * turn * TURN // self.settings.size, stream.bits)
        return replace(
            stream,
            sample_rate=stream.sample_rate and stream.sample_rate / (1 << halvings),
            center_freq=center,
            span=(low, high),
            real=False,
            bits=None,
            gain_db=stream.gain_db + stream.one_sided_db,
            decimation=1 << halvings,
            delay=delay_of(halvings),
            turn=sign * turn,
            idle=bool(outside),
        )

    def seek(self, first: int) -> None:
        self._mixers, self._first = None, first

    def flush(self, last: bool) -> None:
        self.seek(0)

    def process(self, samples: Samples) -> Samples:
        if len(samples):
            self._coverage.check()
        if self._coverage.fault or not len(samples):
            return np.empty((0, 4))
        if self._mixers is None:
            self._mixers = _Mixers(*self._plan, self._first)
        pieces = [self._mixers.push(in_memory(samples[at : at + _PIECE])) for at in range(0, len(samples), _PIECE)]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


class _Mixers:
    """One unbroken stretch, from its output number `first` on.

    An output carries the faults of the source's samples from its own place to the next one's.
    The stretch's very first carries those before its place too.
    """

    def __init__(self, step: int, halvings: int, step_after: int, bits: int | None, first: int) -> None:
        kernel = choose_kernel()
        self._down = make_downconverter(step, halvings, kernel)
        self._after = make_downconverter(step_after, 0, kernel) if step_after else None
        self._halvings, self._bits, self._taken, self._given = halvings, bits, first << halvings, first
        self._faults = np.zeros((0, 2), np.int64)  # a row for each output to come, after `_early` others
        self._early = -(-delay_of(halvings) >> halvings)
        self._place = (self._early << halvings) - delay_of(halvings)  # of the next sample, from the first row's start

    def push(self, samples: np.ndarray) -> np.ndarray:
        faults = np.zeros(((self._place + len(samples) >> self._halvings) + 1, 2), np.int64)
        faults[: len(self._faults)] = self._faults
        made = self._down.convert(samples, scale_of(samples.dtype, self._bits), self._taken, faults, self._place)
        self._taken += len(samples)
        self._place += len(samples)
        self._faults = faults
        if not len(made):
            return np.empty((0, 4))
        if self._after:
            made = self._after.convert(
                made, scale_of(made.dtype, None), self._given, np.zeros((len(made) + 1, 2), int), 0
            )
        if not self._given:
            faults[self._early] += faults[: self._early].sum(axis=0)
        done = self._early + len(made)
        own, self._faults, self._early = faults[self._early : done], faults[done:], 0
        self._place -= done << self._halvings
        self._given += len(made)
        return with_faults(made, own)
