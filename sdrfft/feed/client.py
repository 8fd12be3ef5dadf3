"""The one client of the feed: a socket that gives messages, and news of its link, in the order that they happened."""

import math
import os
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from enum import Enum, auto
from typing import Any

import zmq

from .._errors import UsageError
from . import KeyPath, endpoints, wire

_DRAIN_MS = 100  # ZeroMQ tells of a lost link a moment before it hands over the last messages


class LinkEvent(Enum):
    CONNECTED = auto()
    DISCONNECTED = auto()
    RETRYING = auto()  # ZeroMQ retries a link that the other side closed, and never one that it hung up on
    REFUSED = auto()


_EVENTS = {
    zmq.EVENT_HANDSHAKE_SUCCEEDED: LinkEvent.CONNECTED,
    zmq.EVENT_DISCONNECTED: LinkEvent.DISCONNECTED,
    zmq.EVENT_CONNECT_RETRIED: LinkEvent.RETRYING,
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: LinkEvent.REFUSED,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: LinkEvent.REFUSED,
}


class FeedClient:
    """It queues at most `queue_length` messages, and fewer of large spectra.

    An `impatient` one takes a host that has been silent for about ten seconds to have vanished.
    """

    def __init__(
        self,
        endpoint: str,
        key: KeyPath | None,
        server_key: KeyPath | None,
        queue_length: int,
        impatient: bool = False,
        topics: Sequence[bytes] = (b"",),
    ) -> None:
        if (key is None) != (server_key is None):
            raise UsageError("CURVE needs two keys: your own .key_secret file, and the publisher's .key file")
        self._longest = self._length = self._wanted_length = queue_length
        self._linked = self._draining = False
        self._pid = os.getpid()
        with ExitStack() as stack:
            context = zmq.Context()
            stack.callback(context.destroy, linger=0)
            self._socket = sock = context.socket(zmq.SUB)
            sock.maxmsgsize = 4 * wire.MAX_BINS + 1024  # CURVE adds a little
            sock.ipv6 = endpoint.startswith("tcp://[")
            sock.rcvhwm = queue_length
            sock.tcp_keepalive = 1
            if impatient:
                sock.tcp_keepalive_idle, sock.tcp_keepalive_intvl, sock.tcp_keepalive_cnt = 4, 2, 3
            if key is not None and server_key is not None:
                from . import curve

                curve.join(sock, key, server_key)
            for topic in topics:
                sock.subscribe(topic)
            sock.monitor("inproc://link", sum(_EVENTS))
            self._monitor = context.socket(zmq.PAIR)
            self._monitor.rcvhwm = 0  # a full monitor would block ZeroMQ's own thread
            self._monitor.connect("inproc://link")
            stack.callback(sock.disable_monitor)
            try:
                sock.connect(endpoint)
            except zmq.ZMQError:
                raise UsageError(f"cannot connect to {endpoint}: name the publisher's host and port") from None
            self._poller = zmq.Poller()
            self._poller.register(sock, zmq.POLLIN)
            self._poller.register(self._monitor, zmq.POLLIN)
            self._resources = stack.pop_all()

    @property
    def closed(self) -> bool:
        return self._socket.closed

    def receive(self, seconds: float) -> wire.FeedSpectrum | wire.FeedEvent | dict[str, Any] | LinkEvent | None:
        """What `wire.decode` gives or raises for the next message, or news of the link, or None if nothing came."""
        deadline = time.monotonic() + seconds
        while not (self._linked and self._socket.getsockopt(zmq.EVENTS) & 1):  # type: ignore[operator]
            if self._draining:
                if self._socket.poll(_DRAIN_MS):
                    break
                self._linked = self._draining = False
                return LinkEvent.DISCONNECTED
            ready = dict(self._poller.poll(math.ceil(1000 * max(0, deadline - time.monotonic()))))
            if self._monitor not in ready:
                if not ready:
                    return None
                break
            event = _EVENTS[zmq.Event(int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder))]
            self._draining = self._linked and event is LinkEvent.DISCONNECTED
            if not self._draining:
                self._linked = event is LinkEvent.CONNECTED
                self._socket.poll(0)  # sends the subscription, if it has not gone yet
                return event
        message = wire.decode(self._next_parts())
        if isinstance(message, wire.FeedSpectrum):
            self._wanted_length = min(self._longest, endpoints.queue_length(message.bins))
        return message

    def close(self) -> None:
        if os.getpid() == self._pid:  # a forked child has none of ZeroMQ's threads, and would wait for them
            self._resources.close()

    def _next_parts(self) -> list[bytes]:
        if self._wanted_length == self._length:
            return self._socket.recv_multipart()
        # A queue that is cut below what we have taken but not yet reported stays full for ever. At length 1,
        # taking the last part of a message reports them all; a lone part was taken already, by the poll.
        self._socket.rcvhwm = 1
        parts = self._socket.recv_multipart()
        if len(parts) > 1:
            self._length = self._wanted_length
        self._socket.rcvhwm = self._length
        return parts
