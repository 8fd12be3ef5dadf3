"""`--out x.png`: the mean and peak spectrum over a waterfall of the whole stream."""

from __future__ import annotations

import io
import warnings
from collections import deque
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import import_extra, printable
from .._units import format_frequency
from ..spectrum.events import Event, span_of
from ..spectrum.spectra import Spectra, Spectrum, clock_rate
from ..transform.job import SILENCE_DB
from .base import FIRST_UNIX_TIME, StreamInfo
from .file_sink import FileSink
from .raster import Raster
from .whole_file import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In pixels. The raster has no more cells than the waterfall has pixels, so drawing it drops none.
WIDTH, HEIGHT, DPI = 1660, 1140, 120
LEFT, COLUMNS = 110, 1400
WATERFALL_BOTTOM, ROWS = 80, 620
SPECTRUM_BOTTOM, SPECTRUM_HEIGHT = 716, 320

PAGE, PLOT, NO_DATA, GRID, TEXT, FAINT = "#0d1117", "#070a0f", "#2a313c", "#232b36", "#dbe2ea", "#93a0b0"
MEAN, PEAK, FLOOR, EVENT = "#4fd1ff", "#ffb454", "#7ee787", "#5cffd0"
STYLE: Any = {
    "figure.facecolor": PAGE,
    "axes.facecolor": PLOT,
    "axes.edgecolor": GRID,
    "axes.labelcolor": FAINT,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "grid.color": GRID,
    "text.color": TEXT,
    "text.parse_math": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
}
LOSSES = {
    "clipped": "clipped",
    "samples_dropped": "dropped",
    "samples_missed": "missed",
}
LAST_UNIX_TIME = 3e10
LONGEST_TITLE = 100
MOST_EVENTS = 5000  # the latest are outlined


