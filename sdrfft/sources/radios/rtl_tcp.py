"""An RTL-SDR behind `rtl_tcp`: a 12-byte greeting, then unframed cu8. Commands are never acknowledged."""

import contextlib
import socket
import struct
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

from ..._errors import SdrfftError, UsageError, warn
from ..._units import format_frequency
from ..base import Event, Retune, Skipped, Source, SourceInfo, SourceOptions
from ..byte_stream import ByteStream
from ..live import IDLE, TICK
from ..samples import sample_format
from .radio import check_radio_options, estimate_gap, serve, settle_time

PORT = 1234
RATE = 2_048_000  # the server's own default
SILENCE = 5.0  # seconds without a sample after which the connection is taken for dead

_FREQUENCY, _RATE, _GAIN_MODE, _GAIN, _PPM, _BIAS_TEE = 1, 2, 3, 4, 5, 14
_TRANSFER = 1 << 17  # samples: the server forwards whole USB transfers
_CONNECT_TIMEOUT = 3.0  # seconds
_RETRY = 0.5  # seconds
_CU8 = sample_format("cu8")


def open(spec: str, options: SourceOptions) -> Source:
    check_radio_options(spec, options)
    if options.format and sample_format(options.format) != _CU8:
        raise UsageError(f"rtl_tcp sends cu8, not {options.format}: leave --format out")
    if options.channel:
        raise UsageError("rtl_tcp has one channel: leave --channel out")
    for flag, value, low, high in [
        ("--center", options.center_freq, 0, 2**32 - 1),
        ("--sweep", options.sweep and options.sweep[1], 0, 4e9),
        ("--rate", options.sample_rate, 1, 2**32 - 1),
        ("--gain", options.gain, -100, 100),
        ("--ppm", options.ppm, -1000, 1000),
    ]:
        if value is not None and not low <= value <= high:
            raise UsageError(f"rtl_tcp cannot take {flag} {value:g}: give from {low:g} to {high:g}")
    return serve(_RtlTcp(spec, options), options)


def _address(spec: str) -> tuple[str, int]:
    with contextlib.suppress(ValueError):
        url = urlsplit("//" + spec.partition("://")[2])
        if not url.path.strip("/") and not url.query:
            (url.hostname or "").encode("idna")
            return url.hostname or "127.0.0.1", url.port or PORT
    raise UsageError(f"{spec} is not an address: write it like rtl_tcp://127.0.0.1:{PORT}")


