"""An RTL-SDR behind `rtl_tcp`."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from itertools import takewhile
from urllib.parse import urlsplit

from ..._errors import SdrfftError, UsageError, warn
from ..._units import format_frequency
from ..base import Event, Gain, Retune, Skipped, Source, SourceInfo, SourceOptions
from ..live import IDLE, TICK
from ..pace import Pace, estimate_gap
from ..samples import sample_format
from .capabilities import DIRECT_SAMPLING, likely, within
from .driver import settle_time
from .radio import open_radio
from .rtl_sdr import RATES, capabilities_of, gain_step
from .rtl_tcp_connection import COMMAND_TIME, CU8, TRANSFER, Command, Connection

PORT = 1234
RATE = 2_048_000  # the server's own default
SILENCE = 5.0  # seconds without a sample after which the connection is taken for dead

_FREQUENCY, _RATE, _GAIN_MODE, _GAIN, _PPM, _IF_GAIN, _DIRECT_SAMPLING, _BIAS_TEE = 1, 2, 3, 4, 5, 6, 9, 14
_BACKLOG = 1.0  # seconds of queued samples that are not worth waiting for
_RETRY = 0.5  # seconds


def open(spec: str, options: SourceOptions) -> Source:
    if options.format and sample_format(options.format) != CU8:
        raise UsageError(f"rtl_tcp sends cu8, not {options.format}: leave --format out")
    if options.channel:
        raise UsageError("rtl_tcp has one channel: leave --channel out")
    for span in options.sweep or ():
        for end in span:
            _check("--sweep", end + (options.converter_offset or 0.0), 0, 4e9)
    _check("--rate", options.sample_rate, 1, 2**32 - 1)
    _check("--ppm", options.ppm, -1000, 1000)
    return open_radio(connect, spec, options)


def _check(flag: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise UsageError(f"rtl_tcp cannot take {flag} {value:g}: give from {low:g} to {high:g}")


def _address(spec: str) -> tuple[str, int]:
    with contextlib.suppress(ValueError):
        url = urlsplit("//" + spec.partition("://")[2])
        if not url.path.strip("/") and not url.query:
            (url.hostname or "").encode("idna")
            return url.hostname or "127.0.0.1", url.port or PORT
    raise UsageError(f"{spec} is not an address: write it like rtl_tcp://127.0.0.1:{PORT}")


def connect(spec: str, options: SourceOptions) -> "RtlTcp":
    try:
        return RtlTcp(spec)
    except TimeoutError:
        raise SdrfftError(f"{spec} does not answer: check the address, and that no other client has it") from None
    except OSError as error:
        raise SdrfftError(f"cannot connect to {spec} ({error.strerror or error}): start rtl_tcp there") from None


class RtlTcp:
    """A `Driver`, which connects again whenever it must."""

    tune_time = COMMAND_TIME

    def __init__(self, spec: str) -> None:
        self.gain: Gain = None
        self._name = spec
        self._address = _address(spec)
        self._stopped = False
        self._heard: float | None = None  # when samples were last given out
        self._settings: dict[str, Sequence[Command]] = {}  # what a new connection is told, in order
        self._connection = Connection(spec, self._address)
        self.capabilities = capabilities_of(self._connection.tuner)

    @property
    def taken(self) -> float:
        return self._connection.taken

    @property
    def busy_until(self) -> float:
        return self._connection.busy_until

    def _commands(self) -> list[Command]:
        return [command for commands in self._settings.values() for command in commands]

    def _set(self, setting: str, *commands: Command) -> None:
        self._settings[setting] = commands
        self._connection.send(commands)

    def configure(self, options: SourceOptions) -> None:
        _check("--center", options.center_freq, 0, 2**32 - 1)
        self._rate = round(options.sample_rate or RATE)
        self._settle = round(settle_time(options) * self._rate)
        self.burst = TRANSFER / max(self._rate, RATES[0][0])
        if options.ppm is not None:  # this and the next two each change how a frequency is tuned
            self._set("ppm", (_PPM, round(options.ppm)))
        if options.direct_sampling:
            self._set("input", (_DIRECT_SAMPLING, DIRECT_SAMPLING[options.direct_sampling]))
        self._set("rate", (_RATE, self._rate))
        center = None if options.center_freq is None else self.tune(options.center_freq)
        self.set_gain(options.gain)
        if options.bias_tee:
            self._set("bias", (_BIAS_TEE, 1))
        self.info = SourceInfo(
            name=self._name,
            sample_rate=float(self._rate),
            center_freq=center,
            start_time=time.time(),
            bits=options.bits,
            live=True,
        )
        if not any(low <= self._rate <= high for low, high in RATES):
            guess = likely("--rate", [options.sample_rate or RATE], lambda rate: within(rate, RATES))
            rate = format_frequency(self._rate)
            warn(f"an RTL-SDR ignores a rate of {rate}: use 226k to 300k, or 901k to 3.2M.{guess}")
        if center is None:
            warn(f"{self._name} does not tell its frequency, so frequencies are offsets from it: give --center to tune")

    def tune(self, center_freq: float) -> float:
        _check("--center", center_freq, 0, 2**32 - 1)
        self._shed_backlog()
        self._set("center", (_FREQUENCY, round(center_freq)))
        return float(round(center_freq))

    def set_gain(self, gain: Gain) -> None:
        stages = gain if isinstance(gain, dict) else {} if gain is None else {"TUNER": gain}
        if isinstance(gain, dict) and self.gain is not None:  # the stages that are not named stay as they are
            stages = (self.gain if isinstance(self.gain, dict) else {"TUNER": self.gain}) | stages
        commands, accepted = [(_GAIN_MODE, int(gain is not None))], dict(stages)
        for stage, value in stages.items():
            _check("--gain", value, -100, 100)
            if stage == "TUNER":
                value, accepted[stage] = gain_step(self.capabilities, value)
                commands.append((_GAIN, round(value * 10)))
            else:
                commands.append((_IF_GAIN, int(stage[2:]) << 16 | round(value * 10) & 0xFFFF))
        self._set("gain", *commands)
        self.gain = accepted if isinstance(gain, dict) else accepted.get("TUNER")

    def _shed_backlog(self) -> None:
        if time.monotonic() - self.taken > _BACKLOG + self.burst:
            self._connection.close()

    def __iter__(self) -> Iterator[Event]:
        return Pace(self._name, self._rate).follow(self._connections())

    def _connections(self) -> Iterator[Event]:
        self._shed_backlog()
        retry = 0.0
        while not self._stopped:
            if self._connection.open:
                yield from self._receive()
                if self._stopped:
                    return
                self._connection.close()
                warn(f"lost {self._name}, or fell behind it: trying again until it is back, and counting the gap")
            yield IDLE
            if time.monotonic() < retry:
                time.sleep(TICK)
                continue
            with contextlib.suppress(OSError):
                self._connection = Connection(self._name, self._address)
                self._connection.send(self._commands())
            retry = time.monotonic() + _RETRY
        if self._heard is not None:
            yield estimate_gap(self._heard, self._rate, 0)

    def _receive(self) -> Iterator[Event]:
        """The events of one connection. They begin once the server must have obeyed."""
        connection = self._connection
        chunks = takewhile(lambda _: not self._stopped, connection.chunks(self._rate, self.burst, SILENCE))
        # Twice the time for each command, since some make the dongle tune again.
        obeying = 2 * COMMAND_TIME * len(self._commands()) + self.burst
        ready = math.inf
        for _ in chunks:
            if connection.taken >= connection.told + self.burst / 2:  # the link is clear, so the commands have arrived
                ready = min(ready, time.monotonic() + obeying)
            if connection.taken >= ready:
                break
            yield IDLE
        else:
            return
        if self._heard is not None:
            yield estimate_gap(self._heard, self._rate, 0)
        yield Retune(time=time.time() - (time.monotonic() - connection.taken))
        self._heard, unsettled = time.monotonic(), self._settle
        for samples in chunks:
            self._heard = time.monotonic() if len(samples) else self._heard
            if early := min(unsettled, len(samples)):
                unsettled -= early
                yield Skipped(early)
            yield samples[early:]

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        """The server keeps its settings, so undo those that would deafen the next client, or power its antenna."""
        on = [code for code, value in self._commands() if code in (_BIAS_TEE, _DIRECT_SAMPLING) and value]
        self._connection.close([(code, 0) for code in on])
