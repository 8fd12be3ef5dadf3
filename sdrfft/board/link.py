"""A conversation with a server on the board: starting it from the REPL, and repeating requests until they arrive."""

import contextlib
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import serial

from .._errors import SdrfftError
from . import wire
from .emulator import SERVE
from .errors import BoardLost, Refused
from .ports import open_port

TIMEOUT = 2.0  # seconds of silence after which a request is repeated
_TRIES = 24  # for one request, on a line that damages frames
_SILENCES = 3  # time-outs in a row, each twice as long as the last, before the board counts as gone
_GLANCE = 0.3  # seconds for a node that already runs to answer
_START = 300.0  # seconds for a board to compile the firmware: a few, but minutes on an emulated chip
_PIECE = 1024
# Bytes of the next request that go out before a reply is read. A board takes in this many while it is busy.
_AHEAD = 512
_RAW_REPL = b"raw REPL; CTRL-B to exit"


@dataclass(frozen=True)
class Server:
    """A program on the board. Each has its own kind of hello, so that neither is taken for the other."""

    command: str  # that starts it
    hello: int


NODE = Server(SERVE, wire.HELLO)


class _NotStarted(SdrfftError):
    """The command that starts the node raised an exception, which a clean heap may cure."""


class Link:
    def __init__(self, port: str, label: str, timeout: float = TIMEOUT, server: Server = NODE) -> None:
        self.retries = 0
        self._label, self._timeout, self._server = label, timeout, server
        self._serial = open_port(port)
        self._decoder = wire.Decoder()
        self._sequence = 0

    def start(self, starting: bool) -> bytes:
        """The server's greeting. Unless it is `starting` by itself, start it from the REPL if need be."""
        with self._unplugging():
            if starting:  # opening the port discards a greeting that came first, so ask for another
                self._write(wire.Frame(self._server.hello, 0).encode())
            greeting = self._await_greeting() if starting else self._sync(_GLANCE) or self._launch()
        version = greeting.payload[0] if greeting.payload else 0
        if version != wire.VERSION:
            raise SdrfftError(
                f"the firmware on {self._label} speaks version {version} of the serial protocol, and this sdrfft "
                f"version {wire.VERSION}: run  sdrfft board install {self._label}"
            )
        return greeting.payload

    def interrupt(self) -> None:
        """Stop whatever runs on the board, and enter the raw REPL."""
        with self._unplugging():
            if not any(self._expect(b"\x03\x03\r\x01", _RAW_REPL) for _ in range(3)):
                raise SdrfftError(
                    f"nothing on {self._label} answers as MicroPython does: reset the board, or flash it with "
                    f"MicroPython 1.25 or later and run  sdrfft board install {self._label}"
                )

    def request(self, kind: int, payload: bytes = b"", work: float = 0.0) -> bytes:
        """The reply's payload. `work` is the seconds that the board may take beyond the time-out."""
        return self.request_each(kind, [payload], work)[0]

    def request_each(self, kind: int, payloads: Sequence[bytes], work: float = 0.0) -> list[bytes]:
        """Each reply's payload. Every request may be repeated, so after any trouble it simply is."""
        replies: list[bytes] = []
        failures = silences = 0
        with self._unplugging():
            while failures < _TRIES:
                if not failures or self._sync(self._timeout * 2**silences):
                    silences = 0
                    patience = work + self._timeout * 2 ** min(failures, 3)
                    for reply in self._exchange(kind, payloads[len(replies) :], patience):
                        if reply.kind != wire.reply_to(kind):
                            raise Refused(self._label, reply)
                        replies.append(reply.payload)
                        failures = 0
                    if len(replies) == len(payloads):
                        return replies
                elif (silences := silences + 1) == _SILENCES:
                    raise BoardLost(f"the board on {self._label} no longer answers: reset it, or plug it in again")
                failures += 1
                self.retries += 1
        raise BoardLost(f"the line to {self._label} damaged {_TRIES} frames in a row: try another cable or port")

    def send(self, kind: int, payload: bytes) -> None:
        """A request whose replies come as a stream, through `listen`."""
        with self._unplugging():
            self._write(self._encode(kind, payload))

    def listen(self, signal: bytes, patience: float) -> list[wire.Frame]:
        """Send bytes outside any frame, and return the whole frames that arrive next."""
        with self._unplugging():
            self._write(signal)
            data = next(self._chunks(patience, patience), b"")
        return [frame for frame in self._decoder.feed(data) if frame]

    def restart(self) -> wire.Frame:
        """Start the server again, on a clean heap."""
        self.interrupt()
        with self._unplugging():
            self._expect(b"\x04", _RAW_REPL)  # a soft reset, which in the raw REPL runs no main.py
            return self._type_command()

    def close(self, quit: bool) -> None:
        """With `quit`, hand the board back to its REPL."""
        with contextlib.suppress(OSError):
            if quit and self._write(wire.FILLER):  # an interrupt may have cut our last frame
                next(self._exchange(wire.QUIT, [b""], self._timeout), None)
        with contextlib.suppress(OSError):
            self._serial.close()

    @contextlib.contextmanager
    def _unplugging(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise BoardLost(f"the board on {self._label} was unplugged: plug it in again") from None

    def _exchange(self, kind: int, payloads: Sequence[bytes], patience: float) -> Iterator[wire.Frame]:
        """The reply to each request, up to the first sign of damage.

        The next request is begun before a reply is read, so that the board has work while the host turns round.
        Its last flag is kept back, so no two replies are ever due.
        """
        requests = (self._encode(kind, payload) for payload in payloads)
        unsent = next(requests, b"")
        while unsent:
            sequence, following = self._sequence, next(requests, b"")
            ahead = following[:-1][:_AHEAD]
            if not self._write(unsent + ahead) or not (reply := self._reply(sequence, patience)):
                return
            yield reply
            unsent = following[len(ahead) :]

    def _reply(self, sequence: int, patience: float) -> wire.Frame | None:
        for frame in self._frames(patience):
            if frame is None or (frame.kind == wire.ERROR and frame.payload == bytes([wire.DAMAGED])):
                break
            if frame.sequence == sequence:
                return frame
        return None

    def _sync(self, patience: float) -> wire.Frame | None:
        """End any cut frame, and read past all stale replies, up to that of a new hello."""
        self._write(wire.FILLER + self._encode(self._server.hello, b""))
        hello = (wire.reply_to(self._server.hello), self._sequence)
        return next((f for f in self._frames(patience) if f and (f.kind, f.sequence) == hello), None)

    def _encode(self, kind: int, payload: bytes) -> bytes:
        self._sequence = self._sequence % 255 + 1  # 0 is for frames that answer no request
        return wire.Frame(kind, self._sequence, payload).encode()

    def _write(self, data: bytes) -> bool:
        if self._serial.write_timeout != self._timeout:
            self._serial.write_timeout = self._timeout
        try:
            for start in range(0, len(data), _PIECE):  # so that the time-out is for a stall, not for a slow line
                self._serial.write(data[start : start + _PIECE])
        except serial.SerialTimeoutException:
            return False
        return True

    def _chunks(self, patience: float, longest: float) -> Iterator[bytes]:
        """What arrives, until nothing has for `patience` seconds, and for no more than `longest` in all."""
        if self._serial.timeout != patience:
            self._serial.timeout = patience
        end = time.monotonic() + longest
        while time.monotonic() < end and (data := self._serial.read(self._serial.in_waiting or 1)):
            yield data

    def _frames(self, patience: float) -> Iterator[wire.Frame | None]:
        for data in self._chunks(patience, 10 * patience):
            yield from self._decoder.feed(data)

    def _expect(self, keys: bytes, answer: bytes) -> bool:
        """Type at the REPL, and wait for its answer."""
        self._write(keys)
        text = b""
        for data in self._chunks(self._timeout, 5 * self._timeout):
            if answer in (text := text[-len(answer) :] + data):
                return True
        return False

    def _launch(self) -> wire.Frame:
        """Start the node: at once if the board still has it compiled, and on a clean heap if that fails."""
        try:
            self.interrupt()
        except SdrfftError:
            if greeting := self._sync(self._timeout):  # a node after all, which took Ctrl-C for noise
                return greeting
            raise
        with contextlib.suppress(_NotStarted):
            return self._type_command()
        return self.restart()

    def _type_command(self) -> wire.Frame:
        """At the ordinary REPL, so that this is where Ctrl-C leads."""
        self._expect(b"\x02", b">>> ")
        self._write(self._server.command.encode() + b"\r")
        return self._await_greeting()

    def _await_greeting(self) -> wire.Frame:
        text = b""
        for data in self._chunks(_START, _START):
            for frame in self._decoder.feed(data):
                if frame and frame.kind == wire.reply_to(self._server.hello):
                    return frame
            text = text[-1000:] + data
            if failure := re.search(rb"^(\w*Error\b.*?)\r?\n", text, re.MULTILINE):
                raise self._why_not_started(failure[1].decode("ascii", "replace"))
        raise SdrfftError(f"the firmware on {self._label} did not start within {_START:.0f} s: reset the board")

    def _why_not_started(self, failure: str) -> SdrfftError:
        cure = f"run  sdrfft board install {self._label}"
        if "no module named 'sdrfft_pico'" in failure:
            return SdrfftError(f"the board on {self._label} has MicroPython, but not sdrfft's firmware: {cure}")
        if "no module named 'sdrfft_pico." in failure:
            return SdrfftError(f"the firmware on {self._label} is older than this sdrfft: {cure}")
        if failure.startswith("NotImplementedError: the sensor"):
            return SdrfftError(f"{self._label}: {failure.partition(': ')[2]}")
        cause = f"the firmware on {self._label} did not start ({failure})"
        return _NotStarted(f"{cause}: with MicroPython 1.25 or later, {cure}")
