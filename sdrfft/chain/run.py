"""A source into a chain."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from .._errors import SdrfftError, UsageError, warn
from .._units import format_frequency
from ..nodes.scheduler import Samples
from ..settings import TABLE, Settings
from ..sources.base import (
    Dropped,
    Event,
    Integrated,
    Missed,
    PartialSample,
    Retune,
    Skipped,
    Source,
    SourceInfo,
    SourceOptions,
)
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stream
from ..transform.sizes import MAX_SIZE
from .chain import Chain
from .stages import PRE, Stages

# A source that does its own transforms has one plan, and keeps its samples to itself.
_NEED_SAMPLES = (*PRE, "taps", "remove_dc", "overlap", "radix", "split", "decimation", "boards", "record")


def source_options(settings: Settings, ranges: bool = False) -> SourceOptions:
    """Each field takes the setting of its name."""
    values = {field.name: getattr(settings, field.name) for field in fields(SourceOptions) if field.name in TABLE}
    return SourceOptions(ranges=ranges, **values)


def stages_for(info: SourceInfo, settings: Settings, samples: int | None = None) -> Stages:
    """The stages for an open source, which has weighed the settings against its own facts. `samples` is its length."""
    facts = {name: getattr(info, name) for name in ("sample_rate", "center_freq", "real", "bits")}
    if not info.sample_rate:
        facts["center_freq"] = None  # `Run` gives it once there is a rate
    settings = settings.replace(
        **facts, start_time=info.start_time if settings.start_time is None else settings.start_time
    )
    if info.own_transform:
        settings = _without_samples(info.name, settings)
    if settings.resolution is not None:
        settings = settings.replace(size=_size_for(settings.resolution, Stages(settings).transformed.sample_rate, info))
    stages = Stages(settings, info.sweep)
    if samples is not None and samples < stages.frame_samples:
        raise too_short(info.name, samples, stages.frame_samples)
    if info.own_transform:
        info.own_transform(stages.framing.job, stages.transformed.average)
    return stages


def _without_samples(name: str, settings: Settings) -> Settings:
    for setting in filter(settings.is_on, _NEED_SAMPLES):
        raise UsageError(f"{TABLE[setting].flag} needs samples, and {name} sends only spectra: leave it out")
    if settings.precision not in ("auto", 16):
        raise UsageError(f"{name} computes 16 bits, for an ADC that has 12: leave --precision out")
    return settings.replace(workers=0)


def _size_for(resolution: float, sample_rate: float | None, info: SourceInfo) -> int:
    if not sample_rate:
        raise UsageError(f"--resolution needs the sample rate of {info.name}: give --rate")
    if resolution < (finest := sample_rate / MAX_SIZE):
        raise UsageError(
            f"--resolution must be at least {finest:.6g} Hz at this rate: the largest size is {MAX_SIZE:,}"
        )
    size = 2
    while sample_rate / size > resolution:
        size *= 2
    return size


def too_short(name: str, samples: int, size: int) -> SdrfftError:
    if not samples:
        return SdrfftError(f"{name} gave no samples: check the program or the device that feeds it")
    if samples < size:
        return SdrfftError(
            f"{name} is too short: it gives {samples:,} samples, and one frame takes {size:,}, "
            "so use a smaller --size or more samples"
        )
    return SdrfftError(f"no unbroken stretch of {name} fills a frame of {size:,} samples: use a smaller --size")


class Run:
    """Iterating gives spectra in order. A batch may be empty, which lets a progress display move on."""

    def __init__(self, source: Source, chain: Chain) -> None:
        self.info, self.chain = source.info, chain
        self.taps: list[Callable[[Samples, int, Stream], None]] = []  # each is a `SampleSink.write_samples`
        self.between: Callable[[], Iterable[Spectra]] = tuple  # called between two chunks: a `Control.obey`
        self._source = source
        self._bytes_tail = 0
        # With no rate, frequencies are fractions of it, which cannot be added to hertz. So the centre waits here.
        self._center_freq = source.info.center_freq
        self._may_warn = True

    @property
    def stats(self) -> dict[str, Any]:
        elsewhere = {"kernel": "board"} if self.info.own_transform else {}
        return {**self.chain.stats, **elsewhere, "bytes_tail": self._bytes_tail}

    def __iter__(self) -> Iterator[Spectra]:
        events = self._events()
        while True:
            try:
                event = next(events, None)
            except SdrfftError:
                yield self.chain.flush(last=True)  # what the source gave before it failed is good
                raise
            if event is None:
                break
            yield self._apply(event)
            yield from self.between()
        yield self.chain.flush(last=True)

    def stop(self) -> None:
        """Give what is under way, then end the iteration. Safe in a signal handler."""
        self._source.stop()

    def _events(self) -> Iterator[Event]:
        """The source's, with long chunks cut up so that the spectra of each take little memory."""
        event: Any
        for event in self._source:
            while hasattr(event, "dtype") and len(event) > (limit := self.chain.chunk_limit):
                yield event[:limit]
                event = event[limit:]
            yield event

    def _apply(self, event: Event) -> Spectra:
        match event:
            case np.ndarray() if not len(event):
                return self.chain.wait()
            case Retune():
                if event.center_freq is not None:
                    self._center_freq = event.center_freq
                rate_known = event.sample_rate or self.chain.stages.source.sample_rate
                afresh = self.info.tuner is not None and not self.info.sweep  # its gain may be another now
                return self.chain.retune(
                    self._center_freq if rate_known else None, event.sample_rate, event.time, afresh
                )
            case Missed():
                return self.chain.gap(event.count)
            case Dropped():
                return self.chain.drop(event.count)
            case Skipped():
                return self.chain.skip(event.count)
            case Integrated():
                return self.chain.push_power(event.power, event.frames)
            case PartialSample():
                self._bytes_tail += event.bytes
                return self.chain.wait()
        if self._may_warn and self._center_freq and not self.chain.stages.source.sample_rate:
            self._may_warn = False
            warn(
                f"the centre of {self.info.name}, {format_frequency(self._center_freq)}, is left out: "
                "with no sample rate, frequencies are fractions of the rate; give --rate"
            )
        for tap in self.taps:
            tap(event, self.chain.counts.position, self.chain.stages.source)
        return self.chain.push(event)
