"""The feed's subscriber."""

import math
import os
import sys
import time
from contextlib import ExitStack
from typing import Any, Self

import zmq

from .._errors import SdrfftError, UsageError, warn
from . import endpoints, wire

RESTART_SECONDS = 10.0  # with no time-out given, how long a publisher that left with no `end` has to come back
_FIRST_QUEUE_LENGTH = 256  # until a spectrum has shown its size
_REFUSED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_WATCHED = _REFUSED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED


class FeedTimeout(SdrfftError, TimeoutError):
    """The feed stayed silent for longer than the subscriber would wait."""


def subscribe(
    endpoint: str = wire.DEFAULT_ENDPOINT,
    *,
    timeout: float | None = None,
    key: str | os.PathLike[str] | None = None,
    server_key: str | os.PathLike[str] | None = None,
) -> "Subscription":
    """Connect to a feed. Iterating the result gives its spectra, and ends when the stream does.

    After `timeout` seconds with no spectrum it raises a `TimeoutError`, and can then be iterated again. With None it
    waits as long as it takes, except for a publisher that has left with no `end`, which has 10 seconds to come back.
    `key` (our .key_secret file) and `server_key` (the publisher's .key file) are for a feed that uses CURVE.
    """
    if timeout is not None and not timeout >= 0:
        raise UsageError(f"a time-out of {timeout} cannot work: give seconds, or None")
    return Subscription(endpoints.normalise(endpoint), timeout, key, server_key)


def subscriber_socket(
    context: zmq.Context,
    endpoint: str,
    key: str | os.PathLike[str] | None = None,
    server_key: str | os.PathLike[str] | None = None,
) -> zmq.Socket:
    """A socket that is ready to connect to the feed at `endpoint`."""
    if (key is None) != (server_key is None):
        raise UsageError("CURVE needs two keys: your own .key_secret file, and the publisher's .key file")
    with ExitStack() as stack:
        sock = stack.enter_context(context.socket(zmq.SUB))
        sock.linger = 0
        sock.maxmsgsize = 4 * wire.MAX_BINS + 1024  # CURVE adds a little
        sock.ipv6 = endpoint.startswith("tcp://[")
        sock.tcp_keepalive = 1
        if key is not None and server_key is not None:
            from . import curve

            curve.join(sock, key, server_key)
        sock.subscribe(b"")
        stack.pop_all()
    return sock


class Subscription:
    """An iterator of spectra, and a context manager. It closes itself at the end of the stream."""

    def __init__(
        self,
        endpoint: str,
        timeout: float | None,
        key: str | os.PathLike[str] | None,
        server_key: str | os.PathLike[str] | None,
    ) -> None:
        self.endpoint = endpoint
        self.stream: str | None = None  # the id of the publisher's run
        self.stats: dict[str, Any] | None = None  # what `end` carried
        self.restarts = 0  # times that a new stream took the place of one with no `end`
        self.lost = 0  # spectra that `sequence` shows to be missing, since the first that came
        self.malformed = 0  # messages left out
        self._timeout = timeout
        self._expected = 0
        self._left_at = self._hung_up_at = math.inf
        self._length = self._wanted_length = _FIRST_QUEUE_LENGTH
        with ExitStack() as stack:
            context = zmq.Context()
            stack.callback(context.destroy, linger=0)
            self._socket = sock = subscriber_socket(context, endpoint, key, server_key)
            sock.rcvhwm = self._length
            sock.monitor("inproc://link", _WATCHED)
            self._link = context.socket(zmq.PAIR)
            self._link.rcvhwm = 0  # a full monitor would block ZeroMQ's own thread
            self._link.connect("inproc://link")
            stack.callback(sock.disable_monitor)
            try:
                sock.connect(endpoint)
            except zmq.ZMQError:
                raise UsageError(f"cannot connect to {endpoint}: name the publisher's host and port") from None
            self._poller = zmq.Poller()
            self._poller.register(sock, zmq.POLLIN)
            self._poller.register(self._link, zmq.POLLIN)
            self._resources = stack.pop_all()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> wire.FeedSpectrum:
        deadline = time.monotonic() + (math.inf if self._timeout is None else self._timeout)
        while not self._socket.closed:
            self._await_message(deadline)
            try:
                message = wire.decode(self._receive())
            except wire.MalformedMessage as error:
                message = None
                self.malformed += 1
                if self.malformed == 1:
                    warn(f"left out a message from {self.endpoint}, as {error}; any more are counted in .malformed")
            if isinstance(message, wire.FeedSpectrum):
                self._follow(message)
                return message
            if message is not None:
                self.stats = message
                self.close()
            elif time.monotonic() > deadline:
                raise self._timed_out()
        raise StopIteration

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __del__(self) -> None:
        # A loop that breaks early must not leave a connection behind, for a lossless publisher to wait on.
        if hasattr(self, "_resources") and not self._socket.closed:
            self.close()

    def _follow(self, spectrum: wire.FeedSpectrum) -> None:
        if self.stream is not None:
            if spectrum.stream == self.stream and spectrum.sequence >= self._expected:
                self.lost += spectrum.sequence - self._expected
            else:
                self.restarts += 1
                warn(f"the publisher at {self.endpoint} restarted: a new stream begins, with its own sequence")
        self.stream, self._expected = spectrum.stream, spectrum.sequence + 1
        self._wanted_length = min(_FIRST_QUEUE_LENGTH, endpoints.queue_length(spectrum.bins))

    def _receive(self) -> list[bytes]:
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

    def _await_message(self, deadline: float) -> None:
        while not self._socket.getsockopt(zmq.EVENTS) & 1:  # type: ignore[operator]
            ready = dict(self._poller.poll(math.ceil(1000 * max(0, min(0.5, deadline - time.monotonic())))))
            if self._socket in ready:
                return
            now = time.monotonic()
            while self._link.poll(0):
                self._note(int.from_bytes(self._link.recv_multipart()[0][:2], sys.byteorder), now)
            if now > self._hung_up_at + 1:
                raise SdrfftError(
                    f"{self.endpoint} sent a message larger than any spectrum, or broke ZeroMQ's protocol: "
                    "check that it is an sdrfft feed"
                )
            if now >= deadline:
                raise self._timed_out()
            if self._timeout is None and now > self._left_at + RESTART_SECONDS:
                self._left_at = now
                raise FeedTimeout(
                    f"the publisher at {self.endpoint} left with no 'end' and has not come back: "
                    "start it again, or pass timeout=math.inf to wait for it"
                )

    def _note(self, event: int, now: float) -> None:
        """Follow the link. ZeroMQ retries one that the other side closed, and never one that it hung up on."""
        if event & _REFUSED:
            raise SdrfftError(
                f"{self.endpoint} refused this subscriber: a feed with CURVE needs server_key and a key that it "
                "allows, and any other needs neither"
            )
        self._hung_up_at = now if event == zmq.EVENT_DISCONNECTED else math.inf
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._left_at = math.inf
        elif event == zmq.EVENT_DISCONNECTED:
            self._left_at = min(self._left_at, now)

    def _timed_out(self) -> FeedTimeout:
        return FeedTimeout(f"no spectrum from {self.endpoint} in {self._timeout:g} s: check that its publisher runs")
