"""The feed's publisher."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any, Self

from .._errors import SdrfftError, UsageError
from ..spectrum.events import Event
from ..spectrum.spectra import Spectra, Spectrum
from . import wire
from .endpoints import queue_length
from .outlet import Guard, Outlet


class Publisher:
    """Publishes spectra on a ZeroMQ endpoint.

        with sdrfft.Publisher("tcp://127.0.0.1:5555", wait_for=1) as feed:
            feed.write(block.push(samples))
            feed.write(block.flush())
            feed.close(block.stats)

    `wait_for` holds the first spectrum until that many subscribers are there. A `lossless` publisher, which is
    the default with `wait_for`, then goes at the pace of its slowest subscriber. Any other never waits: a subscriber
    that falls a queue behind loses spectra, and sees the loss in `sequence`.

    `size`, where it is known ahead, gives the queues their full length from the start. `key` (a .key_secret file)
    and `allow` (.key files, or folders of them) turn on CURVE. Use a publisher from one thread, `interrupt` aside.
    """

    def __init__(
        self,
        endpoint: str = wire.DEFAULT_ENDPOINT,
        *,
        wait_for: int = 0,
        lossless: bool | None = None,
        size: int | None = None,
        key: str | os.PathLike[str] | None = None,
        allow: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    ) -> None:
        if wait_for < 0:
            raise UsageError(f"cannot wait for {wait_for} subscribers: give a count of 0 or more")
        if allow and key is None:
            raise UsageError(
                "a list of allowed keys needs the publisher's own key too: make one with  sdrfft keys NAME"
            )
        guard: Guard | None = None
        if key is not None:
            from . import curve

            guard = partial(curve.serve, key=key, allow=[allow] if isinstance(allow, str | os.PathLike) else allow)
        self._awaited = wait_for
        self._size = size
        self._outlet = Outlet(
            endpoint,
            topics=(wire.SPECTRUM, wire.EVENT),
            lossless=wait_for > 0 if lossless is None else lossless,
            queue_length=queue_length(size or wire.MAX_BINS),
            guard=guard,
        )
        self.endpoint = self._outlet.endpoint  # with its port, where `*` asked for a free one
        self.stream = os.urandom(8).hex()

    @property
    def subscribers(self) -> int:
        """How many subscriptions to spectra or events there are now."""
        return self._outlet.subscribers

    @property
    def had_subscribers(self) -> bool:
        """Whether anyone has subscribed since the publisher opened."""
        return bool(self.subscribers) or self._outlet.visited

    def wait(self, timeout: float | None = None) -> bool:
        """Wait for the `wait_for` subscribers, as the first `write` would. False after `timeout` or `interrupt`."""
        self._check_open()
        if self._awaited and self._outlet.wait(self._awaited, timeout):
            self._awaited = 0
        return not self._awaited

    def write(self, spectra: Spectra | Spectrum) -> None:
        """Publish a batch, or one spectrum."""
        self._check_open()
        if not len(spectra.power_db):
            return
        if self._size is None:
            self._size = spectra.size
            self._outlet.lengthen_queues(queue_length(spectra.size))
        elif spectra.size > self._size:
            raise UsageError(f"this feed's queues fit size {self._size}, not {spectra.size}: open a new Publisher")
        self.wait()
        if self.subscribers:
            for header, payload in wire.encode_spectra(spectra, self.stream):
                self._outlet.send(wire.SPECTRUM, header, payload.data)

    def write_events(self, events: Iterable[Event]) -> None:
        """Publish what a `Detector` has returned."""
        self.wait()
        for event in events:
            self._outlet.send(wire.EVENT, wire.to_json(event).encode(), b"")

    def interrupt(self) -> None:
        """Wait for subscribers only a moment longer. Safe in a signal handler or another thread."""
        self._outlet.interrupt()

    def close(self, stats: dict[str, Any] | None = None) -> None:
        """Send `end` with `stats`, see the queues delivered, and free the endpoint."""
        self._outlet.close([wire.END, wire.encode_end(stats or {}), b""])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is not None:
            self.interrupt()
        self.close()

    def _check_open(self) -> None:
        if self._outlet.closed:
            raise SdrfftError("this Publisher is closed, or was opened before a fork: open a new one")
