"""The feed's subscriber."""

import math
import os
import time
from typing import Any, Generic, Self, TypeVar, cast

from .._errors import SdrfftError, UsageError, warn
from ..spectrum.events import Event
from . import KeyPath, endpoints, wire
from .client import FeedClient, LinkEvent

RESTART_SECONDS = 10.0  # with no time-out given, how long a publisher that left with no `end` has to come back
_QUEUE_LENGTH = 256

Item = TypeVar("Item")


class FeedTimeout(SdrfftError, TimeoutError):
    """The feed stayed silent for longer than the subscriber would wait."""


def subscribe(
    endpoint: str = wire.DEFAULT_ENDPOINT,
    *,
    timeout: float | None = None,
    key: str | os.PathLike[str] | None = None,
    server_key: str | os.PathLike[str] | None = None,
) -> "Subscription[wire.FeedSpectrum]":
    """Connect to a feed. Iterating the result gives its spectra, and ends when the stream does.

    After `timeout` seconds with no spectrum it raises a `TimeoutError`, and can then be iterated again. With None it
    waits as long as it takes, except for a publisher that has left with no `end`, which has 10 seconds to come back.
    `key` (our .key_secret file) and `server_key` (the publisher's .key file) are for a feed that uses CURVE.
    """
    return Subscription(endpoint, timeout, key, server_key, wire.SPECTRUM)


def subscribe_events(
    endpoint: str = wire.DEFAULT_ENDPOINT,
    *,
    timeout: float | None = None,
    key: str | os.PathLike[str] | None = None,
    server_key: str | os.PathLike[str] | None = None,
) -> "Subscription[Event]":
    """As `subscribe`, but it gives the events of a run with `--detect`, each a dict. No spectra are sent to it."""
    return Subscription(endpoint, timeout, key, server_key, wire.EVENT)


class Subscription(Generic[Item]):
    """An iterator of spectra or of events, and a context manager. It closes itself at the end of the stream."""

    def __init__(
        self, endpoint: str, timeout: float | None, key: KeyPath | None, server_key: KeyPath | None, topic: bytes
    ) -> None:
        if timeout is not None and not timeout >= 0:
            raise UsageError(f"a time-out of {timeout} cannot work: give seconds, or None")
        self.endpoint = endpoint = endpoints.normalise(endpoint)
        self._topic = topic
        self.stream: str | None = None  # the id of the publisher's run
        self.stats: dict[str, Any] | None = None  # what `end` carried
        self.restarts = 0  # times that a new stream took the place of one with no `end`
        self.lost = 0  # spectra that `sequence` shows to be missing, since the first that came
        self.malformed = 0  # messages left out
        self._timeout = timeout
        self._expected = 0
        self._left_at = self._hung_up_at = math.inf
        topics = (wire.END, topic) if topic == wire.EVENT else (b"",)  # in this order: the last one ends --wait-for
        self._client = FeedClient(endpoint, key, server_key, _QUEUE_LENGTH, topics=topics)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        deadline = time.monotonic() + (math.inf if self._timeout is None else self._timeout)
        while not self._client.closed:
            match self._receive(min(0.5, deadline - time.monotonic())):
                case wire.FeedSpectrum() as spectrum:
                    self._follow(spectrum)
                    return cast(Item, spectrum)
                case wire.FeedEvent(event=found) if self._topic == wire.EVENT:
                    return cast(Item, found)
                case dict() as stats:
                    self.stats = stats
                    self.close()
                case LinkEvent() as event:
                    self._note(event, time.monotonic())
                    if event is LinkEvent.RETRYING:  # which may come more often than silence does
                        self._check_patience(time.monotonic(), deadline)
                case _:
                    self._check_patience(time.monotonic(), deadline)
        raise StopIteration

    def close(self) -> None:
        self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __del__(self) -> None:
        # A loop that breaks early must not leave a connection behind, for a lossless publisher to wait on.
        if hasattr(self, "_client"):
            self.close()

    def _follow(self, spectrum: wire.FeedSpectrum) -> None:
        if self.stream is not None:
            if spectrum.stream == self.stream and spectrum.sequence >= self._expected:
                self.lost += spectrum.sequence - self._expected
            else:
                self.restarts += 1
                warn(f"the publisher at {self.endpoint} restarted: a new stream begins, with its own sequence")
        self.stream, self._expected = spectrum.stream, spectrum.sequence + 1

    def _receive(self, seconds: float) -> object:
        try:
            return self._client.receive(seconds)
        except wire.MalformedMessage as error:
            self.malformed += 1
            if self.malformed == 1:
                warn(f"left out a message from {self.endpoint}, as {error}; any more are counted in .malformed")
            return None

    def _note(self, event: LinkEvent, now: float) -> None:
        if event is LinkEvent.REFUSED:
            raise SdrfftError(
                f"{self.endpoint} refused this subscriber: a feed with CURVE needs server_key and a key that it "
                "allows, and any other needs neither"
            )
        self._hung_up_at = now if event is LinkEvent.DISCONNECTED else math.inf
        if event is LinkEvent.CONNECTED:
            self._left_at = math.inf
        elif event is LinkEvent.DISCONNECTED:
            self._left_at = min(self._left_at, now)

    def _check_patience(self, now: float, deadline: float) -> None:
        if now > self._hung_up_at + 1:
            raise SdrfftError(
                f"{self.endpoint} sent a message larger than any spectrum, or broke ZeroMQ's protocol: "
                "check that it is an sdrfft feed"
            )
        if now >= deadline:
            raise FeedTimeout(
                f"no {self._topic.decode()} from {self.endpoint} in {self._timeout:g} s: check that its publisher runs"
            )
        if self._timeout is None and now > self._left_at + RESTART_SECONDS:
            self._left_at = now
            raise FeedTimeout(
                f"the publisher at {self.endpoint} left with no 'end' and has not come back: "
                "start it again, or pass timeout=math.inf to wait for it"
            )
