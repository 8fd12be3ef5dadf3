"""What the block gives out: one spectrum, and a batch of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, overload

import numpy as np


def bin_frequencies(size: int, real: bool, sample_rate: float, center_freq: float) -> np.ndarray:
    """Ascending frequencies: the centre is at index `size // 2`, or at 0 for real input."""
    index = np.arange(size // 2 + 1) if real else np.arange(size) - size // 2
    return center_freq + index * (sample_rate / size)


def clock_rate(spectra: "Spectra | Spectrum") -> float:
    """Of the clock that `first_sample` counts. It is 1 where no rate is known."""
    return spectra.source_rate or spectra.sample_rate


def bins_in_span(spectra: "Spectra | Spectrum") -> slice:
    """All, or after a zoom those that touch its band."""
    if not spectra.span:
        return slice(0, spectra.power_db.shape[-1])
    places = (np.array(spectra.span) - spectra.center_freq) / spectra.sample_rate * spectra.size + spectra.size // 2
    first, last = np.rint(places.clip(0, spectra.power_db.shape[-1] - 1)).astype(int).tolist()
    return slice(first, last + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """One averaged spectrum. Every field but `power_db` is a key of the feed's header too."""

    power_db: np.ndarray  # float32 (bins,)
    sequence: int  # from 0
    first_sample: int  # on the source's clock, which counts skipped, dropped and missed samples too
    time: float  # of the first sample: Unix seconds where the start is known, else seconds into the stream
    size: int
    frames: int
    sample_rate: float  # 1.0 where none is known, which makes frequencies fractions of the rate
    center_freq: float
    real: bool
    unit: str  # "dBFS", or with a calibration "dBm"; for a density, either "/Hz"; with a baseline, "dB"
    precision: int  # the highest used, 16, 24 or 32
    floor_db: float  # the rounding noise to expect in one bin
    spur_db: float  # the bound on rounding spurs
    clipped: int  # input samples on the rails
    samples_dropped: int  # since the stream began
    samples_missed: int  # since the stream began
    partials: dict[str, int] = field(default_factory=dict)  # node name to its partial DFTs since the stream began
    # None where the publisher is one that does not send them:
    samples_clipped: int | None = None  # since the stream began, each counted once however the frames overlap
    window: str | None = None  # its name, or "custom" for an array
    noise_bandwidth: float | None = None  # of one bin, in Hz
    hold: str | None = None  # "max" or "min", where the frames are not averaged
    source_rate: float | None = None  # of the source's clock, which a zoom or a sweep leaves as it is
    frame_samples: int | None = None  # how many samples of that clock a frame covers
    frame_step: int | None = None  # and how many lie from one frame's start to the next
    span: tuple[float, float] | None = None  # the band of a zoom. The bins outside it are not to be trusted
    bands: dict[str, float] | None = None  # the total power in each named band that this tuning covers
    bands_unit: str | None = None  # "dBFS" or "dBm", whatever a density or a baseline makes of the bins

    @property
    def bins(self) -> int:
        return len(self.power_db)

    @property
    def frequencies(self) -> np.ndarray:
        return bin_frequencies(self.size, self.real, self.sample_rate, self.center_freq)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectra:
    """Consecutive spectra of one tuning, with no gap between them. Iterating or indexing gives single spectra."""

    power_db: np.ndarray  # float32 (count, bins)
    # One entry for each spectrum:
    sequence: np.ndarray
    first_sample: np.ndarray
    time: np.ndarray
    frames: np.ndarray
    precision: np.ndarray
    floor_db: np.ndarray
    spur_db: np.ndarray
    clipped: np.ndarray
    samples_clipped: np.ndarray | None = None
    bands: np.ndarray | None = None  # of dicts
    # Shared by all:
    size: int
    sample_rate: float
    center_freq: float
    real: bool
    unit: str
    samples_dropped: int
    samples_missed: int
    partials: dict[str, int] = field(default_factory=dict)
    window: str | None = None
    noise_bandwidth: float | None = None
    hold: str | None = None
    source_rate: float | None = None
    frame_samples: int | None = None
    frame_step: int | None = None
    span: tuple[float, float] | None = None
    bands_unit: str | None = None

    @property
    def frequencies(self) -> np.ndarray:
        return bin_frequencies(self.size, self.real, self.sample_rate, self.center_freq)

    def __len__(self) -> int:
        return len(self.power_db)

    @overload
    def __getitem__(self, index: int) -> Spectrum: ...

    @overload
    def __getitem__(self, index: slice) -> "Spectra": ...

    def __getitem__(self, index: int | slice) -> "Spectrum | Spectra":
        if isinstance(index, slice):
            columns: dict[str, Any] = {
                name: value[index] for name, value in vars(self).items() if isinstance(value, np.ndarray)
            }
            return replace(self, **columns)
        values: dict[str, Any] = {
            name: value.item(index) if isinstance(value, np.ndarray) else value
            for name, value in vars(self).items()
            if name != "power_db"
        }
        return Spectrum(power_db=self.power_db[index], **values)

    def __iter__(self) -> Iterator[Spectrum]:
        return (self[index] for index in range(len(self)))


_COLUMNS = {each.name for each in fields(Spectra) if "ndarray" in str(each.type)}


def as_batch(spectra: Spectra | Spectrum) -> Spectra:
    """A single spectrum as a batch of one."""
    if isinstance(spectra, Spectra):
        return spectra
    values: dict[str, Any] = {name: getattr(spectra, name) for name in Spectra.__annotations__}
    values |= {name: np.asarray(values[name])[None] for name in _COLUMNS if values[name] is not None}
    return Spectra(**values)
