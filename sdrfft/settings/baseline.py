"""`baseline`: the mean of an earlier run's `.npy`, for each of its tunings."""

import json
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import UsageError

_VALUES_AT_ONCE = 1 << 18
_CURE = "make a baseline with  --out x.npy,  and keep x.npy.json beside it"


@dataclass(frozen=True, eq=False)
class Baseline:
    path: str
    size: int
    real: bool
    unit: str
    noise_bandwidth: float | None  # of the first tuning. The first release did not store it
    mean_db: dict[tuple[float, float], np.ndarray]  # by centre and sample rate


def as_baseline(value: Any) -> Baseline:
    if isinstance(value, Baseline):
        return value
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"a baseline is a file's path, not {type(value).__name__}: {_CURE}")
    path = os.fspath(value).removesuffix(".json")
    try:
        levels = np.lib.format.open_memmap(path, "r")
        with open(f"{path}.json", "rb") as file:
            return _baseline(path, levels, json.load(file))
    except OSError as error:
        raise UsageError(f"cannot read the baseline {error.filename or path}: {error.strerror}; {_CURE}") from None
    except UsageError:
        raise
    except (ValueError, TypeError, KeyError, EOFError, SyntaxError, OverflowError, RecursionError):
        raise UsageError(f"{path} is not an output of sdrfft, or is damaged: {_CURE}") from None


def _baseline(path: str, levels: np.ndarray, facts: Any) -> Baseline:
    if facts["version"] != 1:
        raise UsageError(f"{path}.json is version {facts['version']!r:.20}, and this sdrfft reads 1: make it again")
    rows = facts["spectra"][: len(levels)]  # a run that was killed may have described more than it counted
    if not rows:
        raise UsageError(f"the baseline {path} holds no spectrum: {_CURE}")
    size, real = int(facts["size"]), bool(facts["real"])
    if levels.shape != (len(rows), size // 2 + 1 if real else size) or levels.dtype.kind != "f":
        raise UsageError(f"{path} does not hold the spectra that {path}.json describes: {_CURE}")
    tunings: dict[tuple[float, float], list[int]] = {}
    for index, row in enumerate(rows):
        tunings.setdefault((float(row["center_freq"]), float(row["sample_rate"])), []).append(index)
    frames = np.array([row["frames"] for row in rows], float)
    with np.errstate(all="ignore"):
        means = {tuning: _mean_db(levels, frames, indices) for tuning, indices in tunings.items()}
    if not all(np.isfinite(mean).all() for mean in means.values()):
        raise ValueError
    width = facts.get("noise_bandwidth")
    return Baseline(path, size, real, str(facts["unit"]), float(width) if width else None, means)


def _mean_db(levels: np.ndarray, frames: np.ndarray, rows: list[int]) -> np.ndarray:
    """Each spectrum counts by its frames."""
    total, step = np.zeros(levels.shape[1]), max(1, _VALUES_AT_ONCE // levels.shape[1])
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        total += (frames[some, None] * 10 ** (levels[some].astype(float) / 10)).sum(axis=0)
    return (10 * np.log10(total / frames[rows].sum())).astype(np.float32)
