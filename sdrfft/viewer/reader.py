"""Reads a feed for as long as the viewer runs: through ends, restarts and lost links."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

import zmq
from zmq.utils.monitor import recv_monitor_message

from .._errors import UsageError, warn
from ..feed import wire
from .gather import Gatherer
from .hub import Hub

QUEUE_LENGTH = 64
POLL_MS = 100
REFUSED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class Link:
    """One connection to the feed, with the socket that reports on it."""

    def __init__(self, endpoint: str, make_socket: Callable[[zmq.Context], zmq.Socket]) -> None:
        with ExitStack() as stack:
            context = zmq.Context()
            stack.callback(context.destroy, linger=0)
            self.socket = make_socket(context)
            self.socket.rcvhwm = QUEUE_LENGTH
            # A host that vanishes is noticed within about ten seconds.
            self.socket.tcp_keepalive_idle, self.socket.tcp_keepalive_intvl, self.socket.tcp_keepalive_cnt = 4, 2, 3
            watched = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | REFUSED
            self.events = self.socket.get_monitor_socket(watched)
            stack.callback(self.socket.disable_monitor)
            try:
                self.socket.connect(endpoint)
            except zmq.ZMQError:
                raise UsageError(f"cannot connect to {endpoint}: name the publisher's host and port") from None
            self.close = stack.pop_all().close


class Reader:
    def __init__(self, endpoint: str, make_socket: Callable[[zmq.Context], zmq.Socket], hub: Hub) -> None:
        self.connected = threading.Event()
        self._endpoint, self._make_socket, self._hub = endpoint, make_socket, hub
        self._gatherer = Gatherer(hub)
        self._stopping = threading.Event()
        self._parted = threading.Event()  # clear while there is a connection
        self._parted.set()
        self._streaming = self._warned = False
        self._link = Link(endpoint, make_socket)  # here, so that a bad endpoint or key fails in the caller
        self._thread = threading.Thread(target=self._run, name="sdrfft viewer: feed", daemon=True)
        self._thread.start()

    def close(self, grace: float = 0) -> None:
        """Stop, after up to `grace` seconds for a connection that the publisher is ending."""
        self._parted.wait(grace)
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        # ZeroMQ does not retry a connection that it refused or was refused, so each one gets a new socket.
        while True:
            try:
                greeted = self._follow(self._link)
            finally:
                self._link.close()
            if self._stopping.wait(0.05 if greeted else 1):
                return
            self._link = Link(self._endpoint, self._make_socket)

    def _follow(self, link: Link) -> bool:
        """Read until the connection is over. Returns whether its handshake succeeded."""
        poller = zmq.Poller()
        poller.register(link.socket, zmq.POLLIN)
        poller.register(link.events, zmq.POLLIN)
        greeted = False
        while not self._stopping.is_set():
            ready = dict(poller.poll(POLL_MS))
            if link.events in ready:
                event = recv_monitor_message(link.events)["event"]
                if event != zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    while not self._stopping.is_set() and link.socket.poll(POLL_MS if greeted else 0):
                        self._drain(link.socket)  # `end` may still be in the queue
                    self._part(greeted)
                    break
                greeted = True
                self._parted.clear()
                self._hub.publish(state="waiting")
                link.socket.poll(0)  # sends the subscription, if it has not gone yet
                self.connected.set()
            elif link.socket in ready:
                self._drain(link.socket)
            self._gatherer.flush_if_overdue()
        return greeted

    def _part(self, greeted: bool) -> None:
        self._gatherer.flush()
        if self._streaming:
            self._hub.publish(state="lost")
        elif not greeted:
            self._hub.publish(state="refused")
        self._streaming = False
        self._parted.set()

    def _drain(self, socket: zmq.Socket) -> None:
        deadline = time.monotonic() + POLL_MS / 1000
        while time.monotonic() < deadline:
            try:
                message = wire.decode(socket.recv_multipart(zmq.NOBLOCK))
            except zmq.Again:
                return
            except (wire.MalformedMessage, wire.UnknownVersion) as error:
                if not self._warned:
                    warn(f"the viewer leaves out messages from {self._endpoint} that it cannot read: {error}")
                self._warned = True
                continue
            if isinstance(message, wire.FeedSpectrum):
                self._streaming = True
                self._gatherer.add(message)
            elif message is not None:
                self._streaming = False
                self._gatherer.end(message)
