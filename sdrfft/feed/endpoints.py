"""ZeroMQ endpoints: as people type them, bound with clear errors, and queues sized in bytes."""

import os
import re
import socket
import stat

import zmq

from .._errors import SdrfftError, UsageError

QUEUE_BYTES = 16 << 20
_MESSAGE_OVERHEAD = 1024  # a header, and ZeroMQ's own records


class AddressInUse(SdrfftError):
    """Another program listens there."""


def queue_length(bins: int) -> int:
    """How many spectra fit the byte budget of one queue. Two always do, so that the largest sizes flow."""
    return max(2, QUEUE_BYTES // (4 * bins + _MESSAGE_OVERHEAD))


def normalise(endpoint: str | int) -> str:
    """A full endpoint. `PORT` and `HOST:PORT` are TCP, on loopback where no host is named."""
    text = str(endpoint)
    if re.fullmatch(r"ipc://.+", text):
        return text
    match = re.fullmatch(r"(?:tcp://)?(?:([^/\s]*):)?([0-9]{1,5}|\*)", text)
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise UsageError(f"{text!r} is not an endpoint: write tcp://HOST:PORT, with a port up to 65535, or ipc://PATH")
    host = "127.0.0.1" if match[1] in (None, "", "localhost") else match[1]
    return f"tcp://{host}:{match[2]}"


def bind(sock: zmq.Socket, endpoint: str | int) -> str:
    """Listen on an endpoint, and return it with the port filled in where `*` or 0 asked for a free one."""
    endpoint = normalise(endpoint)
    in_use = AddressInUse(f"{endpoint} is in use: stop the program that has it, or publish on another port or path")
    if endpoint.startswith("ipc://") and _path_is_served(endpoint.removeprefix("ipc://")):
        raise in_use
    sock.ipv6 = endpoint.startswith("tcp://[")
    try:
        sock.bind(endpoint)
    except zmq.ZMQError as error:
        if error.errno == zmq.EADDRINUSE:
            raise in_use from None
        raise SdrfftError(
            f"cannot publish on {endpoint} ({zmq.strerror(error.errno or 0)}): "
            "name an address of this machine and a port above 1023, or a short path in a folder that exists"
        ) from None
    return sock.getsockopt_string(zmq.LAST_ENDPOINT)


def _path_is_served(path: str) -> bool:
    """ZeroMQ deletes whatever is at the path that it binds, be it a recording or another publisher's socket."""
    try:
        mode = os.lstat(path).st_mode
    except OSError:
        return False
    if not stat.S_ISSOCK(mode):
        raise UsageError(f"publishing on ipc://{path} would delete the file of that name: choose another path")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return probe.connect_ex(path) == 0
