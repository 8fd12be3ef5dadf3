"""sdrfft demo: a synthetic band through the workers and the feed, drawn by a subscriber."""

import argparse
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

from .._errors import SdrfftError, UsageError
from .._units import format_frequency
from ..chain.chain import Chain
from ..chain.run import Run, stages_for
from ..feed.publisher import Publisher
from ..feed.subscriber import Subscription, subscribe
from ..feed.wire import FeedSpectrum
from ..nodes.choose import default_workers
from ..settings import Settings
from ..settings.table import NODES
from ..sinks import check_outputs
from ..sinks.survey import Tuning
from ..sources import synthetic
from . import chart, flags, tell
from .session import FREE_PORT, Session
from .summary import format_rate

SIZE = 1024
_BOARD_SECONDS = 0.256  # a board takes a partial of every frame, far slower than the band runs


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Unless told, it plays 4 s of the band at full speed, or with --view, in real time until Ctrl-C."
    nodes = [name for name in flags.in_groups(NODES) if name != "cluster"]
    flags.add_flags(parser, ["duration", *nodes, "out", "stats", "events", "view", "port", "host", "allow_host"])


def execute(args: argparse.Namespace) -> int:
    settings = flags.settings_from(args, {"size": SIZE, "detect": 10, "workers": max(1, default_workers())})
    flags.check_needs(settings)
    check_outputs(settings.out, settings.stats, (), events=settings.events)
    seconds = _seconds(settings)
    with ThreadPoolExecutor(1) as pool, ExitStack() as stack:
        band = synthetic.SyntheticBand(seconds, settings.view)
        chain = stack.enter_context(closing(Chain(stages_for(band.info, settings))))
        session = Session(Run(band, chain), stack)
        feed = session.add_feed(Publisher(FREE_PORT, wait_for=1, size=SIZE))
        if settings.view:
            session.add_page()
        tell(f"A synthetic band: {format_rate(synthetic.RATE)} at {format_frequency(synthetic.CENTER)}")
        if seconds is None:
            tell("Ctrl-C ends it.")
        subscription = subscribe(feed.endpoint)
        feed.wait()  # so that whatever fails from here on, the subscriber is told of the end
        listening = pool.submit(_listen, subscription)
        stats = session.run()
    count, heard = listening.result()
    if count != stats["spectra"] and not stats["interrupted"]:
        raise SdrfftError(f"the subscriber got {count} of {stats['spectra']} spectra: please report this")
    if heard and "-" not in (*settings.out, settings.events):
        _draw(heard, count)
    session.report(stats)
    if not settings.view:
        tell("\nFor the live waterfall in your browser:  sdrfft demo --view")
        tell("For the events, with their times and frequencies:  sdrfft demo --events -")
        tell("For a recording:  sdrfft run FILE --out x.png")
    return 0


def _seconds(settings: Settings) -> float | None:
    if settings.duration is not None and settings.duration * synthetic.RATE < SIZE:
        raise UsageError(f"--duration is shorter than one frame: give at least {1000 * SIZE / synthetic.RATE:g}ms")
    if settings.duration is not None or settings.view:
        return settings.duration
    return _BOARD_SECONDS if settings.boards and not settings.board_verify else synthetic.SECONDS


def _listen(subscription: Subscription[FeedSpectrum]) -> tuple[int, Tuning | None]:
    count, heard = 0, None
    with subscription:
        for spectrum in subscription:
            heard = heard or Tuning(spectrum)
            heard.add(spectrum)
            count += 1
    return count, heard


def _draw(heard: Tuning, count: int) -> None:
    lines = chart.draw(
        heard.frequencies,
        heard.mean_db,
        heard.peak_db,
        [(synthetic.CENTER + offset, name) for name, offset, *_ in synthetic.SIGNALS],
        width=shutil.get_terminal_size((100, 24)).columns,
        unicode=sys.stdout.encoding.lower().startswith("utf"),
        colour=sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb",
    )
    print(f"\nThe mean (bars) and peak (dots) of the {count:,} spectra that a subscriber got from the feed\n")
    print("\n".join(lines), end="\n\n", flush=True)
