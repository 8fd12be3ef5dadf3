"""The model of power: gathering it over a run of frames, judging whether the precision was enough, and decibels."""

import math

import numpy as np

from .arithmetic import SILENT
from .factored import scale_of
from .job import SILENCE_DB, TALLY, Job
from .plan import root_of
from .scaled import Scaled

# A bin 40 dB above the rounding noise is within 0.25 dB even when that noise stands at three times its usual
# amplitude, in the same phase in every frame.
FLOOR_MARGIN = 1e4
# At 24 bits the last stages make most of the error, so spurs stay within a few dB of the floor. They come that high
# only where no noise dithers the input, as under a pulse, whose spectrum is flat. So this many adjacent bins must not
# all be within this factor of that margin. Noise that is so low has single bins under the margin itself.
FLAT_BINS, FLAT_MARGIN = 16, 4
# At 16 bits the coefficients' own errors make spurs that no input dithers, near 90 dB below the strongest bin.
SPUR_RANGE = 1e-6
# Input that fills its frames has its strongest bin 65 dB or more above the floor. Under this it is a few pulses, which
# set the scale but dither nothing, so the roundings of the small samples between them may add up in one bin.
PEAK_MARGIN = {16: 1e6, 24: 3e5, 32: 0.0}

GATHER = {None: np.add, "max": np.maximum, "min": np.minimum}


def run_power(
    job: Job, spectra: Scaled, heads: np.ndarray, frames: int, precision: int
) -> tuple[np.ndarray, np.ndarray]:
    """The power of a run of `frames` transformed frames, in float64 and units of full scale, and its tally.

    At 16 and 24 bits `near_floor` says that the precision was not enough, so the type (float32) and the order of the
    sums are part of the specification. At 32 bits, under "auto", it says that 24 are sure not to be enough.
    """
    width, live = job.at(precision), spectra.scale["exponent"] != SILENT
    if precision == 24:
        live = heads["inexact"] > 0
    exponents = spectra.scale["exponent"] + heads["exponent"]
    top = int(exponents[live].max()) if live.any() else 0
    each_frame = np.ldexp(_squares(spectra.words, precision), np.where(live, 2 * (exponents - top), 0)[:, None])
    gathered = GATHER[job.hold].accumulate(each_frame)[-1]
    if width.frames_a_transform == 2:
        gathered = (gathered + np.roll(gathered[::-1], 1)) * np.float32(0.5)
    power = gathered.astype(np.float64) * math.ldexp(width.power_scale, 2 * top)

    each = np.zeros(len(heads), TALLY)
    for name in ("clipped", "clipped_before", "nonfinite", "nonfinite_before"):
        each[name] = heads[name]
    unit, inexact, scale = 4.0 ** heads["exponent"], heads["inexact"], spectra.scale
    if precision == 24:  # every frame that is not silent has the same errors, so the first stands for all
        unit = np.pad([_gather_errors(job, live * unit) * width.power_scale], (0, len(heads) - 1))
        inexact = np.ones_like(inexact)
    each["noise"] = (scale["noise"].astype(np.float64) + inexact * width.entry_noise) * (1 / 6) * unit
    each["spur"] = (scale["reach"].astype(np.float64) + inexact * width.entry_reach) ** 2 * unit
    tally = merge_tallies(job, each)
    tally["wide"] = precision == 32
    noise, strongest = float(tally["noise"]), power.max()
    adjacent = 8 // frames  # few frames leave narrow nulls by chance, so then several bins must be weak to count
    if precision == 32:
        levels = _gather_errors(job, live * 4.0 ** heads["level"])
        amplitude = hopeless_amplitude(job) * math.sqrt(levels) - math.sqrt(tally["spur"])
        tally["near_floor"] = _has_weak_bins(job, power, max(amplitude, 0) ** 2, adjacent)
    elif precision == 24:
        flat = _has_weak_bins(job, power, noise * FLOOR_MARGIN * FLAT_MARGIN, FLAT_BINS)
        tally["near_floor"] = flat or _has_weak_bins(job, power, noise * FLOOR_MARGIN, adjacent)
    else:
        weak = max(noise * FLOOR_MARGIN, strongest * SPUR_RANGE)
        tally["near_floor"] = _has_weak_bins(job, power, weak, adjacent)
    if strongest < noise * PEAK_MARGIN[precision]:
        tally["near_floor"] = True
    return power, tally


def _gather_errors(job: Job, each_frame: np.ndarray) -> float:
    return GATHER[job.hold and "max"].accumulate(each_frame)[-1]


def _squares(words: np.ndarray, precision: int) -> np.ndarray:
    parts: np.ndarray = words.astype(np.float32 if precision == 16 else np.float64)
    re, im = parts[..., 0] * parts[..., 0], parts[..., 1] * parts[..., 1]
    return (re + im.astype(np.float32)).astype(np.float32) if precision == 24 else re + im  # a fused multiply-add


def hopeless_amplitude(job: Job) -> float:
    """A bin under this, for a frame of `level` 0, is near the floor of 24 bits however their roundings fall."""
    if job.precision != "auto":
        return 0.0
    narrow = job.at(24)
    _, noise, reach, _ = scale_of(root_of(narrow.plan)).item()
    amplitude = math.sqrt((noise + narrow.entry_noise) / 6 * FLOOR_MARGIN) - (reach + narrow.entry_reach)
    return 0.99 * amplitude * math.sqrt(narrow.power_scale / narrow.frames_a_transform)


def merge_tallies(job: Job, tallies: np.ndarray) -> np.ndarray:
    """One tally for the consecutive frames, runs or pieces along the last axis."""
    values = np.ascontiguousarray(tallies).view(np.float64).reshape(*tallies.shape, -1)
    merged = np.ascontiguousarray(np.cumsum(values, axis=-2)[..., -1, :]).view(TALLY)[..., 0]
    for name in ("clipped_before", "nonfinite_before"):
        merged[name] = tallies[name][..., 0]
    for name in ("noise", "spur") if job.hold else ():
        merged[name] = tallies[name].max(axis=-1)
    return merged


def _has_weak_bins(job: Job, power: np.ndarray, least: float, adjacent: int) -> bool:
    weak = power < least
    weak[0] &= not job.remove_dc  # which empties that bin
    stretches = np.lib.stride_tricks.sliding_window_view(weak, min(len(power), max(1, adjacent)))
    return bool(stretches.all(axis=-1).any())


def decibels(power: np.ndarray, offset_db: float) -> np.ndarray:
    """Levels that are never below `SILENCE_DB`."""
    with np.errstate(divide="ignore"):
        return np.maximum(10 * np.log10(power) + offset_db, SILENCE_DB)


def smooth(levels: np.ndarray, mean: np.ndarray, weight: float) -> None:
    """Each row of `levels` in turn goes into `mean`, a power, with that weight, and is replaced by the result."""
    for row in levels:
        mean[:] = (1 - weight) * mean + weight * 10 ** (row.astype(np.float64) / 10)
        row[:] = decibels(mean, 0)
