"""`baseline`: subtract an earlier run's mean, so that each level is relative to that."""

import math
from collections.abc import Mapping
from dataclasses import replace

from .._errors import UsageError, warn
from .._units import format_frequency
from ..settings import Settings
from ..settings.baseline import Baseline
from ..spectrum.coverage import Coverage
from ..spectrum.spectra import Spectra
from ..spectrum.stream import Stream
from .correction import Correction

_SAME = 1e-3  # of a bin
_CURE = "make it again with these settings"


class Subtract(Correction):
    """Each tuning takes its own mean. One that the baseline lacks takes the nearest, which has the receiver's shape."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._baseline: Baseline = settings.baseline
        self._coverage = Coverage("the nearest tuning stands in")
        self._doubt: str | None = None

    def describe(self, stream: Stream) -> Stream:
        baseline = self._baseline
        shape: dict[str, tuple[object, ...]] = {
            "the size": (baseline.size, stream.size),
            "the unit": (baseline.unit, stream.unit),
            "the input": tuple("real" if real else "IQ" for real in (baseline.real, stream.real)),
        }
        if fault := self._difference(shape):
            raise UsageError(fault)
        if stream.sweep and self._doubt is None:
            for center in stream.sweep.centers:
                if fault := self._nearest(replace(stream, center_freq=center))[1]:
                    raise UsageError(fault)
        tuning, fault = self._nearest(stream)
        self._coverage.describe(stream, "" if stream.sweep else fault)
        self.correct_by(-baseline.mean_db[tuning])
        if self._doubt is None and not self._coverage.fault:
            self._doubt = self._other_window(stream)
        return replace(stream, unit="dB")

    def process(self, spectra: Spectra) -> Spectra:
        self._coverage.check()
        if self._doubt:
            warn(self._doubt)
            self._doubt = ""
        return super().process(spectra)

    def _nearest(self, stream: Stream) -> tuple[tuple[float, float], str]:
        """Of the baseline's tunings, and how it differs."""
        center, rate = tuning = min(
            self._baseline.mean_db, key=lambda each: (abs(each[1] - stream.rate), abs(each[0] - stream.center_freq))
        )
        pairs = {"the centre": (center, stream.center_freq), "the sample rate": (rate, stream.rate)}
        slack = _SAME * stream.rate / stream.size
        far = {
            name: tuple(map(format_frequency, pair)) for name, pair in pairs.items() if abs(pair[0] - pair[1]) > slack
        }
        return tuning, self._difference(far)

    def _difference(self, pairs: Mapping[str, tuple[object, ...]]) -> str:
        told = [f"{name} is {then} there and {now} here" for name, (then, now) in pairs.items() if then != now]
        return f"the baseline {self._baseline.path} has other bins ({'; '.join(told)}): {_CURE}" if told else ""

    def _other_window(self, stream: Stream) -> str:
        then, (_, rate) = self._baseline.noise_bandwidth, next(iter(self._baseline.mean_db))
        shift = 10 * math.log10(stream.noise_bandwidth / stream.rate / (then / rate)) if then else 0
        if abs(shift) < 0.01 or stream.unit.endswith("/Hz"):
            return ""
        return f"the baseline had another window or other taps, so noise reads {shift:+.2f} dB: {_CURE}"
