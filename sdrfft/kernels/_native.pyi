from typing import Any

import numpy as np

# The array, log2 of its full scale, and its two rails.
_Samples = tuple[np.ndarray, int, int, int]
# Words, scales and heads.
_Workspace = tuple[np.ndarray, np.ndarray, np.ndarray]
# Runs, the offset in dB (NaN for plain power), power and tallies.
_Rows = tuple[np.ndarray, float, np.ndarray, np.ndarray]

def units() -> list[tuple[str, int, int]]: ...
def compile(
    unit: int,
    stages: np.ndarray,
    branches: np.ndarray,
    children: np.ndarray,
    job: np.ndarray,
    memory: np.ndarray,
    twiddles: np.ndarray,
    window: np.ndarray | None,
    weights: np.ndarray | None,
    /,
) -> object: ...
def transform(
    program: object, branch: int, words: np.ndarray, each: np.ndarray | None, out: np.ndarray, scales: np.ndarray, /
) -> None: ...
def dft(
    program: object,
    pairs: np.ndarray,
    whole: bool,
    scale_up: bool,
    inverse: bool,
    mantissa: np.ndarray,
    exponent: np.ndarray,
    saturated: np.ndarray,
    /,
) -> int | None: ...
def measure(program: object, samples: _Samples, rows: _Rows, /) -> None: ...
def select(program: object, samples: _Samples, runs: np.ndarray, work: _Workspace, /) -> None: ...
def partial(program: object, j: int, work: _Workspace, /) -> None: ...
def combine(program: object, work: _Workspace, rows: _Rows, /) -> None: ...
def barrier(team: tuple[Any, ...], /) -> int: ...
def measure_share(program: object, samples: _Samples, rows: _Rows, share: tuple[Any, ...], /) -> int: ...
def decibels(program: object, total: np.ndarray, offset_db: float, out: np.ndarray, /) -> None: ...
def smooth(unit: int, levels: np.ndarray, mean: np.ndarray, weight: float, /) -> None: ...
def follow(
    state: np.ndarray,
    floor_db: np.ndarray,
    learnt: np.ndarray,
    tracks: np.ndarray,
    done: np.ndarray,
    power_db: np.ndarray,
    first_sample: np.ndarray,
    time: np.ndarray,
    /,
) -> int: ...
def downconvert(
    wide: bool,
    samples: _Samples,
    filters: np.ndarray,
    starts: np.ndarray,
    within: np.ndarray,
    offset: int,
    faults: np.ndarray,
    place: int,
    out: np.ndarray,
    /,
) -> int: ...