class PngSink(FileSink):
    def __init__(self, path: str, info: StreamInfo) -> None:
        import_extra("matplotlib", "plot", "A picture")
        super().__init__(path)
        self._info = info
        self._raster: Raster | None = None
        self._first: Spectrum | None = None
        self._count = 0
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)

    def write_events(self, events: list[Event]) -> None:
        self._events += events

    def _add(self, spectra: Spectra) -> None:
        if self._raster is None:
            self._raster, self._first = Raster(spectra, self._info, ROWS, COLUMNS), spectra[0]
        self._raster.add(spectra)
        self._count += len(spectra)

    def _finish(self, stats: dict[str, Any]) -> None:
        from matplotlib import style

        picture = io.BytesIO()
        with style.context(["default", STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name can be in any script
            self._draw(stats).savefig(picture, format="png", dpi=DPI)
        write_whole(self.path, picture.getvalue())

    def _draw(self, stats: dict[str, Any]) -> Figure:
        from matplotlib.figure import Figure

        figure = Figure((WIDTH / DPI, HEIGHT / DPI), DPI)
        figure.text(LEFT / WIDTH, 1 - 42 / HEIGHT, printable(self._info.title)[:LONGEST_TITLE], size=15, weight="bold")
        if self._raster is None or self._first is None:
            figure.text(0.5, 0.5, "No spectra: the run stopped before its first", size=15, ha="center")
            return figure
        first = self._first
        figure.text(
            LEFT / WIDTH, 1 - 72 / HEIGHT, _caption(first, self._count, self._raster.passes, stats), color=FAINT
        )

        cells, mean = self._raster.levels()
        edges, times = self._raster.frequency.edges, np.append(self._raster.time_edges[[0, -1]], self._raster.end)
        if clock_rate(first) == 1.0:
            hertz = 1.0
            seconds, prefix = _prefix(times[-1] / 10, {1e6: "millions of ", 1e3: "thousands of ", 1: ""})
            frequency_label, time_label = "Frequency (fraction of the sample rate)", f"Time ({prefix}samples)"
        else:
            hertz, prefix = _prefix(np.abs(edges).max(), {1e6: "M", 1e3: "k", 1: ""})
            seconds, time_prefix = _prefix(times[-1], {1: "", 1e-3: "m", 1e-6: "µ"})
            frequency_label, time_label = f"Frequency ({prefix}Hz)", f"Time ({time_prefix}s)"
        edges, times = edges / hertz, times / seconds

        waterfall = _axes(figure, LEFT, WATERFALL_BOTTOM, COLUMNS, ROWS)
        low, high = _colour_range(cells)
        top, bottom, end = times
        image = waterfall.imshow(
            cells,
            "inferno",
            aspect="auto",
            interpolation="nearest",
            interpolation_stage="data",  # a quarter of the memory that resampling colours takes
            extent=(edges[0], edges[-1], bottom, top),
            vmin=low,
            vmax=high,
        )
        waterfall.set(xlabel=frequency_label, ylabel=time_label, ylim=(end, top), facecolor=NO_DATA)
        waterfall.spines[:].set_visible(False)  # they would cover the outermost cells
        boxes = [(e["low_freq"], e["high_freq"], *map(self._raster.seconds_at, span_of(e))) for e in self._events]
        _outline(waterfall, np.reshape(boxes, (-1, 4)) / [hertz, hertz, seconds, seconds], edges, (top, end))
        bar = _axes(figure, LEFT + COLUMNS + 18, WATERFALL_BOTTOM, 20, ROWS)
        figure.colorbar(image, cax=bar, label=f"Power ({first.unit})")

        spectrum = _axes(figure, LEFT, SPECTRUM_BOTTOM, COLUMNS, SPECTRUM_HEIGHT)
        spectrum.sharex(waterfall)
        floor_db = float(self._raster.notes["floor_db"].max())
        _draw_spectrum(spectrum, (edges[:-1] + edges[1:]) / 2, mean, np.fmax.reduce(cells), floor_db, first.unit)
        return figure


def _outline(axes: Axes, boxes: np.ndarray, edges: np.ndarray, times: tuple[float, float]) -> None:
    """A box is a low and a high frequency, a start and an end. Its line keeps clear of the signal, and in view."""
    from matplotlib.collections import PolyCollection

    across, down = (edges[-1] - edges[0]) / COLUMNS, (times[1] - times[0]) / ROWS  # a pixel
    x = (boxes[:, :2] + [-3 * across, 3 * across]).clip(edges[0] + across, edges[-1] - across)
    y = (boxes[:, 2:] + [-down, down]).clip(times[0] + down, times[1] - down)
    corners = np.stack([x[:, [0, 1, 1, 0]], y[:, [0, 0, 1, 1]]], axis=2)
    axes.add_collection(PolyCollection(list(corners), facecolors="none", edgecolors=EVENT, linewidths=0.9), False)


def _draw_spectrum(
    axes: Axes, centres: np.ndarray, mean: np.ndarray, peak: np.ndarray, floor_db: float, unit: str
) -> None:
    low, high = np.nanmin(mean), np.nanmax(peak)
    if floor_db > max(low - 30, SILENCE_DB):
        low = min(low, floor_db)
    margin = max(3, 0.06 * (high - low))
    axes.plot(centres, peak, color=PEAK, linewidth=0.8, label="peak")
    axes.plot(centres, mean, color=MEAN, linewidth=1.0, label="mean")
    axes.fill_between(centres, mean, low - margin, color=MEAN, alpha=0.13, linewidth=0)
    label = f"rounding floor {floor_db:.0f} {unit}".replace("-", "−")
    if floor_db < low - margin:
        label += ", off the scale"
    axes.axhline(floor_db, color=FLOOR, linewidth=0.9, linestyle="--", label=label)
    axes.set(ylim=(low - margin, high + margin), ylabel=f"Power ({unit})", axisbelow=True)
    axes.tick_params(labelbottom=False)
    axes.locator_params(axis="x", nbins=12, steps=[1, 2, 2.5, 5, 10])
    axes.grid()
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0, fontsize=9)


def _axes(figure: Figure, left: int, bottom: int, width: int, height: int) -> Axes:
    return figure.add_axes((left / WIDTH, bottom / HEIGHT, width / WIDTH, height / HEIGHT))


def _prefix(value: float, prefixes: dict[float, str]) -> tuple[float, str]:
    """The largest of the units that `value` reaches, or else the last."""
    return next((unit for unit in prefixes.items() if value >= unit[0]), min(prefixes.items()))


def _colour_range(cells: np.ndarray) -> tuple[float, float]:
    """From just under the noise to the strongest signal. Stretches of exact silence have no say."""
    levels = cells[cells > SILENCE_DB]
    if not levels.size:
        return SILENCE_DB, SILENCE_DB + 20
    lowest, quartile = np.percentile(levels, [10, 25])
    low = float(max(lowest, quartile - 12)) - 1  # a filter's skirts can lie far under the noise
    return low, max(float(levels.max()), low + 20)


def _caption(first: Spectrum, count: int, passes: int, stats: dict[str, Any]) -> str:
    parts = [f"N = {first.size}", f"{count:,} {'spectrum' if count == 1 else 'spectra'}"]
    if passes:
        parts = [f"Sweep, {passes:,} {'pass' if passes == 1 else 'passes'}"]
    elif clock_rate(first) != 1.0:
        parts.insert(0, format_frequency(first.sample_rate).replace("Hz", "S/s"))
    if FIRST_UNIX_TIME < first.time < LAST_UNIX_TIME and clock_rate(first) != 1.0:
        parts.insert(0, f"{datetime.fromtimestamp(first.time, UTC):%Y-%m-%d %H:%M:%S} UTC")
    if "events" in stats:
        parts.append(f"{stats['events']:,} event{'s' * (stats['events'] != 1)}")
    parts += [f"{stats[key]:,} samples {word}" for key, word in LOSSES.items() if stats.get(key)]
    return "  ·  ".join(parts)
