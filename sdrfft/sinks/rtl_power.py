"""`--out x.csv` and `--out -`: a row for each spectrum, as rtl_power writes them.

date, time, lowest Hz, highest Hz, Hz a bin, frames, dB, dB, ...
"""

import math
from datetime import datetime
from typing import Any

from .._errors import SdrfftError, UsageError
from ..spectrum.spectra import Spectra
from .base import StreamInfo
from .growing_file import GrowingFile

_FIRST_UNIX_TIME = 1e8  # a smaller time is seconds into the stream
_VALUES_A_WRITE = 1 << 16
_NEEDS_RATE = "rtl_power's CSV counts in whole hertz, so it needs the sample rate: give --rate"


class CsvSink:
    def __init__(self, path: str, info: StreamInfo) -> None:
        if info.rateless:
            raise UsageError(_NEEDS_RATE)
        self._file = GrowingFile(path)
        self._info = info
        self._slow: bool | None = None
        self._last_time: float | None = None
        self._stamp = ""

    def write(self, spectra: Spectra) -> None:
        if not len(spectra):
            return
        if spectra.sample_rate <= 1:
            raise UsageError(_NEEDS_RATE)
        if self._slow is None:
            period = self._info.pass_seconds or int(spectra.frames[0]) * self._info.hop / spectra.sample_rate
            self._slow = period > 0.99
        bins = spectra.power_db.shape[1]
        template = f"%s, {_band(spectra)}, %d{', %.2f' * bins}\n"
        times, frames = spectra.time.tolist(), spectra.frames.tolist()
        count = max(1, _VALUES_A_WRITE // bins)
        for first in range(0, len(spectra), count):
            part = slice(first, first + count)
            rows = zip(times[part], frames[part], spectra.power_db[part].tolist(), strict=True)
            self._file.append("".join([template % (self._stamp_for(t), n, *row) for t, n, row in rows]).encode())

    def close(self, stats: dict[str, Any]) -> None:
        if self._last_time is None and "error" not in stats:
            self._file.append(b"")
        self._file.close()

    def _stamp_for(self, time: float) -> str:
        """Readers join rows that share a stamp. Some read whole seconds only, so slow rows have those."""
        if time != self._last_time:
            try:
                moment = datetime.fromtimestamp(time + (self._info.epoch if time < _FIRST_UNIX_TIME else 0))
            except (OverflowError, OSError, ValueError):
                raise SdrfftError(f"a spectrum's time, {time:g} s, is no date: check the source's clock") from None
            whole = f"{moment:%Y-%m-%d, %H:%M:%S}"
            distinct = self._slow and not self._stamp.startswith(whole)
            self._last_time, self._stamp = time, whole if distinct else f"{whole}.{moment.microsecond:06}"
        return self._stamp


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
