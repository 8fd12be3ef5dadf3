"""`--start`, `--duration` and `--realtime` for streams, which cannot seek."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._errors import SdrfftError, UsageError, warn
from .base import Event, Missed, Retune, Skipped, Source, SourceOptions
from .live import IDLE, TICK

_PACE = 0.005  # seconds of samples in each chunk of a paced stream
_SILENCE = 2.0  # seconds: a live source that is silent for longer has its duration measured by the wall clock
_FIRST_SAMPLE = 5.0  # seconds that a live source has to begin, beyond its duration


def excerpt(source: Source, options: SourceOptions) -> Source:
    """The part of a stream that the options ask for, at the pace that they ask for."""
    wanted = options.start or options.duration is not None or (options.realtime and not source.info.live)
    return _Excerpt(source, options) if wanted else source


def check_stream_options(name: str, options: SourceOptions) -> None:
    """Refuse what no stream can do, before anything is opened."""
    if options.loop:
        raise UsageError(f"--loop needs a recording, and {name} cannot be read twice: save it to a file first")
    if not 0 <= (options.start or 0) < math.inf:
        raise UsageError(f"--start is {options.start}: give a time of 0 seconds or more")
    if options.duration is not None and not 0 < options.duration < math.inf:
        raise UsageError(f"--duration is {options.duration}: give a time of more than 0 seconds")


class _Excerpt:
    def __init__(self, source: Source, options: SourceOptions) -> None:
        self.info = replace(source.info, length=None)
        self._source = source
        self._start = options.start or 0.0
        self._end = self._start + (options.duration or math.inf)
        self._paced = options.realtime and not source.info.live
        self._rate = source.info.sample_rate
        self._seconds = 0.0  # the stream's time at the last change of rate
        self._count = 0  # and its samples since
        self._stopped = False

    def _samples_until(self, seconds: float) -> float:
        if not self._rate:
            raise UsageError(
                f"--start, --duration and --realtime need the sample rate of {self.info.name}: give --rate"
            )
        return seconds if math.isinf(seconds) else max(0, round((seconds - self._seconds) * self._rate) - self._count)

    def __iter__(self) -> Iterator[Event]:
        opened = time.monotonic()
        heard = None  # when samples last came
        began = None
        for event in self._source:
            if isinstance(event, np.ndarray) and len(event):
                heard = time.monotonic()
                early = int(min(len(event), self._samples_until(self._start)))
                wanted = event[early : int(min(len(event), self._samples_until(self._end)))]
                self._count += early + len(wanted)
                if early:
                    yield Skipped(early)
                if len(wanted) and self._paced:
                    began = began or time.monotonic()
                    yield from self._pace(wanted, began)
                elif len(wanted):
                    yield wanted
            elif isinstance(event, Missed | Skipped) and self._rate:
                heard = time.monotonic()
                count = int(min(event.count, self._samples_until(self._end)))
                self._count += count
                yield type(event)(count)
            else:
                if isinstance(event, Retune) and event.sample_rate:
                    self._seconds += self._count / self._rate if self._rate else 0.0
                    self._rate, self._count = event.sample_rate, 0
                yield event
            left = self._samples_until(self._end) if self._rate else math.inf
            if not left:
                return
            if self.info.live and heard is None and time.monotonic() - opened > self._end + _FIRST_SAMPLE:
                raise SdrfftError(
                    f"{self.info.name} gave no samples in {time.monotonic() - opened:.0f} s: "
                    "check the program or the device that feeds it"
                )
            if self.info.live and heard and self._rate and time.monotonic() - heard > max(_SILENCE, left / self._rate):
                yield Missed(int(left))
                self._report_silence(left / self._rate)
                return

    def _report_silence(self, seconds: float) -> None:
        """A sender may simply have finished. A radio has no end of its own, so it has failed."""
        problem = f"{self.info.name} fell silent, and the last {seconds:.3g} s of --duration are counted as missed"
        if self.info.tuner:
            raise SdrfftError(f"{problem}: check the radio and its link")
        warn(f"{problem}: check the program that feeds it")

    def _pace(self, samples: np.ndarray, began: float) -> Iterator[Event]:
        assert self._rate
        step = max(1, int(self._rate * _PACE))
        for first in range(0, len(samples), step):
            still_to_come = max(0, len(samples) - first - step)
            due = began + (self._count - still_to_come) / self._rate - self._start
            while not self._stopped and (delay := due - time.monotonic()) > 0:
                yield IDLE
                time.sleep(min(delay, TICK))
            yield samples[first : first + step]

    def stop(self) -> None:
        self._stopped = True
        self._source.stop()

    def close(self) -> None:
        self._source.close()
