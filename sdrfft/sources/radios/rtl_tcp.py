"""An RTL-SDR behind `rtl_tcp`: a 12-byte greeting, then unframed cu8.

The server streams from the moment it has greeted, with the last client's settings. It obeys commands one after another,
never acknowledges them, and queues samples meanwhile.
"""

import contextlib
import math
import select
import socket
import struct
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

import numpy as np

from ..._errors import SdrfftError, UsageError, warn
from ..._units import format_frequency
from ..base import Event, Gain, Retune, Skipped, Source, SourceInfo, SourceOptions
from ..byte_stream import ByteStream
from ..live import IDLE, TICK
from ..pace import Pace, estimate_gap
from ..samples import sample_format
from .capabilities import DIRECT_SAMPLING, likely, within
from .driver import settle_time
from .radio import open_radio
from .rtl_sdr import RATES, capabilities_of, gain_step

PORT = 1234
RATE = 2_048_000  # the server's own default
SILENCE = 5.0  # seconds without a sample after which the connection is taken for dead

_FREQUENCY, _RATE, _GAIN_MODE, _GAIN, _PPM, _IF_GAIN, _DIRECT_SAMPLING, _BIAS_TEE = 1, 2, 3, 4, 5, 6, 9, 14
_COMMAND_TIME = 0.05  # seconds that a dongle may take to obey one
_TRANSFER = 1 << 17  # samples: the server forwards whole USB transfers
_CONNECT_TIMEOUT = 6.0  # seconds: after a client has reset its connection, the server may take 5 to greet the next
_BACKLOG = 1.0  # seconds of queued samples that are not worth waiting for
_RETRY = 0.5  # seconds
_CU8 = sample_format("cu8")

Command = tuple[int, int]


def open(spec: str, options: SourceOptions) -> Source:
    if options.format and sample_format(options.format) != _CU8:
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
    """A `Driver`."""

    tune_time = _COMMAND_TIME

    def __init__(self, spec: str) -> None:
        self.gain: Gain = None
        self.busy_until = 0.0
        self._name = spec
        self._address = _address(spec)
        self._stopped = False
        # What a new connection is told, in this order: the first three each change how a frequency is tuned.
        self._settings: dict[str, list[Command]] = {
            key: [] for key in ("ppm", "input", "rate", "center", "gain", "bias")
        }
        self._socket: socket.socket | None = None
        self._connect()

    def _connect(self) -> None:
        self._tried = time.monotonic()
        connection = socket.create_connection(self._address, _CONNECT_TIMEOUT)
        try:
            greeting = b""
            while len(greeting) < 12:
                if not (more := connection.recv(12 - len(greeting))):
                    raise ConnectionError("it hung up")
                greeting += more
                if not b"RTL0".startswith(greeting[:4]):
                    raise SdrfftError(f"{self._name} is not an rtl_tcp server (it did not say RTL0): check the port")
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except BaseException:
            connection.close()
            raise
        connection.settimeout(TICK)
        self.capabilities = capabilities_of(int.from_bytes(greeting[4:8]))
        self._socket, self.taken = connection, time.monotonic()
        self._send(self._all_commands())

    def _all_commands(self) -> list[Command]:
        return [command for commands in self._settings.values() for command in commands]

    def _disconnect(self) -> None:
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_WR)  # which spares the next client that wait
            self._socket.close()
            self._socket = None

    def _send(self, commands: list[Command]) -> None:
        self._told = time.monotonic()
        self.busy_until = max(self.busy_until, self._told) + len(commands) * _COMMAND_TIME
        if self._socket:
            try:  # gain and ppm may be negative
                self._socket.sendall(b"".join(struct.pack(">BI", code, value % 2**32) for code, value in commands))
            except OSError:  # reading on would give samples of the wrong frequency
                self._disconnect()

    def _set(self, setting: str, *commands: Command) -> None:
        self._settings[setting] = list(commands)
        self._send(self._settings[setting])

    def configure(self, options: SourceOptions) -> None:
        _check("--center", options.center_freq, 0, 2**32 - 1)
        self._rate = round(options.sample_rate or RATE)
        self._settle = round(settle_time(options) * self._rate)
        self.burst = _TRANSFER / max(self._rate, RATES[0][0])
        if options.ppm is not None:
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

    def __iter__(self) -> Iterator[Event]:
        return Pace(self._name, self._rate).follow(self._connections())

    def _connections(self) -> Iterator[Event]:
        self._heard: float | None = None  # when samples were last given out
        self._shed_backlog()
        while not self._stopped:
            if self._socket:
                yield from self._receive()
            if self._socket and not self._stopped:
                self._disconnect()
                warn(f"lost {self._name}: trying again until it is back, and counting the gap")
            while not self._stopped and not self._socket:
                yield IDLE
                if time.monotonic() < self._tried + _RETRY:
                    time.sleep(TICK)
                    continue
                with contextlib.suppress(OSError):
                    self._connect()
        if self._heard is not None and not self._socket:
            yield estimate_gap(self._heard, self._rate, 0)

    def _shed_backlog(self) -> None:
        """The server queues up to half a minute of samples, and drops them only when its client leaves."""
        if time.monotonic() - self.taken > _BACKLOG + self.burst:
            self._disconnect()

    def _chunks(self) -> Iterator[np.ndarray]:
        """The samples of one connection as they come, with `taken` kept up."""
        stream, count = ByteStream(_CU8, 2 * _TRANSFER), 0
        heard = began = time.monotonic()  # when samples last came, and the first of this transfer
        while self._socket and not self._stopped:
            # A whole transfer that came quickly, with nothing behind it, shows that nothing is queued.
            whole = count and not count % _TRANSFER and heard - began < self.burst / 2
            try:
                if whole and not select.select([self._socket], [], [], self.burst / 4)[0]:
                    self.taken = heard
                samples = stream.read(self._socket.recv_into)
            except TimeoutError:
                if time.monotonic() - heard > SILENCE:
                    return
                yield IDLE
                continue
            except OSError:
                return
            if samples is None:
                return
            heard = time.monotonic()
            began = began if count % _TRANSFER else heard
            count += len(samples)
            self.taken = min(heard, self.taken + len(samples) / self._rate)
            yield samples

    def _receive(self) -> Iterator[Event]:
        """The events of one connection. They begin once the server must have obeyed."""
        chunks = self._chunks()
        # Twice the time for each command, since some make the dongle tune again.
        obeying = 2 * _COMMAND_TIME * len(self._all_commands()) + self.burst
        ready = math.inf
        for _ in chunks:
            if self.taken >= self._told + self.burst / 2:  # the link is clear, so the server has the commands
                ready = min(ready, time.monotonic() + obeying)
            if self.taken >= ready:
                break
            yield IDLE
        else:
            return
        if self._heard is not None:
            yield estimate_gap(self._heard, self._rate, 0)
        yield Retune(time=time.time() - (time.monotonic() - self.taken))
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
        """The server keeps its settings, so undo those that would spoil the next client's reception, or its antenna."""
        undo = [(code, 0) for code, value in self._all_commands() if code in (_BIAS_TEE, _DIRECT_SAMPLING) and value]
        if undo:
            self._send(undo)
            # Closing with samples unread resets the connection, which could overtake the commands.
            with contextlib.suppress(OSError):
                while self._socket and time.monotonic() < self.busy_until + TICK:
                    with contextlib.suppress(TimeoutError):
                        if not self._socket.recv(1 << 16):
                            break
        self._disconnect()
