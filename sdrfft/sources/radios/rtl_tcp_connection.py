"""One connection to `rtl_tcp`: a 12-byte greeting, then unframed cu8 one way and 5-byte commands the other.

The server streams from the moment it has greeted, with the last client's settings. It obeys commands one after another,
never acknowledges them, and queues up to half a minute of samples, which it drops only when its client leaves.
"""

import contextlib
import select
import socket
import struct
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ..._errors import SdrfftError
from ..byte_stream import ByteStream
from ..live import IDLE, TICK
from ..samples import sample_format

CU8 = sample_format("cu8")
COMMAND_TIME = 0.05  # seconds that a dongle may take to obey one
TRANSFER = 1 << 17  # samples: the server forwards whole USB transfers
_TIMEOUT = 6.0  # seconds: after a client has reset its connection, the server may take 5 to greet the next

Command = tuple[int, int]


class Connection:
    """Its times are on the monotonic clock."""

    def __init__(self, name: str, address: tuple[str, int]) -> None:
        self._socket = socket.create_connection(address, _TIMEOUT)
        try:
            greeting = b""
            while len(greeting) < 12:
                if not (more := self._socket.recv(12 - len(greeting))):
                    raise ConnectionError("it hung up")
                greeting += more
                if not b"RTL0".startswith(greeting[:4]):
                    raise SdrfftError(f"{name} is not an rtl_tcp server (it did not say RTL0): check the port")
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except BaseException:
            self._socket.close()
            raise
        self._socket.settimeout(TICK)
        self.tuner = int.from_bytes(greeting[4:8])
        self.open = True
        self.taken = time.monotonic()  # when the last sample read was taken
        self.told = self.busy_until = self.taken  # when the last command was sent, and when it should have been obeyed

    def send(self, commands: Sequence[Command]) -> None:
        self.told = time.monotonic()
        self.busy_until = max(self.busy_until, self.told) + len(commands) * COMMAND_TIME
        try:  # gain and ppm may be negative
            self._socket.sendall(b"".join(struct.pack(">BI", code, value % 2**32) for code, value in commands))
        except OSError:  # reading on would give samples of the wrong frequency
            self.close()

    def chunks(self, rate: int, burst: float, silence: float) -> Iterator[np.ndarray]:
        """Samples as they come, until the connection ends or is silent for too long. `burst` is a transfer's time."""
        stream, count = ByteStream(CU8, 2 * TRANSFER), 0
        heard = began = time.monotonic()  # when samples last came, and the first of this transfer
        while self.open:
            # A whole transfer that came quickly, with nothing behind it, shows that nothing is queued.
            whole = count and not count % TRANSFER and heard - began < burst / 2
            try:
                if whole and not select.select([self._socket], [], [], burst / 4)[0]:
                    self.taken = heard
                samples = stream.read(self._socket.recv_into)
            except TimeoutError:
                if time.monotonic() - heard > silence:
                    return
                yield IDLE
                continue
            except OSError:
                return
            if samples is None:
                return
            heard = time.monotonic()
            began = began if count % TRANSFER else heard
            count += len(samples)
            self.taken = min(heard, self.taken + len(samples) / rate)
            yield samples

    def close(self, farewell: Sequence[Command] = ()) -> None:
        if farewell:
            self.send(farewell)
        self.open = False
        with contextlib.suppress(OSError, ValueError):  # it may be broken, or closed
            # Closing with samples unread resets the connection, which could overtake the commands.
            while farewell and time.monotonic() < self.busy_until + TICK:
                if select.select([self._socket], [], [], TICK)[0] and not self._socket.recv(1 << 16):
                    break
            self._socket.shutdown(socket.SHUT_WR)  # spares the next client the server's wait
        self._socket.close()
