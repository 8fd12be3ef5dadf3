"""A band wider than the radio's, covered hop by hop: retune, discard, take the samples of one spectrum, crop it."""

import itertools
import math
import time
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ..._errors import UsageError
from ...spectrum.settings import Settings
from ...spectrum.spectra import Spectra
from ..base import Event, Retune, Skipped
from .tuner import Radio

CROP = 0.25  # a radio's anti-alias filter rolls off in about the outer eighth on each side
MAX_HOPS = 100_000


class Sweeper:
    """A source. Call `plan` before iterating, and pass the block's spectra through `crop`."""

    def __init__(self, radio: Radio, span: tuple[float, float], settle: float, crop: float | None) -> None:
        assert radio.info.sample_rate
        self.info = replace(radio.info, sweep=self)
        self.pass_seconds = 0.0  # the least time from one pass to the next, where there are several hops
        self._radio = radio
        self._rate = radio.info.sample_rate
        self._span = span
        self._settle = settle
        self._crop = CROP if crop is None else crop
        self.centers: list[float] = []
        self.bins = self._dwell = 0
        self._last_center = math.inf
        self._pass_time = 0.0

    def plan(self, settings: Settings) -> None:
        """Lay out the fewest hops whose kept bins tile the span, on one grid that starts at its low end."""
        if not isinstance(settings.average, int):
            raise UsageError("--sweep must know how long to stay on each hop: give --average a count, or --interval")
        low, high = self._span
        bin_width = self._rate / settings.size
        pairs = math.ceil((high - low) / bin_width / 2 - 1e-9)  # bins are kept in pairs, so that a hop stays centred
        hops = math.ceil(pairs / max(1, int(settings.size * (1 - self._crop) / 2)))
        if hops > MAX_HOPS:
            raise UsageError(f"--sweep would take {hops} hops, and the limit is {MAX_HOPS}: narrow it or raise --rate")
        self.bins = 2 * math.ceil(pairs / hops)
        self.centers = [low + (hop + 0.5) * self.bins * bin_width for hop in range(hops)]
        self._dwell = settings.size + (settings.average - 1) * settings.hop
        if hops > 1:
            self.pass_seconds = hops * (self._settle + (self._radio.in_flight + self._dwell) / self._rate)

    def crop(self, spectra: Spectra) -> Spectra:
        """The kept bins, with the size and rate of a transform that has just those, at the time their pass began."""
        first = (spectra.size - self.bins) // 2
        times = spectra.time
        if len(spectra) and len(self.centers) > 1:
            if spectra.center_freq < self._last_center:
                self._pass_time = float(times[0])
            self._last_center = spectra.center_freq
            times = np.full_like(times, self._pass_time)
        return replace(
            spectra,
            power_db=np.ascontiguousarray(spectra.power_db[:, first : first + self.bins]),
            size=self.bins,
            sample_rate=spectra.sample_rate * self.bins / spectra.size,
            time=times,
        )

    def __iter__(self) -> Iterator[Event]:
        assert self.centers, "plan() comes first"
        events = iter(self._radio)
        for center in itertools.cycle(self.centers):
            yield Retune(center_freq=self._radio.tune(center))
            if not (yield from self._hop(events)):
                return

    def _hop(self, events: Iterator[Event]) -> Generator[Event, None, bool]:
        """Returns False when the radio has ended."""
        # Settling is waited out on both clocks: the wall's drains a backlog, and the samples' survives a stall.
        settled = time.monotonic() + self._settle
        unsettled = math.ceil(self._settle * self._rate)
        stale = self._radio.in_flight
        wanted = self._dwell if len(self.centers) > 1 else math.inf
        for event in events:
            if not isinstance(event, np.ndarray) or not len(event):
                yield event
                continue
            if unsettled > 0 or time.monotonic() < settled:
                unsettled -= len(event)
                yield Skipped(len(event))
                continue
            if early := min(stale, len(event)):
                stale -= early
                yield Skipped(early)
            if count := int(min(wanted, len(event) - early)):
                wanted -= count
                yield event[early : early + count]
            if late := len(event) - early - count:
                yield Skipped(late)
            if not wanted:
                return True
        return False

    def stop(self) -> None:
        self._radio.stop()

    def close(self) -> None:
        self._radio.close()
