"""Progress on a terminal: a bar for a recording, and a status line for a source with no end."""

import os
import sys
import time
from contextlib import suppress

from tqdm import tqdm

from ..chain.run import Run
from ..spectrum.spectra import Spectra, bins_in_span
from .summary import format_position, format_rate, losses

_REDRAW_SECONDS = 0.2
_RATE_SECONDS = 1.0


class Progress:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._latest: Spectra | None = None
        self._drawn = self._measured = time.monotonic()
        self._samples = 0
        self._rate: float | None = None
        self._bounded = bool(run.info.length) and not run.info.live
        sized = False  # a serial console has a size of 0, on which tqdm would draw nothing
        with suppress(OSError):
            sized = all(os.get_terminal_size(sys.stderr.fileno()))
        tqdm.monitor_interval = 0  # no thread
        self._bar = tqdm(
            total=run.info.length if self._bounded else None,
            bar_format="{percentage:3.0f}% |{bar}| {desc}, {remaining} left" if self._bounded else "{elapsed}  {desc}",
            file=sys.stderr,
            leave=False,
            dynamic_ncols=sized,
            ncols=None if sized else 79,
            nrows=None if sized else 24,
            mininterval=0,
            miniters=0,
            delay=_REDRAW_SECONDS / 2,
        )

    def update(self, spectra: Spectra) -> None:
        if len(spectra):
            self._latest = spectra
        now = time.monotonic()
        if now < self._drawn + _REDRAW_SECONDS:
            return
        self._drawn = now
        stats = self._run.stats
        if self._rate is None or now >= self._measured + _RATE_SECONDS:
            self._rate = (stats["samples"] - self._samples) / (now - self._measured)
            self._samples, self._measured = stats["samples"], now
        parts = [format_rate(self._rate)]
        if not self._bounded:
            parts += [*(losses(stats) or ["0 dropped"]), self._strongest()]
        self._bar.set_description_str(", ".join(parts), refresh=False)
        self._bar.update(stats["samples"] - self._bar.n)

    def close(self) -> None:
        self._bar.close()

    def _strongest(self) -> str:
        if self._latest is None:
            return "no spectrum yet"
        spectrum = self._latest[-1]
        bins = bins_in_span(spectrum)
        peak = bins.start + int(spectrum.power_db[bins].argmax())
        rate_known = self._run.chain.stages.output.sample_rate is not None
        position = format_position(spectrum.frequencies[peak], spectrum.sample_rate / spectrum.size, rate_known)
        return f"strongest {spectrum.power_db[peak]:.1f} {spectrum.unit} at {position}"
