"""A Pico that samples its own ADC and does its own transforms. Only averaged power crosses the link."""

import time
from collections.abc import Iterator

import numpy as np

from .._errors import SdrfftError, UsageError, warn
from ..board.errors import BoardLost
from ..board.ports import EMULATED, find_boards
from ..board.sensor import Adc, Report, Sensor
from ..kernels.base import Levels
from ..transform.job import TALLY, Job
from .base import Dropped, Event, Integrated, Missed, Retune, Source, SourceInfo, SourceOptions
from .excerpt import check_stream_options
from .live import IDLE, TICK, shed

_RETRY = 0.5  # seconds between two tries at a board that is gone


def open(spec: str, options: SourceOptions) -> Source:
    check_stream_options(spec, options)
    for name in ("format", "bits", "channel", "start"):
        if getattr(options, name) is not None:
            raise UsageError(f"--{name} does not apply to {spec}, which reads a 12-bit ADC as it runs: leave it out")
    adc = Adc(options.sample_rate or Adc.rate, Adc.pin if options.pin is None else options.pin)
    return shed(Pico(spec.partition("://")[2] or _only_board(), adc, options))


def _only_board() -> str:
    ports = [board.device for board in find_boards()]
    if not ports:
        raise SdrfftError(
            f"no board with MicroPython is plugged in: see  sdrfft board list,  or try pico://{EMULATED} without one"
        )
    if len(ports) > 1:
        raise UsageError(f"{len(ports)} boards are plugged in: choose from {', '.join(f'pico://{p}' for p in ports)}")
    return ports[0]


class Pico:
    """The board is first spoken to in `_frame`, once the chain has settled the size and the window."""

    def __init__(self, port: str, adc: Adc, options: SourceOptions) -> None:
        self.info = SourceInfo(
            name=f"pico://{port}",
            sample_rate=adc.sample_rate,
            center_freq=options.center_freq,
            start_time=time.time(),
            real=True,
            live=True,
            own_transform=self._frame,
        )
        self._port, self._adc, self._options = port, adc, options
        self._sensor: Sensor | None = None
        self._stopped = False
        self._passed = 0  # frames of the run so far: reported, dropped or missed
        self._has_worked = False

    def _frame(self, job: Job, average: int | None) -> None:
        size, rate, duration = job.plan.size, self._adc.sample_rate, self._options.duration
        window = np.ones(size) if job.window is None else job.window
        self._average, self._size, self._hold = average, size, job.hold
        self._limit = None if duration is None else round(min(duration * rate, 2**62)) // size
        if self._limit == 0:
            raise UsageError(f"--duration is less than one frame, which takes {size / rate:.3g} s: raise it")
        # What a kernel gives for a full-scale sine, and for a full-scale constant.
        self._unit = np.full(size // 2 + 1, (window.sum() * job.gain / 2) ** 2)
        self._unit[[0, -1]] *= 4
        self._sensor = Sensor(self._port, self._adc, window, job.hold)
        if abs(rate - self._adc.rate) > 0.5:
            warn(f"the ADC's clock does not divide to {self._adc.rate:.10g} S/s, so the rate is {rate:.10g} S/s")

    def __iter__(self) -> Iterator[Event]:
        assert self._sensor
        while not self._stopped and self._passed != self._limit:
            first = self._passed
            try:
                yield from self._stream(self._sensor)
                return
            except BoardLost as error:
                if not self._has_worked:
                    raise
                warn(f"{error}. Trying again until it is back, and counting the gap")
            yield from self._await_return(self._sensor, self._passed - first)

    def _stream(self, sensor: Sensor) -> Iterator[Event]:
        first, timed = self._passed, self._options.start_time is not None
        for report in sensor.stream(self._average, self._limit and self._limit - first):
            if report is None:
                yield IDLE
                continue
            if not timed:
                yield Retune(time=sensor.started)
            self._has_worked = timed = True
            yield from self._pass(Dropped, first + report.first_frame - self._passed)
            self._passed += report.frames
            yield self._integrated(report)
        yield from self._pass(Dropped, first + sensor.frames - self._passed)

    def _await_return(self, sensor: Sensor, passed: int) -> Iterator[Event]:
        """The gap is what our clock says that the lost stream should have had, beyond the frames that it `passed`."""
        tried, back = time.monotonic(), False
        while True:
            missed = max(1, round((time.time() - sensor.started) * self._adc.sample_rate / self._size) - passed)
            too_late = self._limit is not None and self._passed + missed >= self._limit
            if back or too_late or self._stopped:
                break
            yield IDLE
            time.sleep(TICK)
            if time.monotonic() > tried + _RETRY:
                back, tried = sensor.reconnect(), time.monotonic()
        yield from self._pass(Missed, missed)
        if too_late and not back:
            raise SdrfftError(f"{self.info.name} was lost, and the rest of --duration is counted as missed")

    def _pass(self, kind: type[Dropped | Missed], frames: int) -> Iterator[Event]:
        if frames := frames if self._limit is None else min(frames, self._limit - self._passed):
            self._passed += frames
            yield kind(frames * self._size)

    def _integrated(self, report: Report) -> Integrated:
        """As a kernel gives it: summed over the frames, with the negative frequencies too."""
        unit = self._unit * (1 if self._hold else report.frames)
        half, tally = report.power * unit, np.zeros(1, TALLY)
        tally["noise"], tally["spur"], tally["clipped"] = report.noise * unit[1], report.spur * unit[1], report.clipped
        return Integrated(Levels(np.concatenate([half, half[-2:0:-1]])[None], tally), report.frames)

    def stop(self) -> None:
        self._stopped = True
        if self._sensor:
            self._sensor.stop()

    def close(self) -> None:
        if self._sensor:
            self._sensor.close()