class _RtlTcp:
    in_flight = 2 * _TRANSFER  # one on its way, and one being filled

    def __init__(self, spec: str, options: SourceOptions) -> None:
        self._address = _address(spec)
        self._name = spec
        self._rate = round(options.sample_rate or RATE)
        self._settle = round(settle_time(options) * self._rate)
        self._stopped = False
        center = options.sweep[0] if options.sweep else options.center_freq
        # What a new connection is told, in order. The correction goes first, as tuning depends on it.
        commands = {
            _PPM: options.ppm,
            _RATE: self._rate,
            _FREQUENCY: center,
            _GAIN_MODE: options.gain is not None,
            _GAIN: options.gain and options.gain * 10,
            _BIAS_TEE: options.bias_tee or None,
        }
        self._commands = {code: round(value) for code, value in commands.items() if value is not None}
        self._socket: socket.socket | None = None
        try:
            self._connect()
        except TimeoutError:
            raise SdrfftError(f"{spec} does not answer: check the address, and that no other client has it") from None
        except OSError as error:
            raise SdrfftError(f"cannot connect to {spec} ({error.strerror or error}): start rtl_tcp there") from None
        self.info = SourceInfo(
            name=spec,
            sample_rate=float(self._rate),
            center_freq=None if center is None else float(round(center)),
            start_time=time.time(),
            bits=options.bits,
            live=True,
        )
        if not (225_000 < self._rate <= 300_000 or 900_000 < self._rate <= 3_200_000):
            warn(f"an RTL-SDR ignores a rate of {format_frequency(self._rate)}: use 226k to 300k, or 901k to 3.2M")
        if center is None:
            warn(f"{spec} does not tell its frequency, so frequencies are offsets from it: give --center to tune")

    def _connect(self) -> None:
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
            connection.sendall(b"".join(_command(*command) for command in self._commands.items()))
        except BaseException:
            connection.close()
            raise
        connection.settimeout(TICK)
        self._socket, self._connected = connection, time.monotonic()

    def _disconnect(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _send(self, code: int, value: int) -> None:
        if self._socket:
            try:
                self._socket.sendall(_command(code, value))
            except OSError:  # reading on would give samples of the wrong frequency
                self._disconnect()

    def tune(self, center_freq: float) -> float:
        self._commands[_FREQUENCY] = round(center_freq)
        self._send(_FREQUENCY, round(center_freq))
        return float(round(center_freq))

    def __iter__(self) -> Iterator[Event]:
        self._heard: float | None = None  # when samples last came
        if time.monotonic() - self._connected > 1.0:  # the server has been queueing since: start afresh
            self._disconnect()
        while not self._stopped:
            if self._socket:
                yield from self._receive()
                if not self._stopped:
                    self._disconnect()
                    warn(f"lost {self._name}: trying again until it is back, and counting the gap")
            retry = self._connected + _RETRY
            while not self._stopped and not self._socket:
                yield IDLE
                if time.monotonic() < retry:
                    time.sleep(TICK)
                    continue
                with contextlib.suppress(OSError):
                    self._connect()
                retry = time.monotonic() + _RETRY

    def _receive(self) -> Iterator[Event]:
        """The events of one connection."""
        stream = ByteStream(_CU8, 2 * _TRANSFER)
        unsettled = self._settle  # the first samples were taken before the commands
        pace = None
        while self._socket and not self._stopped:
            try:
                samples = stream.read(self._socket.recv_into)
            except TimeoutError:
                if time.monotonic() - max(self._heard or 0.0, self._connected) > SILENCE:
                    return
                yield IDLE
                continue
            except OSError:
                return
            if samples is None:
                return
            if pace is None:
                pace = _Pace(self._name, self._rate)
                if self._heard is not None:
                    yield estimate_gap(self._heard, self._rate, len(samples))
                yield Retune(time=time.time() - len(samples) / self._rate)
            self._heard = time.monotonic()
            pace.count(len(samples), self._heard)
            if early := min(unsettled, len(samples)):
                unsettled -= early
                yield Skipped(early)
            yield samples[early:]

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        if _BIAS_TEE in self._commands:
            self._send(_BIAS_TEE, 0)
            # Closing with samples unread resets the connection, which could overtake the command.
            deadline = time.monotonic() + 2 * TICK
            with contextlib.suppress(OSError):
                while self._socket and time.monotonic() < deadline and self._socket.recv(1 << 16):
                    pass
        self._disconnect()


def _command(code: int, value: int) -> bytes:
    return struct.pack(">BI", code, value & 0xFFFFFFFF)  # gain and ppm may be negative


class _Pace:
    """The protocol has no index, so a link that is too slow shows only as a shortfall against the clock."""

    PERIOD = 10.0  # seconds

    def __init__(self, name: str, rate: int) -> None:
        self._name, self._rate = name, rate
        self._since, self._count, self._warned = time.monotonic(), 0, False

    def count(self, samples: int, now: float) -> None:
        self._count += samples
        if now - self._since >= self.PERIOD:
            expected = (now - self._since) * self._rate
            if self._count + _TRANSFER < 0.95 * expected and not self._warned:
                self._warned = True
                warn(
                    f"{self._name} delivers {self._count / expected:.0%} of its rate, so samples come late or "
                    "are lost uncounted: lower --rate, or use a faster link"
                )
            self._since, self._count = now, 0
