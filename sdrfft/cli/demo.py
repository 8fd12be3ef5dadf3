"""sdrfft demo: a synthetic band through the workers and the feed, drawn by a subscriber."""

import argparse
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from .._errors import SdrfftError, UsageError
from .._units import format_frequency
from ..feed.publisher import Publisher
from ..feed.subscriber import Subscription, subscribe
from ..nodes.choose import default_workers
from ..runners.local import LocalRun
from ..sinks import check_outputs
from ..sinks.survey import Tuning
from ..sources import synthetic
from ..spectrum.block import SpectrumBlock
from . import chart, run_flags, tell
from .session import FREE_PORT, Session
from .summary import format_rate

SIZE = 1024
_BOARD_SECONDS = 0.256  # a board takes a partial of every frame, far slower than the band runs


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--duration",
        type=run_flags.DURATION,
        metavar="TIME",
        help="how much of the band to play (default: 4 s at full speed; with --view, in real time until Ctrl-C)",
    )
    run_flags.add_node_flags(parser)
    run_flags.add_file_flags(parser)


def execute(args: argparse.Namespace) -> int:
    run_flags.check_needs(args)
    check_outputs(args.out, args.stats, ())
    seconds = _seconds(args)
    with ThreadPoolExecutor(1) as pool, ExitStack() as stack:
        block = SpectrumBlock(
            SIZE,
            workers=max(1, default_workers()) if args.workers is None else args.workers,
            sample_rate=synthetic.RATE,
            center_freq=synthetic.CENTER,
            schedule=args.schedule,
            boards=args.board,
            board_verify=args.board_verify,
        )
        stack.enter_context(block)
        # A board computes 16 bits. On a deeper band, this process would redo all its work at 32.
        band = synthetic.SyntheticBand(
            seconds, args.view, synthetic.LOUD_NOISE_DB if args.board else synthetic.NOISE_DB
        )
        session = Session(LocalRun(band, block), args, stack)
        feed = session.add_feed(Publisher(FREE_PORT, wait_for=1, size=SIZE))
        if args.view:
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
    if heard and "-" not in args.out:
        _draw(heard, count)
    session.report(stats)
    if not args.view:
        tell("\nFor the live waterfall in your browser:  sdrfft demo --view")
        tell("For a recording:  sdrfft run FILE --out x.png")
    return 0


def _seconds(args: argparse.Namespace) -> float | None:
    if args.duration is not None and args.duration * synthetic.RATE < SIZE:
        raise UsageError(f"--duration is shorter than one frame: give at least {1000 * SIZE / synthetic.RATE:g}ms")
    if args.duration is not None or args.view:
        return args.duration
    return _BOARD_SECONDS if args.board and not args.board_verify else synthetic.SECONDS


def _listen(subscription: Subscription) -> tuple[int, Tuning | None]:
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
