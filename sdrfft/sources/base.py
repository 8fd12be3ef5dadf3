"""What every source is: a description, and a sequence of events for the block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..kernels.base import Levels
from ..spectrum.file_range import FileRange
from ..spectrum.stream import Sweep
from ..transform.job import Job

if TYPE_CHECKING:
    from concurrent.futures import Future  # slow to import, and only radios use it

Span = tuple[float, float]  # low and high
Gain = float | dict[str, float] | None  # dB overall, dB for each named stage, or automatic


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """What the user said about the source. A value given here overrides the source's own."""

    format: str | None = None
    sample_rate: float | None = None
    center_freq: float | None = None
    bits: int | None = None
    start_time: float | None = None  # Unix seconds at sample 0
    # Recordings and standard input:
    channel: int | None = None
    start: float | None = None  # seconds
    duration: float | None = None  # seconds; for live sources too
    realtime: bool = False
    loop: bool = False
    live: bool = False
    ranges: bool = False  # a file may yield a FileRange in place of an array
    pin: int | None = None  # of a Pico's ADC
    # Radios and sockets:
    gain: Gain = None
    ppm: float | None = None
    bias_tee: bool = False
    antenna: str | None = None
    bandwidth: float | None = None  # of the radio's analogue filter
    direct_sampling: str | None = None  # an RTL-SDR's input that bypasses its tuner: "i", "q" or "off"
    converter_offset: float | None = None  # hertz that a converter adds between the antenna and the radio
    sweep: Sequence[Span] | None = None
    passes: int | None = None  # of a sweep, after which it ends
    settle: float | None = None  # seconds that a tuner needs after each retune
    crop: float | None = None  # the fraction of a hop's band that a sweep leaves out


@dataclass(frozen=True)
class TunerState:
    """What a radio has accepted."""

    center_freq: float | None  # None while unknown
    gain: Gain
    confirmed: bool  # read back from the driver; otherwise it is what was sent, as rtl_tcp never answers
    remarks: tuple[str, ...] = ()  # the warnings that the last change drew


class TunerControl(Protocol):
    """Changes to a running radio. Safe in any thread."""

    state: TunerState

    def request(self, *, center_freq: float = ..., gain: Gain = ...) -> "Future[TunerState]":
        """Change either or both. The stream then has a `Retune`, and after it only samples taken with the change.

        The future is done once the radio has been told. A refusal is its `SdrfftError`, and the stream goes on.
        """


@dataclass(frozen=True, kw_only=True)
class SourceInfo:
    name: str  # for messages
    sample_rate: float | None = None
    center_freq: float | None = None
    start_time: float | None = None  # Unix seconds at sample 0
    real: bool = False
    bits: int | None = None  # where full scale is not that of the samples' dtype
    live: bool = False  # a live source cannot be kept waiting
    length: int | None = None  # the samples that will come, skipped ones included, where known
    format: str | None = None  # the name of the stored samples' format, for messages
    origins: dict[str, str] = field(default_factory=dict)  # who stated each fact, such as "center_freq": "--center"
    paths: tuple[str, ...] = ()  # the files read, which no output may overwrite
    sweep: Sweep | None = None  # which the chain tells how samples are framed, and asks which bins to keep
    tuner: TunerControl | None = None
    # A source that gives `Integrated` power is told the job and the frames in a spectrum, once. It may refuse.
    own_transform: Callable[[Job, int | None], None] | None = None


@dataclass(frozen=True)
class Retune:
    """The samples that follow have these properties. None leaves one as it is."""

    center_freq: float | None = None
    sample_rate: float | None = None
    time: float | None = None


@dataclass(frozen=True)
class Missed:
    """A gap: these samples were lost before they reached us."""

    count: int


@dataclass(frozen=True)
class Dropped:
    """These samples were read, and shed under load."""

    count: int


@dataclass(frozen=True)
class Skipped:
    """These samples were left out on purpose."""

    count: int


@dataclass(frozen=True)
class PartialSample:
    """The input ended inside a sample. The source has warned; the runner adds these to the stats' `bytes_tail`."""

    bytes: int


@dataclass(frozen=True)
class Integrated:
    """In place of samples: the next frames, which the source has transformed itself. See `Chain.push_power`."""

    power: Levels
    frames: int

    @property
    def count(self) -> int:
        """Of the samples. Such frames do not overlap."""
        return self.frames * self.power.power.shape[-1]


# An array is samples as `SpectrumBlock.push` takes them. It is valid until the next event is asked for.
# An empty one says that the source has nothing just now: the runner then collects what the workers hold.
Event = np.ndarray | FileRange | Integrated | Retune | Missed | Dropped | Skipped | PartialSample


class Source(Protocol):
    info: SourceInfo

    def __iter__(self) -> Iterator[Event]: ...

    def stop(self) -> None:
        """End the iteration soon, even while it waits for input. Safe in a signal handler or another thread."""

    def close(self) -> None: ...
