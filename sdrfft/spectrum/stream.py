"""The description of a stream, and the shape of the stages that it flows through."""

import math
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from .._units import format_frequency
from ..settings import Settings
from .events import Event, Span

Data = TypeVar("Data")
# A real sine has half its amplitude at the negative frequency, which is left out.
ONE_SIDED_DB = 20 * math.log10(2)


class Sweep(Protocol):
    """A source that hops across a band. Its attributes hold once `plan` has been called."""

    bins: int  # kept from the middle of each hop's spectrum
    centers: list[float]  # the hops of one pass, ascending
    pass_seconds: float  # the least time from one pass to the next; 0 with a single hop

    def plan(self, stream: "Stream") -> None: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Stream:
    """What flows at one point of the chain. A field that `Spectra` has too goes into every spectrum's header."""

    sample_rate: float | None  # None where it is not known
    center_freq: float
    real: bool
    bits: int | None  # where full scale is not that of the samples' dtype
    sweep: Sweep | None = None
    mirrored: bool = False  # what belongs above the centre lies below it, so the transform turns its bins round
    turn: int = 0  # what belongs at the centre lies this many bins above it, which the transform undoes too
    span: tuple[float, float] | None = None  # the band that was asked for, where the bins reach beyond it
    idle: bool = False  # this tuning has nothing that was asked for, so its samples are skipped
    # Times and counts stay on the source's clock. After a break, sample i lies at `delay + i * decimation` on it.
    decimation: int = 1
    delay: int = 0
    # From the transform on:
    size: int = 0
    length: int = 0  # samples in a frame: more than the size, in a filter bank
    hop: int = 0  # samples from one frame to the next
    average: int | None = None  # frames in a spectrum; None is all of them
    window: str = ""
    noise_bandwidth: float = 0.0  # of one bin, in Hz
    unit: str = "dBFS"
    # A constant gain is declared here and not applied. The transform adds the sum as it takes the logarithm.
    gain_db: float = 0.0

    @property
    def bins(self) -> int:
        return self.size // 2 + 1 if self.real else self.size

    @property
    def rate(self) -> float:
        """In the unit of the frequencies: hertz, or with no known rate, fractions of the source's."""
        return self.sample_rate or 1 / self.decimation

    @property
    def one_sided_db(self) -> float:
        return self.real * ONE_SIDED_DB

    def source_samples(self, count: int) -> int:
        """How many of the source's samples make `count` consecutive ones. A filter reaches `delay` to each side."""
        return 2 * self.delay + 1 + (count - 1) * self.decimation

    def why_outside(self, what: str, low: float, high: float) -> str:
        """A message, unless the stream covers this band."""
        least, most = self.span or (
            self.center_freq - self.rate / 2 * (not self.real),
            self.center_freq + self.rate / 2,
        )
        slack = 4 * math.ulp(max(abs(least), abs(most)))
        if least - slack <= low and high <= most + slack:
            return ""
        band, covered = (" to ".join(map(format_frequency, ends)) for ends in [(low, high), (least, most)])
        if not self.sample_rate:
            return f"{what}, {band}, needs the sample rate: give it, or write the band in fractions of the rate"
        cure = "frequencies are absolute, so give a band within that" + ", or the centre" * (not self.center_freq)
        return (
            f"{what}, {band}, is not within the {covered} that the {'zoom' if self.span else 'source'} covers: {cure}"
        )


class Stage(Generic[Data]):
    """A step before the transform, on samples, or after it, on `Spectra`. It overrides only what it needs."""

    remembers = False  # whether what it gives depends on what came before

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.events: list[Event] = []  # what it has found. The chain takes them from here to the sinks

    def describe(self, stream: Stream) -> Stream:
        """What comes out, where `stream` goes in. It is called at the start, and after each retune."""
        return stream

    def process(self, data: Data) -> Data:
        """The next chunk of samples, which it must not write to, or the next spectra, which it may."""
        return data

    def seek(self, first: int) -> None:
        """On samples, for a cluster's task: start afresh, with what makes a segment's output number `first`."""

    def flush(self, last: bool) -> None:
        """The stream breaks here: at a gap, before a retune, or with `last` for good: nothing goes on from here."""

    def open_spans(self) -> list[Span]:
        """The samples covered so far by what it has found, and not yet put in `events`."""
        return []
