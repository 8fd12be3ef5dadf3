"""`--out x.csv` and `--out -`: a row for each spectrum, as rtl_power writes them.

date, time, lowest Hz, highest Hz, Hz a bin, frames, dB, dB, ...
"""

import math
from typing import Any

from .._errors import UsageError
from ..spectrum.spectra import Spectra
from .base import StreamInfo
from .file_sink import FileSink, append_what_fits
from .growing_file import GrowingFile

_VALUES_A_WRITE = 1 << 16
_NEEDS_RATE = "rtl_power's CSV counts in whole hertz, so it needs the sample rate: give --rate"


class CsvSink(FileSink):
    def __init__(self, path: str, info: StreamInfo) -> None:
        if info.rateless:
            raise UsageError(_NEEDS_RATE)
        super().__init__(path)
        self._file = GrowingFile(path)
        self._info = info
        self._slow: bool | None = None
        self._last: tuple[float | None, str] = (None, "")  # the time and the stamp of the last row written

    def _add(self, spectra: Spectra) -> None:
        if spectra.sample_rate <= 1:
            raise UsageError(_NEEDS_RATE)
        if self._slow is None:
            period = self._info.pass_seconds or int(spectra.frames[0]) * self._info.hop / spectra.sample_rate
            self._slow = period > 0.99
        count = max(1, _VALUES_A_WRITE // spectra.power_db.shape[1])
        for first in range(0, len(spectra), count):
            append_what_fits(self._append, spectra[first : first + count])

    def _append(self, spectra: Spectra) -> None:
        template = f"%s, {_band(spectra)}, %d{', %.2f' * spectra.power_db.shape[1]}\n"
        last_time, stamp = self._last
        rows = []
        for time, frames, levels in zip(spectra.time.tolist(), spectra.frames, spectra.power_db.tolist(), strict=True):
            if time != last_time:
                last_time, stamp = time, self._stamp(time, stamp)
            rows.append(template % (stamp, frames, *levels))
        self._file.append("".join(rows).encode())
        self._last = last_time, stamp

    def _finish(self, stats: dict[str, Any]) -> None:
        if self._slow is None and "error" not in stats:
            self._file.append(b"")
        self._file.close()

    def _stamp(self, time: float, previous: str) -> str:
        """Readers join rows that share a stamp. Some read whole seconds only, so slow rows have those."""
        moment = self._info.date(time)
        whole = f"{moment:%Y-%m-%d, %H:%M:%S}"
        return whole if self._slow and not previous.startswith(whole) else f"{whole}.{moment.microsecond:06}"


def _band(spectra: Spectra) -> str:
    """Readers take the edges as integers, and expect exactly (high - low) / step values."""
    bins, width = spectra.power_db.shape[1], spectra.sample_rate / spectra.size
    first = spectra.center_freq - (0 if spectra.real else spectra.size // 2 * width)
    low = round(first)
    high = max(low + 1, round(first + bins * width))
    step = float((high - low) / bins)
    if (high - low) / step > bins:
        step = math.nextafter(step, math.inf)
    return f"{low}, {high}, {step!r}"
