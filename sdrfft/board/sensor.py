"""An RP2040 that samples its own ADC, and reports averaged power."""

import math
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._errors import SdrfftError, UsageError
from . import sensor_model, wire
from .client import Client
from .errors import BoardLost, Refused
from .link import TIMEOUT, Server

SERVER = Server("import sdrfft_pico.sensor_server; sdrfft_pico.sensor_server.serve()", wire.DESCRIBE)
EMULATED_SERVER = f"import emulated_sensor; {SERVER.command}"

CLOCK = 48_000_000  # the ADC's, in Hz
_PERIODS = range(96, 65536 + 1)  # of a sample, in cycles of that clock
_SIZES = [1 << bits for bits in range(4, 13)]
_PINS = range(26, 30)
_HOLDS = (None, "max", "min")
_MOST_FRAMES = 4000  # in one report
_LONGEST_REPORT = 0.5  # seconds of samples
_WRAP = 1 << 30  # of the board's count of frames
_HEAD = struct.Struct("<5I")
_TICK = 0.1  # seconds: the longest wait for the line
_SIGNAL_EVERY = 1.0  # seconds between two signs of life. The board gives its host up after 5
_SETTING_UP = 180.0  # seconds for the board to make its tables: about one, but minutes on an emulated chip
_SILENCES = 8  # time-outs after which a streaming board counts as gone
_STOP = b"\x00"


@dataclass(frozen=True)
class Adc:
    """How a board is to sample. `rate` is a wish: `sample_rate` is what its divider gives."""

    rate: float = CLOCK / _PERIODS[0]
    pin: int = _PINS[0]

    def __post_init__(self) -> None:
        if not CLOCK // _PERIODS[-1] <= self.rate <= CLOCK // _PERIODS[0]:
            raise UsageError(f"a Pico's ADC cannot do --rate {self.rate:.10g}: give from 732 to 500k")
        if self.pin not in _PINS:
            raise UsageError(f"GP{self.pin} has no ADC: give --pin 26, 27 or 28 (or 29, which on a Pico measures VSYS)")

    @property
    def period(self) -> int:
        """A whole number, since a fraction would make the clock jitter, and raise spurs."""
        return min(round(CLOCK / self.rate), _PERIODS[-1])

    @property
    def sample_rate(self) -> float:
        return CLOCK / self.period


@dataclass(frozen=True)
class Report:
    """Consecutive frames: a spectrum, or a piece of a long one. A full-scale sine has a power of 1."""

    first_frame: int  # counted from the start of the stream, dropped ones included
    frames: int
    clipped: int
    power: np.ndarray  # the frames' mean, or their extreme
    noise: float  # the rounding noise to expect in a bin
    spur: float  # the bound on a bin's error


class Sensor(Client):
    """The sensor on a serial `port`, or "emulated". One thread uses it at a time, but any may call `stop`."""

    def __init__(self, port: str, adc: Adc, window: np.ndarray, hold: str | None, timeout: float = TIMEOUT) -> None:
        """`window` is as long as a frame."""
        if len(window) not in _SIZES:
            raise UsageError(f"a Pico cannot do a size of {len(window)}: give a power of two from 16 to 4096 as --size")
        self._adc, self._table, self._hold = adc, sensor_model.window_table(window), hold
        self._piece = min(math.ceil(_LONGEST_REPORT * adc.sample_rate / len(window)), _MOST_FRAMES)
        self.frames = 0  # of the latest stream, as far as the board has accounted for them
        self.started = math.nan  # its first sample's Unix time
        self._stopping = False
        super().__init__(port, timeout, SERVER, EMULATED_SERVER)

    def _greeted(self, greeting: bytes) -> None:
        fields = self._adc.period, len(self._table), self._piece, self._adc.pin, _HOLDS.index(self._hold)
        request = struct.pack("<IHHBB", *fields) + self._table.astype("<i2").tobytes()
        assert self._link
        for clean_heap in (False, True):
            if clean_heap:
                self._link.request(wire.QUIT)
                self._link.restart()
            try:
                self._link.request(wire.SET_UP, request, _SETTING_UP)
                return
            except Refused as refusal:
                if refusal.code != wire.NO_MEMORY:
                    raise
        raise SdrfftError(f"the board on {self.port} has too little memory for {len(self._table)} points: lower --size")

    def stream(self, average: int | None, limit: int | None = None) -> Iterator[Report | None]:
        """Reports on spectra of `average` frames, until frame `limit` or a `stop`. None only says that time passes.

        Frames that no report covers were dropped, by the board or with a report that the line damaged. From any
        report on, and up to the next drop, the frames of the reports add up to `average` again and again.
        """
        self.frames = 0
        with self._talking() as link:
            link.send(wire.START, struct.pack("<QQ", average or 0, limit or 0))
            heard = signalled = time.monotonic()
            self.started, stopped = time.time(), False
            while True:
                signal, now = b"", time.monotonic()
                if self._stopping and not stopped:
                    signal, stopped = _STOP, True
                elif now > signalled + _SIGNAL_EVERY:
                    signal, signalled = wire.FLAG, now
                frames = link.listen(signal, _TICK)
                if frames:
                    heard = time.monotonic()
                elif now > heard + _SILENCES * self._timeout:
                    raise BoardLost(f"the board on {self.port} no longer answers: reset it, or plug it in again")
                for frame in frames:
                    if frame.kind == wire.ERROR:
                        raise Refused(self.port, frame)
                    if frame.kind == wire.reply_to(wire.START):
                        self.started = time.time()
                    elif frame.kind == wire.reply_to(wire.END):
                        self.frames = self._unwrap(*wire.unpack("<I", frame.payload))
                        if stopped or (limit and self.frames >= limit):
                            return
                        raise BoardLost(f"the board on {self.port} stopped, since sdrfft was held up for over 5 s")
                    elif frame.kind == wire.reply_to(wire.REPORT):
                        yield self._parse(frame.payload)
                yield None

    def stop(self) -> None:
        """End the stream, after a report of the frames so far."""
        self._stopping = True

    def _unwrap(self, frame: int) -> int:
        return self.frames + (frame - self.frames) % _WRAP

    def _parse(self, payload: bytes) -> Report:
        first, frames, clipped, squares, sizes = wire.unpack(f"{_HEAD.format}{2 * len(self._table) + 4}x", payload)
        power = np.frombuffer(payload, "<f4", offset=_HEAD.size)
        if not 0 < frames <= self._piece or not (np.isfinite(power) & (power >= 0)).all():
            raise wire.BadReply("a report holds no spectrum")
        first = self._unwrap(first)
        self.frames = first + frames
        errors = sensor_model.errors(squares / (1 if self._hold else frames), sizes, self._table)
        return Report(first, frames, clipped, power, *errors)
