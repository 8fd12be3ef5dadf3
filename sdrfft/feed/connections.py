"""The operating system's view of a publisher's connections.

ZeroMQ counts a message as sent once it is in a buffer, and closing then can still lose a slow reader the last
spectra. A publisher therefore holds its connections open until the system has nothing more to deliver on them.
"""

import socket
import sys
from collections.abc import Iterable
from contextlib import suppress


class Connections:
    """Duplicates of those `descriptors` that are still connections to `endpoint`."""

    def __init__(self, descriptors: Iterable[int], endpoint: str) -> None:
        self._sockets: list[socket.socket] = []
        if sys.platform != "linux":  # elsewhere ZeroMQ's own linger is all there is
            return
        for descriptor in descriptors:
            with suppress(OSError):
                duplicate = socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM)
                if _serves(duplicate, endpoint):
                    self._sockets.append(duplicate)
                else:  # the subscriber has left, and the number has a new use
                    duplicate.close()

    def delivered(self) -> bool:
        return not any(map(_undelivered, self._sockets))

    def close(self) -> None:
        while self._sockets:
            self._sockets.pop().close()


def _serves(connection: socket.socket, endpoint: str) -> bool:
    try:
        address = connection.getsockname()
    except OSError:
        return False
    return endpoint.endswith(f":{address[1]}" if isinstance(address, tuple) else f"://{address}")


def _undelivered(connection: socket.socket) -> bool:
    import fcntl
    import termios

    try:
        connection.getpeername()  # fails once the peer has reset the connection, whose count never falls
        return any(fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4)))
    except OSError:
        return False
