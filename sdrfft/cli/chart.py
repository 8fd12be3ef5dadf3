"""A spectrum drawn in text."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

_ROWS = 16
_MARGIN = 6
_BLOCKS, _ASCII = " ▁▂▃▄▅▆▇█·", "    _==##."  # eighths of a cell, then the mark for a peak
_COLOURS = (25, 26, 32, 38, 44, 43, 42, 78, 114, 150, 186, 222, 221, 220, 214, 208)  # xterm's, from the bottom row up
_PEAK_COLOUR = 244


def draw(
    frequencies: np.ndarray,
    mean_db: np.ndarray,
    peak_db: np.ndarray,
    labels: Iterable[tuple[float, str]],
    *,
    width: int,
    unicode: bool,
    colour: bool,
) -> Iterator[str]:
    """The mean as bars, under the peak as dots. Each column shows the highest of its bins."""
    columns = max(20, min(width - _MARGIN - 1, 150, len(frequencies)))
    starts = np.arange(columns) * len(frequencies) // columns
    mean, peak = np.maximum.reduceat(mean_db, starts), np.maximum.reduceat(peak_db, starts)
    bottom = 10 * math.floor(mean.min() / 10)
    step = max(1, math.ceil((peak.max() - bottom) / _ROWS))
    glyphs = _BLOCKS if unicode else _ASCII
    for row in reversed(range(math.ceil((peak.max() - bottom) / step))):
        level = bottom + row * step
        eighths = np.clip(np.rint((mean - level) / step * 8), 0, 8).astype(int)
        cells = [glyphs[-1 if not n and top > level else n] for n, top in zip(eighths, peak, strict=True)]
        if colour:
            cells = [f"\033[38;5;{_PEAK_COLOUR if c == glyphs[-1] else _COLOURS[row]}m{c}" for c in cells]
        yield f"{level if row % 2 == 0 else '':>4} |{''.join(cells).rstrip()}" + "\033[0m" * colour

    low, span = frequencies[0], frequencies[-1] - frequencies[0]
    spacing = next(s for k in range(12) for s in (10**k, 2 * 10**k, 5 * 10**k) if s / span * columns >= 10)
    ticks = np.arange(math.ceil(low / spacing), (low + span) // spacing + 1) * spacing
    for fill, start, marks in [
        ("-", "dBFS +", [(tick, "+") for tick in ticks]),
        (" ", " MHz  ", [(tick, f"{tick / 1e6:.{max(0, 6 - int(math.log10(spacing)))}f}") for tick in ticks]),
        (" ", " " * _MARGIN, labels),
    ]:
        yield start + _place([((hertz - low) / span * columns, text) for hertz, text in marks], columns, fill)


def _place(marks: list[tuple[float, str]], columns: int, fill: str) -> str:
    """Each text centred on its column, leaving out those that would touch."""
    line = ""
    for column, text in sorted(marks):
        start = max(0, min(int(column - len(text) / 2 + 0.5), columns - len(text)))
        if start > len(line) or not line:
            line = line.ljust(start, fill) + text
    return line.ljust(columns, fill).rstrip()
