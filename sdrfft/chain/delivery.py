"""Spectra from a run to the sinks, with an orderly end whatever stops the run."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._errors import SdrfftError
from ..sinks.base import EventSink, Feed, SampleSink, Sink
from ..spectrum.spectra import Spectra
from .run import Run, too_short

STATS_VERSION = 1
_POLL_SECONDS = 0.02


class Delivery:
    """One run. A sink that fails stops it, and the other sinks still get every spectrum up to that stop."""

    def __init__(self, run: Run, sinks: Sequence[Sink], feeds: Sequence[Feed] = ()) -> None:
        self.interrupted = False
        self._run = run
        self._sinks = sinks
        self._feeds = feeds
        self._failure: BaseException | None = None
        self._broken: list[object] = []
        self._delivered = False
        self._events = 0

    def interrupt(self) -> None:
        """Finish early. Safe in a signal handler."""
        self.interrupted = True
        self._run.stop()
        for feed in self._feeds:
            feed.interrupt()

    def await_subscribers(self, feeds: Sequence[Feed], count: int, timeout: float = math.inf) -> None:
        deadline = time.monotonic() + timeout
        while not self.interrupted and sum(feed.subscribers for feed in feeds) < count and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def run(self, watch: Callable[[Spectra], None] | None = None) -> dict[str, Any]:
        """Returns the stats, or raises the first failure once every output is closed. `watch` sees every batch."""
        try:
            self._pump(watch)
        except BaseException as error:
            self._fail(error)
            if not isinstance(error, SdrfftError):
                self.interrupt()
        stats = {"version": STATS_VERSION, **self._run.stats, "interrupted": self.interrupted}
        if self._run.chain.stages.settings.detect:
            stats["events"] = self._events
        if not (self._delivered or self.interrupted):
            self._fail(too_short(self._run.info.name, stats["samples"], self._run.chain.stages.frame_samples))
        if mismatches := stats.get("board_mismatches"):
            self._fail(
                SdrfftError(
                    f"a board disagreed on {mismatches:,} of its partial DFTs. The spectra are this machine's, and "
                    "stand: test the board with  sdrfft board check"
                )
            )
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
        sinks = [*self._feeds, *self._sinks]  # feeds first, so that a disk adds nothing to their delay
        listeners = [sink for sink in sinks if isinstance(sink, EventSink)]
        self._run.taps = [partial(self._give, sink, "write_samples") for sink in sinks if isinstance(sink, SampleSink)]
        for spectra in self._run:
            for sink in sinks if len(spectra) else ():
                self._give(sink, "write", spectra)
            self._delivered = self._delivered or bool(len(spectra))
            for listener in listeners if (events := self._run.chain.take_events()) else ():
                self._give(listener, "write_events", events)
            self._events += len(events)
            if watch:
                watch(spectra)

    def _give(self, sink: object, method: str, *arguments: Any) -> None:
        try:
            if sink not in self._broken:
                getattr(sink, method)(*arguments)
        except Exception as error:
            self._broken.append(sink)
            self._fail(error)
            self._run.stop()

    def _fail(self, error: BaseException) -> None:
        self._failure = self._failure or error
