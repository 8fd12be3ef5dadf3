"""What `run` and `demo` share: outputs, the live page, signals and progress around a run."""

import os
import time
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from .._errors import printable
from ..chain.delivery import Delivery
from ..chain.run import Run
from ..feed.publisher import Publisher
from ..sinks import open_sink
from ..sinks.base import Feed, Sink, StreamInfo
from ..sinks.stats import StatsSink
from ..sinks.survey import Survey
from . import on_terminal, say, tell
from .signals import finishing_on_signals
from .summary import provenance, summarise
from .view import start_page

if TYPE_CHECKING:
    from ..viewer.service import Viewer

FREE_PORT = "tcp://127.0.0.1:*"


class Session:
    """Set up in any order, then `run`. No file is touched before that. `stack` takes what must be closed."""

    def __init__(self, run: Run, stack: ExitStack, epoch: float = 0.0) -> None:
        stages, info = run.chain.stages, run.info
        stream = StreamInfo(
            title=os.path.basename(info.name) if info.paths else info.name,
            bins=stages.output.bins,
            hop=stages.output.hop,
            pass_seconds=info.sweep.pass_seconds if info.sweep else 0.0,
            rateless=not info.sample_rate and bool(info.paths),  # a socket's tags may yet bring one
            epoch=epoch,
        )
        self.viewer: Viewer | None = None
        self._run = run
        self._settings = stages.settings
        self._stack = stack
        self._sinks: list[Sink] = [open_sink(path, stream) for path in stages.settings.out]
        self._feeds: list[Feed] = []
        self._page_feeds: list[Feed] = []
        self._survey = Survey()
        self._seconds = 0.0
        self._delivery: Delivery | None = None
        self._interrupted = False
        self._running = stack.enter_context(ExitStack())
        self._running.enter_context(finishing_on_signals(self._interrupt))  # before anyone can see a feed or a page

    def add_feed(self, feed: Publisher) -> Publisher:
        self._feeds.append(self._stack.enter_context(feed))
        return feed

    def add_page(self) -> None:
        """The page has a feed of its own, so that it needs no key and `--wait-for` does not count it."""
        feed = Publisher(
            FREE_PORT, wait_for=1, lossless=not self._run.info.live, size=self._run.chain.stages.output.size
        )
        self._page_feeds.append(self._stack.enter_context(feed))
        self.viewer = self._stack.enter_context(start_page(self._settings, feed.endpoint))

    def run(self) -> dict[str, Any]:
        wait_for, quiet = self._settings.wait_for, self._settings.quiet
        sinks = [*self._sinks, *([] if quiet else [self._survey])]
        if self._settings.stats is not None:
            sinks.append(StatsSink(self._settings.stats))  # last, to record the failure of any other
        self._delivery = delivery = Delivery(self._run, sinks, self._feeds + self._page_feeds)
        if self._interrupted:
            delivery.interrupt()
        with self._running as stack:
            if sum(feed.subscribers for feed in self._feeds) < wait_for and on_terminal() and not quiet:
                say(f"waiting for {wait_for} subscriber{'s' * (wait_for > 1)}")
            delivery.await_subscribers(self._feeds, wait_for)
            watch = None
            if on_terminal() and not quiet and not ("-" in self._settings.out and os.isatty(1)):
                from .progress import Progress

                watch = stack.enter_context(closing(Progress(self._run))).update
            began = time.monotonic()
            stats = delivery.run(watch)
            self._seconds = time.monotonic() - began
        return stats

    def report(self, stats: dict[str, Any]) -> None:
        lines = [*provenance(self._run.info), *summarise(stats, self._seconds, self._survey)]
        if self._feeds:
            lines.append(f"Published on {', '.join(feed.endpoint for feed in self._feeds)}")
        if files := [path for path in [*self._settings.out, self._settings.stats] if path not in (None, "-")]:
            lines.append(f"Wrote {', '.join(files)}")
        tell("\n".join(map(printable, lines)))

    def _interrupt(self) -> None:
        self._interrupted = True
        if self._delivery:
            self._delivery.interrupt()
