"""What every output is."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any, Protocol, runtime_checkable

from .._errors import SdrfftError
from ..nodes.scheduler import Samples
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stream

FIRST_UNIX_TIME = 1e8  # a spectrum's time under this is seconds into the stream


class Sink(Protocol):
    """A sink that writes a file touches nothing on disk before its first `write`, or its `close`."""

    def write(self, spectra: Spectra) -> None: ...

    def close(self, stats: dict[str, Any]) -> None:
        """Finish the output. `stats` is the object that `--stats` writes."""


@runtime_checkable
class EventSink(Protocol):
    """A sink that also takes what the stages find."""

    def write_events(self, events: list[dict[str, Any]]) -> None: ...


@runtime_checkable
class SampleSink(Protocol):
    """A sink that also takes the source's own samples, before any stage has seen them."""

    def write_samples(self, samples: Samples, first_sample: int, source: Stream) -> None:
        """They are valid only during the call. A jump in `first_sample` is a gap."""


class Feed(Sink, Protocol):
    """A sink that has subscribers, and may wait for them."""

    endpoint: str

    @property
    def subscribers(self) -> int: ...

    def interrupt(self) -> None:
        """Wait only a moment longer. Safe in a signal handler."""


@dataclass(frozen=True, kw_only=True)
class StreamInfo:
    """What a sink may need that spectra do not carry, or before there are any."""

    title: str
    bins: int
    hop: int  # samples from one frame to the next
    pass_seconds: float = 0.0  # the least time between the passes of a sweep
    rateless: bool = False  # no sample rate is known, and none can come
    epoch: float = 0.0  # the Unix time that stands for 0 in a stream whose times count from its start

    def date(self, time: float, zone: tzinfo | None = None) -> datetime:
        """A spectrum's time as a date, by default a local one."""
        try:
            return datetime.fromtimestamp(time + (self.epoch if time < FIRST_UNIX_TIME else 0), zone)
        except (OverflowError, OSError, ValueError):
            raise SdrfftError(f"a spectrum's time, {time:g} s, is no date: check the source's clock") from None
