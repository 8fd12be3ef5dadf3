"""A publishing socket that counts its subscribers, bounds its queues, and delivers them before it closes."""

import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

import zmq

from . import endpoints
from .connections import Connections

GRACE_SECONDS = 1.0  # for subscribers that are behind, at the end of a live stream or after `interrupt`
_WAKE_MS = 100  # how soon a wait notices `interrupt`
_MAX_SUBSCRIPTION_BYTES = 4096
_MORE, _READABLE = int(zmq.SNDMORE), int(zmq.POLLIN)

Guard = Callable[[zmq.Socket], Callable[[], None]]  # secures an unbound socket, and returns its own clean-up


class Outlet:
    """A `lossless` outlet goes at its slowest subscriber's pace. Any other drops what a full queue cannot take.

    Subscriptions count where they match one of `topics`. Each subscriber's queue holds `queue_length` messages.
    """

    def __init__(
        self, endpoint: str, *, topics: Sequence[bytes], lossless: bool, queue_length: int, guard: Guard | None = None
    ) -> None:
        self._topics = topics
        self._lossless = lossless
        self._queue_length = queue_length
        self._subscribers = 0
        self.visited = False  # whether anyone has subscribed, to any topic
        self._descriptors: set[int] = set()
        self._give_up_at = math.inf
        self._pid = os.getpid()
        with ExitStack() as stack:
            context = zmq.Context()
            stack.callback(context.term)
            self._socket = sock = stack.enter_context(context.socket(zmq.XPUB))
            sock.linger = 0
            sock.sndhwm = queue_length
            sock.sndtimeo = _WAKE_MS
            sock.maxmsgsize = _MAX_SUBSCRIPTION_BYTES
            sock.tcp_keepalive = 1
            sock.setsockopt(zmq.XPUB_VERBOSER, 1)
            sock.setsockopt(zmq.XPUB_NODROP, int(lossless))
            if guard:
                stack.callback(guard(sock))
                stack.callback(sock.close)  # before its guard goes
            self.endpoint = endpoints.bind(sock, endpoint)
            self._resources = stack.pop_all()

    @property
    def closed(self) -> bool:
        """In a forked child it is: ZeroMQ's threads stay with the parent, whose feed goes on."""
        return self._socket.closed or os.getpid() != self._pid

    @property
    def subscribers(self) -> int:
        self._read_subscriptions()
        return self._subscribers

    def wait(self, count: int, timeout: float | None = None) -> bool:
        """Wait until there are `count` subscribers. False after `timeout` seconds, or `interrupt`."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while self.subscribers < count:
            left = deadline - time.monotonic()
            if left <= 0 or self._give_up_at < math.inf:
                return False
            self._socket.poll(math.ceil(min(_WAKE_MS, 1000 * left)))
        return True

    def lengthen_queues(self, length: int) -> None:
        """Queues only grow: one that is cut below what its reader has taken, but not reported, stays full for ever."""
        self._socket.sndhwm = self._queue_length = max(length, self._queue_length)

    def send(self, *parts: bytes | memoryview) -> None:
        for part in parts[:-1]:
            self._send_part(part, _MORE)
        self._send_part(parts[-1], 0)

    def interrupt(self) -> None:
        """Wait for subscribers only a moment longer. Safe in a signal handler or another thread."""
        self._give_up_at = min(self._give_up_at, time.monotonic() + GRACE_SECONDS)

    def close(self, farewell: Sequence[bytes] = ()) -> None:
        """Send a last message, if one is given, see the queues delivered, and free the endpoint."""
        if self.closed:
            return
        with ExitStack() as stack:
            stack.callback(self._resources.close)
            if self.subscribers or self._descriptors:
                connections = Connections(self._descriptors, self.endpoint)
                stack.callback(connections.close)
                self._finish(farewell, connections)

    def _read_subscriptions(self) -> None:
        while not self.closed and self._socket.getsockopt(zmq.EVENTS) & _READABLE:  # type: ignore[operator]
            frame = self._socket.recv(copy=False)
            action, topic = frame.bytes[:1], frame.bytes[1:]
            if action in (b"\0", b"\1") and any(each.startswith(topic) for each in self._topics):
                self._subscribers = max(0, self._subscribers + (1 if action == b"\1" else -1))
            if action == b"\1":
                self.visited = True
                self.lengthen_queues(0)  # a new connection starts with the length that held at `bind`
                with suppress(zmq.ZMQError):
                    self._descriptors.add(int(frame.get(zmq.SRCFD)))

    def _send_part(self, part: bytes | memoryview | zmq.Frame, flags: int) -> None:
        while True:
            try:
                self._socket.send(part, flags)
                return
            except zmq.Again:
                if time.monotonic() > self._give_up_at:
                    self._socket.setsockopt(zmq.XPUB_NODROP, 0)

    def _finish(self, farewell: Sequence[bytes], connections: Connections) -> None:
        if not self._lossless:
            # A queue that has overflowed takes nothing, the farewell included, until its subscriber has caught up.
            self._until(connections.delivered, time.monotonic() + GRACE_SECONDS / 2)
            self.interrupt()
        trackers = [self._send_tracked(part, _MORE * (n < len(farewell))) for n, part in enumerate(farewell, 1)]
        self._until(lambda: all(tracker.done for tracker in trackers) and connections.delivered())
        self._socket.linger = _WAKE_MS if time.monotonic() > self._give_up_at else int(1000 * GRACE_SECONDS)
        self._resources.close()
        self._until(connections.delivered)

    def _send_tracked(self, part: bytes, flags: int) -> zmq.MessageTracker:
        """The tracker is done when the part has left every subscriber's queue."""
        frame = zmq.Frame(part, track=True, copy=False)
        self._send_part(frame, flags)
        return zmq.MessageTracker(frame)

    def _until(self, done: Callable[[], bool], deadline: float = math.inf) -> None:
        pause = 0.001
        while not done() and time.monotonic() < min(deadline, self._give_up_at):
            time.sleep(pause)
            self._read_subscriptions()  # which lets ZeroMQ free the queues of subscribers that have died
            pause = min(2 * pause, _WAKE_MS / 1000)
