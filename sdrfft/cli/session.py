"""What `run` and `demo` share: outputs, the live page, signals and progress around a run."""

import os
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from .._errors import printable
from ..chain.control import Control, largest_size
from ..chain.delivery import Delivery
from ..chain.run import Run
from ..settings import Settings
from ..sinks import open_sink
from ..sinks.base import Feed, Sink, StreamInfo
from ..sinks.event_log import EventLog
from ..sinks.file_sink import FileSink
from ..sinks.recorder import Recorder
from ..sinks.rotation import Rotation
from ..sinks.stats import StatsSink
from ..sinks.survey import Survey
from ..spectrum.spectra import Spectra
from . import on_terminal, say, tell
from .page import shown_whole, start_page
from .signals import finishing_on_signals
from .stopwatch import Stopwatch
from .summary import chosen_framing, destinations, provenance, summarise, warn_of_clipping

if TYPE_CHECKING:
    from ..feed.publisher import Publisher
    from ..viewer.service import Viewer

FREE_PORT = "tcp://127.0.0.1:*"
JOINING_SECONDS = 0.3  # a ZeroMQ subscriber that started first tries to connect every 0.1 to 0.2 s


class Session:
    """Set up in any order, then `run`. No file is touched before that. `stack` takes what must be closed."""

    def __init__(self, run: Run, stack: ExitStack, epoch: float = 0.0) -> None:
        stages, info = run.chain.stages, run.info
        self._stream = stream = StreamInfo(
            title=os.path.basename(info.name) if info.paths else info.name,
            bins=stages.output.bins,
            hop=stages.output.hop,
            pass_seconds=info.sweep.pass_seconds if info.sweep else 0.0,
            rateless=not info.sample_rate and bool(info.paths),  # a socket's tags may yet bring one
            epoch=epoch,
        )
        self.viewer: Viewer | None = None
        self._run = run
        self._settings = settings = stages.settings
        self._stack = stack
        self._files: list[FileSink | Rotation] = [open_sink(path, stream, settings.rotate) for path in settings.out]
        if settings.events is not None:
            self._files.append(EventLog(settings.events))
        self._recorders: list[Recorder] = []
        if settings.record is not None:
            self._recorders.append(
                Recorder(settings, stream, lambda: run.chain.open_spans(), lambda at: run.chain.time_at(at))
            )
        if settings.stats is not None:
            self._files.append(StatsSink(settings.stats))  # last, to record the failure of any other
        self._feeds: list[Publisher] = []
        self._page_feeds: list[Feed] = []
        self._page_sinks: list[Sink] = []
        self._survey = Survey()
        self._stopwatch = Stopwatch()
        self._delivery: Delivery | None = None
        self._interrupted = False
        self._running = stack.enter_context(ExitStack())
        self._running.enter_context(finishing_on_signals(self._interrupt))  # before anyone can see a feed or a page

    def add_feed(self, feed: "Publisher") -> "Publisher":
        self._feeds.append(self._stack.enter_context(feed))
        return feed

    def add_page(self, control: Control | None = None) -> None:
        """A stream's page has a feed of its own, so that it needs no key and `--wait-for` does not count it."""
        if shown_whole(self._run.info, self._settings):
            from ..viewer.overview import Overview

            self.viewer = self._stack.enter_context(start_page(self._settings, None))
            self._page_sinks.append(Overview(self.viewer.hub, self._stream))
            return
        from ..feed.publisher import Publisher

        feed = Publisher(
            FREE_PORT, wait_for=1, lossless=not self._run.info.live, size=largest_size(self._run.chain.stages)
        )
        self._page_feeds.append(self._stack.enter_context(feed))
        self.viewer = self._stack.enter_context(start_page(self._settings, feed.endpoint, control=control))
        if control:
            self._run.between = control.obey
            self._running.callback(control.close)

    def run(self) -> dict[str, Any]:
        quiet = self._settings.quiet
        sinks: list[Sink] = [*self._page_sinks, *([] if quiet else [self._survey]), *self._recorders, *self._files]
        self._delivery = delivery = Delivery(self._run, sinks, [*self._feeds, *self._page_feeds])
        if self._interrupted:
            delivery.interrupt()
        with self._running as stack:
            self._await_subscribers(delivery)
            progress = None
            if (
                on_terminal()
                and not quiet
                and not ("-" in (*self._settings.out, self._settings.events) and os.isatty(1))
            ):
                from .progress import Progress

                progress = stack.enter_context(closing(Progress(self._run)))

            def watch(spectra: Spectra) -> None:
                self._stopwatch.update(spectra)
                if progress:
                    progress.update(spectra)

            self._stopwatch = Stopwatch()
            stats = delivery.run(watch)
        warn_of_clipping(stats)
        return stats

    def report(self, stats: dict[str, Any], asked: Settings | None = None) -> None:
        """`asked` are the settings as the user gave them."""
        lines = [
            *provenance(self._run.info),
            *chosen_framing(asked or self._settings, self._settings),
            *summarise(stats, self._stopwatch, self._survey),
            *destinations(self._feeds, [file.written for file in self._files]),
            *(recorder.report() for recorder in self._recorders),
        ]
        tell("\n".join(map(printable, lines)))

    def _await_subscribers(self, delivery: Delivery) -> None:
        settings, count = self._settings, self._settings.wait_for
        if sum(feed.subscribers for feed in self._feeds) < count and on_terminal() and not settings.quiet:
            say(f"waiting for {count} subscriber{'s' * (count > 1)}")
        delivery.await_subscribers(self._feeds, count)
        # A short file would be over before they had joined. A run for its stats alone has its feed only by default.
        wanted = settings.publish or settings.publish_gr or settings.stats is None
        if self._feeds and wanted and not self._run.info.live:
            delivery.await_subscribers(self._feeds, 1, JOINING_SECONDS)

    def _interrupt(self) -> None:
        self._interrupted = True
        if self._delivery:
            self._delivery.interrupt()
