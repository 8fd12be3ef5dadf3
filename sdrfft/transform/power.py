"""The model of power: gathering it over a run of frames, judging whether 16 bits were enough, and decibels."""

from collections.abc import Iterable
from functools import reduce
from operator import add

import numpy as np

from .arithmetic import SILENT
from .job import SILENCE_DB, TALLY, Job
from .scaled import Scaled

# A bin 40 dB above the rounding noise is within 0.25 dB even when that noise stands at three times its usual
# amplitude, in the same phase in every frame. Input that is this far above the floor everywhere also dithers the
# roundings, so that none makes spurs, unless it owes its level to lone pulses: what lies between those is not dithered.
FLOOR_MARGIN = 1e4
# The coefficients' own errors make spurs that no input dithers, near 90 dB below the strongest bin.
SPUR_RANGE = 1e-6
# Input that fills its frames has its strongest bin 65 dB or more above the floor. Under 60 dB it is a few pulses, which
# set the scale but dither nothing, so the roundings of the small samples between them may add up in one bin.
PEAK_MARGIN = 1e6

GATHER = {None: np.add, "max": np.maximum, "min": np.minimum}


def run_power(job: Job, spectra: Scaled, heads: np.ndarray, precision: int) -> tuple[np.ndarray, np.ndarray]:
    """The power of a run of transformed frames, in float64 and units of full scale, and its tally.

    At 16 bits the sums decide the precision, so their type (float32) and order are part of the specification.
    """
    live = spectra.scale["exponent"] != SILENT
    exponents = spectra.scale["exponent"] + heads["exponent"]
    top = int(exponents[live].max()) if live.any() else 0
    parts: np.ndarray = spectra.words.astype(np.float32 if precision == 16 else np.float64)
    frames = parts[..., 0] * parts[..., 0] + parts[..., 1] * parts[..., 1]
    frames = np.ldexp(frames, np.where(live, 2 * (exponents - top), 0).astype(np.int32)[:, None])
    power = np.ldexp(GATHER[job.hold].accumulate(frames)[-1].astype(np.float64), 2 * top)

    each = np.zeros(len(heads), TALLY)
    unit = np.ldexp(1.0, 2 * heads["exponent"])
    each["noise"] = (spectra.scale["noise"].astype(np.float64) + heads["inexact"] * job.entry_noise) * (1 / 6) * unit
    each["spur"] = (spectra.scale["reach"].astype(np.float64) + heads["inexact"] * job.entry_reach) ** 2 * unit
    for name in ("clipped", "clipped_before", "nonfinite", "nonfinite_before"):
        each[name] = heads[name]
    tally = merge_tallies(job, each)
    tally["wide"] = precision == 32
    tally["shallow"] = precision == 16 and not is_deep_enough(power, float(tally["noise"]), len(heads))
    return power, tally


def merge_tallies(job: Job, tallies: Iterable[np.ndarray]) -> np.ndarray:
    """One tally for consecutive frames, runs or pieces."""
    noise, spur, wide, shallow, clipped, before, nonfinite, nonfinite_before = zip(
        *(t.item() for t in tallies), strict=True
    )
    errors = (reduce(max if job.hold else add, each) for each in (noise, spur))
    return np.array(
        (*errors, sum(wide), sum(shallow), sum(clipped), before[0], sum(nonfinite), nonfinite_before[0]), TALLY
    )


def is_deep_enough(power: np.ndarray, noise: float, frames: int) -> bool:
    """Few frames leave narrow nulls by chance, so then several adjacent bins must be weak before it counts."""
    weak = power < max(noise * FLOOR_MARGIN, power.max() * SPUR_RANGE)
    stretches = np.lib.stride_tricks.sliding_window_view(weak, min(len(power), max(1, 8 // frames)))
    return bool(power.max() >= noise * PEAK_MARGIN) and not stretches.all(axis=-1).any()


def decibels(power: np.ndarray, offset_db: float) -> np.ndarray:
    """Levels that are never below `SILENCE_DB`."""
    with np.errstate(divide="ignore"):
        return np.maximum(10 * np.log10(power) + offset_db, SILENCE_DB)
