"""What the parser of a recording format finds: facts about the samples, and where their bytes lie."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from ..._units import LAST_TIME
from ..samples import SampleFormat
from .storage import Storage

MAX_CHANNELS = 1024
LOCAL_TIME = "in this machine's time zone"


@dataclass(frozen=True)
class Facts:
    """What one witness says about a recording: its header, its name, or the user. None is silence."""

    origin: str
    format: SampleFormat | None = None
    sample_rate: float | None = None
    center_freq: float | None = None
    start_time: float | None = None  # Unix seconds
    bits: int | None = None
    audio: str | None = None  # where the samples may be a receiver's audio: its mode, such as "lsb", or "audio"
    notes: dict[str, str] = field(default_factory=dict)  # what was assumed of a fact, such as LOCAL_TIME


@dataclass(frozen=True)
class Capture:
    """From this sample on, the recording has these properties. None leaves one as it is."""

    start: int
    center_freq: float | None = None
    sample_rate: float | None = None
    time: float | None = None
    missed: int = 0  # samples lost just before it; negative where the stream's index went back


@dataclass(frozen=True)
class Contents:
    container: str  # for people: "WAV"
    facts: Facts
    storage: Storage
    components: int = 1  # numbers stored for each instant: 2 for IQ, 4 for two channels of it
    channel_distance: int = 0  # where channels are stored apart: `storage` holds the first, and the next is this far on
    for_sound: bool = False  # the format was made for sound, so the samples may be audio
    captures: tuple[Capture, ...] = ()  # those after the first, in order
    other_paths: tuple[str, ...] = ()  # metadata that lies beside the samples


def plausible_rate(rate: float | None) -> float | None:
    return rate if rate is not None and 1e-9 <= rate <= 1e15 else None


def plausible_time(seconds: float) -> float | None:
    """None for the zeros and the junk that writers leave where they have no time."""
    return seconds if 0 < seconds < LAST_TIME else None


def civil_time(year: int, month: int, day: int, hour: int, minute: int, second: int, *, utc: bool) -> float | None:
    """Unix seconds, or None if there is no such date. A time that is not UTC is taken in this machine's zone."""
    try:
        return plausible_time(datetime(year, month, day, hour, minute, second, tzinfo=UTC if utc else None).timestamp())
    except (ValueError, OverflowError, OSError):
        return None
