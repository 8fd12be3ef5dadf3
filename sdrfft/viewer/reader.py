"""Reads a feed for as long as the viewer runs: through ends, restarts and lost links."""

import threading
from functools import partial

from .._errors import warn
from ..feed import KeyPath, wire
from ..feed.client import FeedClient, LinkEvent
from .gather import Gatherer
from .hub import Hub

QUEUE_LENGTH = 64
POLL_SECONDS = 0.1


class FeedReader:
    def __init__(self, endpoint: str, key: KeyPath | None, server_key: KeyPath | None, hub: Hub) -> None:
        self.connected = threading.Event()
        self._endpoint, self._hub, self._gatherer = endpoint, hub, Gatherer(hub)
        self._connect = partial(FeedClient, endpoint, key, server_key, QUEUE_LENGTH, impatient=True)
        self._stopping = threading.Event()
        self._parted = threading.Event()  # clear while there is a connection
        self._parted.set()
        self._warned = False
        self._client = self._connect()  # here, so that a bad endpoint or key fails in the caller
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
                greeted = self._follow()
            finally:
                self._client.close()
            if self._stopping.wait(0.05 if greeted else 1):
                return
            self._client = self._connect()

    def _follow(self) -> bool:
        """Read until the connection is over. Returns whether its handshake succeeded."""
        greeted = streaming = False
        while not self._stopping.is_set():
            match self._receive():
                case wire.FeedSpectrum() as spectrum:
                    streaming = True
                    self._gatherer.add(spectrum)
                case wire.FeedEvent(event=event):
                    self._hub.add_events([event])
                case dict() as stats:
                    streaming = False
                    self._gatherer.end(stats)
                case LinkEvent.CONNECTED:
                    greeted = True
                    self._parted.clear()
                    self._hub.publish(state="waiting")
                    self.connected.set()
                case LinkEvent.DISCONNECTED | LinkEvent.REFUSED:
                    self._gatherer.flush()
                    if streaming or not greeted:
                        self._hub.publish(state="lost" if streaming else "refused")
                    self._parted.set()
                    break
            self._gatherer.flush_if_overdue()
        return greeted

    def _receive(self) -> object:
        try:
            return self._client.receive(POLL_SECONDS)
        except (wire.MalformedMessage, wire.UnknownVersion) as error:
            if not self._warned:
                warn(f"the viewer leaves out messages from {self._endpoint} that it cannot read: {error}")
            self._warned = True
            return None
