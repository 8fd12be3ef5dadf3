"""Bands wider than the radio's, covered hop by hop: retune, and take the samples of one spectrum."""

import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._errors import UsageError
from ...spectrum.stream import Stream
from ..base import Event, Skipped, Span
from .tuner import Tuner

CROP = 0.25  # a radio's anti-alias filter rolls off in about the outer eighth on each side
MAX_HOPS = 100_000


def _merged(spans: Sequence[Span]) -> list[Span]:
    """In ascending order, with those that touch joined."""
    merged: list[Span] = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return merged


class Sweeper:
    """A source, and its own `Sweep`."""

    def __init__(self, tuner: Tuner, spans: Sequence[Span], crop: float | None, passes: int | None) -> None:
        assert tuner.info.sample_rate
        self.info = replace(tuner.info, sweep=self)
        self.bins = 0
        self.centers: list[float] = []
        self.pass_seconds = 0.0
        self._tuner = tuner
        self._rate = tuner.info.sample_rate
        self._spans = _merged(spans)
        self._crop = CROP if crop is None else crop
        self._passes = passes
        self._dwell = 0.0  # samples

    def plan(self, stream: Stream) -> None:
        """Lay out the fewest hops, all of one width, whose kept bins tile each span from its low end."""
        if not isinstance(stream.average, int):
            raise UsageError("--sweep must know how long to stay on each hop: give --average a count, or --interval")
        bin_width = self._rate / stream.size
        # Bins are kept in pairs, so that a hop stays centred.
        pairs = [max(1, math.ceil((high - low) / bin_width / 2 - 1e-9)) for low, high in self._spans]
        hops = [math.ceil(count / max(1, int(stream.size * (1 - self._crop) / 2))) for count in pairs]
        if sum(hops) > MAX_HOPS:
            raise UsageError(
                f"--sweep would take {sum(hops)} hops, and the limit is {MAX_HOPS}: narrow it or raise --rate"
            )
        self.bins = 2 * max(math.ceil(count / parts) for count, parts in zip(pairs, hops, strict=True))
        width, covered = self.bins * bin_width, -math.inf
        self.centers = []
        for low, high in self._spans:
            low = max(low, covered)  # the last hop of a span may reach into the next
            count = max(0, math.ceil((high - low) / width - 1e-9))
            self.centers += [low + (hop + 0.5) * width for hop in range(count)]
            covered = low + count * width
        frames: float = stream.average
        if len(self.centers) == 1:  # the radio stays put, and each spectrum is a pass
            frames, self._passes = frames * (self._passes or math.inf), 1
        self._dwell = stream.length + (frames - 1) * stream.hop
        if len(self.centers) > 1:
            self.pass_seconds = len(self.centers) * (self._tuner.retune_seconds + self._dwell / self._rate)

    def __iter__(self) -> Iterator[Event]:
        assert self.centers, "plan() comes first"
        events = iter(self._tuner)
        for _ in range(self._passes) if self._passes else itertools.count():
            for center in self.centers:
                yield self._tuner.tune(center)
                if not (yield from self._hop(events)):
                    return

    def _hop(self, events: Iterator[Event]) -> Generator[Event, None, bool]:
        """Returns False when the radio has ended."""
        wanted = self._dwell
        for event in events:
            if not isinstance(event, np.ndarray) or len(event) < wanted:
                wanted -= len(event) if isinstance(event, np.ndarray) else 0
                yield event
                continue
            yield event[: int(wanted)]
            if len(event) > wanted:
                yield Skipped(len(event) - int(wanted))
            return True
        return False

    def stop(self) -> None:
        self._tuner.stop()

    def close(self) -> None:
        self._tuner.close()
