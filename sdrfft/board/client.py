"""A board on a port, which may be unplugged and come back: what the clients of the node and the sensor share."""

import contextlib
import os
from collections.abc import Iterator
from typing import Self

from .._errors import SdrfftError
from . import wire
from .emulator import Emulator
from .errors import BoardLost
from .link import Link, Server
from .ports import EMULATED, port_of, serial_number_of


class Client:
    """Talks to `server` on `port`. The port "emulated" runs the code `emulated` on Unix MicroPython."""

    def __init__(self, port: str | os.PathLike[str], timeout: float, server: Server, emulated: str) -> None:
        self.port = os.fspath(port)
        self.emulator: Emulator | None = None
        self._timeout, self._server, self._emulated = timeout, server, emulated
        self._link: Link | None = None
        self._earlier_retries = 0
        self._serial_number = None if self.port == EMULATED else serial_number_of(self.port)
        self._connect(self.port)

    @property
    def retries(self) -> int:
        """How often a damaged frame or a time-out made the host try again."""
        return self._earlier_retries + (self._link.retries if self._link else 0)

    def reconnect(self) -> bool:
        """Take back a board that was lost. While its port is absent this fails at once, and quietly."""
        self._disconnect(quit=False)
        try:
            self._connect((self._serial_number and port_of(self._serial_number)) or self.port)
        except (SdrfftError, OSError):
            return False
        return True

    def close(self) -> None:
        """Leave the board at its REPL."""
        self._disconnect(quit=self.emulator is None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, port: str) -> None:
        try:
            if port == EMULATED:
                self.emulator = Emulator(self._emulated)
            self._link = Link(self.emulator.port if self.emulator else port, port, self._timeout, self._server)
            with self._talking() as link:
                self._greeted(link.start(starting=self.emulator is not None))
        except BaseException:
            self._disconnect(quit=False)
            raise

    def _greeted(self, greeting: bytes) -> None:
        """A server has started, or was found running. It knows nothing of earlier requests."""

    def _disconnect(self, quit: bool) -> None:
        link, emulator = self._link, self.emulator
        self._earlier_retries = self.retries
        self._link = self.emulator = None
        if link:
            link.close(quit)
        if emulator:
            emulator.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[Link]:
        """A lost board's port is closed at once, so that the board gets the same name when it comes back."""
        if self._link is None:
            raise BoardLost(f"the board on {self.port} is not connected")
        try:
            yield self._link
        except (BoardLost, wire.BadReply) as error:
            self._disconnect(quit=False)
            if isinstance(error, BoardLost):
                raise
            cure = f"run  sdrfft board install {self.port}"
            raise BoardLost(f"the board on {self.port} breaks the protocol ({error}): {cure}") from None
