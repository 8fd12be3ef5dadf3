"""Spectra from any producer to the sinks, with an orderly end whatever stops the run."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from .._errors import SdrfftError
from ..sinks.base import Feed, Sink
from ..sources.base import SourceInfo
from ..spectrum.settings import Settings
from ..spectrum.spectra import Spectra

STATS_VERSION = 1
_POLL_SECONDS = 0.02


class Producer(Protocol):
    """Spectra in order: from a block on this machine, or from a cluster."""

    info: SourceInfo
    settings: Settings

    @property
    def stats(self) -> dict[str, Any]:
        """The counters so far."""

    def __iter__(self) -> Iterator[Spectra]:
        """A batch may be empty, which lets a progress display move on."""

    def stop(self) -> None:
        """Give what is under way, then end the iteration. Safe in a signal handler."""


class Delivery:
    """One run. A sink that fails stops it, and the other sinks still get every spectrum up to that stop."""

    def __init__(self, producer: Producer, sinks: Sequence[Sink], feeds: Sequence[Feed] = ()) -> None:
        self.interrupted = False
        self._producer = producer
        self._sinks = sinks
        self._feeds = feeds
        self._failure: BaseException | None = None
        self._delivered = False

    def interrupt(self) -> None:
        """Finish early. Safe in a signal handler."""
        self.interrupted = True
        self._producer.stop()
        for feed in self._feeds:
            feed.interrupt()

    def await_subscribers(self, feeds: Sequence[Feed], count: int) -> None:
        while not self.interrupted and sum(feed.subscribers for feed in feeds) < count:
            time.sleep(_POLL_SECONDS)

    def run(self, watch: Callable[[Spectra], None] | None = None) -> dict[str, Any]:
        """Returns the stats, or raises the first failure once every output is closed. `watch` sees every batch."""
        try:
            self._pump(watch)
        except BaseException as error:
            self._fail(error)
            if not isinstance(error, SdrfftError):
                self.interrupt()
        stats = {"version": STATS_VERSION, **self._producer.stats, "interrupted": self.interrupted}
        if not (self._delivered or self.interrupted):
            self._fail(too_short(self._producer.info.name, stats["samples"], self._producer.settings.size))
        # A run that failed with nothing to show leaves earlier files as they were.
        for sink in [*(self._sinks if self._delivered or not self._failure else ()), *self._feeds]:
            if self._failure:
                stats["error"] = str(self._failure) or type(self._failure).__name__
            try:
                sink.close(stats)
            except Exception as error:
                self._fail(error)
        if self._failure:
            raise self._failure
        return stats

    def _pump(self, watch: Callable[[Spectra], None] | None) -> None:
        working = [*self._feeds, *self._sinks]  # feeds first, so that a disk adds nothing to their delay
        for spectra in self._producer:
            for sink in working if len(spectra) else ():
                try:
                    sink.write(spectra)
                except Exception as error:
                    self._fail(error)
                    self._producer.stop()
                    working = [other for other in working if other is not sink]
            self._delivered = self._delivered or bool(len(spectra))
            if watch:
                watch(spectra)

    def _fail(self, error: BaseException) -> None:
        self._failure = self._failure or error


def too_short(name: str, samples: int, size: int) -> SdrfftError:
    if not samples:
        return SdrfftError(f"{name} gave no samples: check the program or the device that feeds it")
    if samples < size:
        return SdrfftError(
            f"{name} is too short: it gives {samples:,} samples, and one frame takes {size:,}, "
            "so use a smaller --size or more samples"
        )
    return SdrfftError(f"no unbroken stretch of {name} fills a frame of {size:,} samples: use a smaller --size")
