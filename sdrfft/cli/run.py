"""sdrfft run: a source through the block to the outputs."""

import argparse
import time
from contextlib import ExitStack, closing
from typing import Any

from .._errors import UsageError, warn
from ..feed.endpoints import AddressInUse
from ..feed.publisher import Publisher
from ..feed.wire import DEFAULT_ENDPOINT, MAX_BINS
from ..nodes.choose import default_workers
from ..runners.delivery import Producer, too_short
from ..runners.local import LocalRun
from ..sinks import check_outputs
from ..sources import is_radio, is_recording, open_source
from ..sources.base import SourceInfo, SourceOptions
from ..spectrum.block import SpectrumBlock, settings_of
from ..transform.plan import root_of
from . import on_terminal, run_flags, say
from .session import Session
from .summary import format_rate

# Samples a second, there and back: the most that MicroPython's standard input passes, and what the emulated chip did.
BOARD_LINK_RATE, USUAL_LINK_RATE = 27_000, 14_000

# Flags that go by their own names to `SourceOptions`, and to `SpectrumBlock`.
_SOURCE_FLAGS = ("format", "bits", "channel", "start", "duration", "realtime", "loop", "live")
_RADIO_FLAGS = ("gain", "ppm", "bias_tee", "sweep", "settle", "crop")
_BLOCK_FLAGS = ("window", "overlap", "interval", "precision", "remove_dc", "swap_iq")
_LEVEL_FLAGS = ("hold", "smoothing", "density", "offset_db")
_PLAN_FLAGS = ("radix", "split", "decimation")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s SOURCE [OPTIONS]"
    run_flags.add_source_flags(parser)
    run_flags.add_spectrum_flags(parser)
    run_flags.add_node_flags(parser).add_argument(
        "--cluster",
        type=lambda text: "local" if text.lower() == "local" else text,
        metavar="ADDRESS",
        help="a Dask scheduler, like tcp://HOST:8786, or local to start one",
    )
    run_flags.add_file_flags(parser).add_argument(
        "-q", "--quiet", action="store_true", help="no progress and no summary: only warnings and errors"
    )
    run_flags.add_feed_flags(parser)


def execute(args: argparse.Namespace) -> int:
    _check_combinations(args)
    with ExitStack() as stack:
        producing = stack.enter_context(ExitStack())
        producer = (_open_cluster if args.cluster else _open_local)(args, producing)
        session = Session(producer, args, stack, epoch=0.0 if is_recording(args.source) else time.time())
        _open_feeds(session, producer, args)
        if args.view:
            session.add_page()
        stats = session.run(args.wait_for, args.quiet)
        producing.close()
        if not args.quiet:
            session.report(stats)
        if session.viewer and on_terminal() and not stats["interrupted"]:
            say(f"the stream has ended, and {session.viewer.url} stays up until Ctrl-C")
            session.viewer.wait()
    return 0


def _check_combinations(args: argparse.Namespace) -> None:
    run_flags.check_needs(args)
    for flag in () if is_radio(args.source) else ("gain", "ppm", "bias_tee", "settle"):
        if run_flags.given(args, flag):
            raise UsageError(
                f"--{flag.replace('_', '-')} sets a radio on rtl_tcp:// or soapy://: "
                "leave it out, and set the radio where the samples come from"
            )
    if args.curve_key and args.publish_gr:
        raise UsageError("GNU Radio cannot use CURVE, so --publish-gr would give the spectra to anyone: choose one")
    if args.cluster and not is_recording(args.source):
        raise UsageError(f"--cluster works on recordings, and {args.source} is a live source: leave it out")
    for flag in ("board", "live", "loop", "realtime", "sweep") if args.cluster else ():
        if getattr(args, flag):
            raise UsageError(f"--cluster and --{flag} do not go together: leave one out")


def _open_local(args: argparse.Namespace, stack: ExitStack) -> Producer:
    workers = default_workers() if args.workers is None else args.workers
    source = stack.enter_context(closing(open_source(args.source, _source_options(args, ranges=workers > 0))))
    options = _block_options(args, source.info)
    if recording := getattr(source, "recording", None):
        _check_length(source.info, len(recording.part), options["size"])
    if args.workers is None and source.info.live:  # which comes in chunks that seldom pay for waking a worker
        workers = "auto"
    nodes = {"workers": workers, "schedule": args.schedule, "boards": args.board, "board_verify": args.board_verify}
    block = stack.enter_context(SpectrumBlock(**options, **nodes))
    if args.board and not args.board_verify and source.info.live:
        _check_board_speed(source.info, block)
    return LocalRun(source, block)


def _open_cluster(args: argparse.Namespace, stack: ExitStack) -> Producer:
    from ..runners.cluster.connection import connect
    from ..runners.cluster.run import ClusterRun
    from ..sources.recording import open_recording

    recording = open_recording(args.source, _source_options(args))
    options = _block_options(args, recording.info)
    _check_length(recording.info, len(recording.part), options["size"])
    workers = max(default_workers(), 1) if args.workers is None else args.workers
    if args.workers is not None and (args.cluster != "local" or not workers):
        raise UsageError("with --cluster, --workers is the size of a local cluster, 1 or more: leave it out")
    ClusterRun.check(recording, {**options, "workers": workers})
    client = stack.enter_context(connect(args.cluster, workers))
    return stack.enter_context(closing(ClusterRun(client, recording, {**options, "schedule": args.schedule})))


def _source_options(args: argparse.Namespace, ranges: bool = False) -> SourceOptions:
    flags = {name: getattr(args, name) for name in _SOURCE_FLAGS + _RADIO_FLAGS}
    return SourceOptions(sample_rate=args.rate, center_freq=args.center, ranges=ranges, **flags)


def _block_options(args: argparse.Namespace, info: SourceInfo) -> dict[str, Any]:
    """`SpectrumBlock`'s arguments, its nodes aside. The outputs are checked here too, before any node starts."""
    keys = [args.curve_key, *args.curve_allow] if args.curve_key else []
    check_outputs(args.out, args.stats, [*info.paths, *keys])
    return {
        **{name: getattr(args, name) for name in _BLOCK_FLAGS + _LEVEL_FLAGS + _PLAN_FLAGS},
        **{name: getattr(info, name) for name in ("sample_rate", "start_time", "real", "bits")},
        "size": _size(args, info),
        "average": 16 if args.average is None else args.average,
        "center_freq": info.center_freq or 0.0,
    }


def _size(args: argparse.Namespace, info: SourceInfo) -> int:
    if args.resolution is None:
        return 1024 if args.size is None else args.size
    if not info.sample_rate:
        raise UsageError(f"--resolution needs the sample rate of {info.name}: give --rate")
    finest = info.sample_rate / MAX_BINS
    if args.resolution < finest:
        raise UsageError(
            f"--resolution must be at least {finest:.6g} Hz at this rate: the largest size is {MAX_BINS:,}"
        )
    size = 2
    while info.sample_rate / size > args.resolution:
        size *= 2
    return size


def _check_length(info: SourceInfo, samples: int, size: int) -> None:
    if samples < size <= MAX_BINS:  # a size beyond the limit is the block's to refuse
        raise too_short(info.name, samples, size)


def _check_board_speed(info: SourceInfo, block: SpectrumBlock) -> None:
    """A board takes one partial of every frame, at best the smallest."""
    settings = settings_of(block)
    fastest = BOARD_LINK_RATE * settings.hop / min(branch.size for branch in root_of(settings.job.plan).kinds())
    if info.sample_rate is None:
        warn(f"a board keeps up with at most {format_rate(fastest)}: if {info.name} is faster, add --board-verify")
    elif info.sample_rate > fastest:
        raise UsageError(
            f"{info.name} is live at {format_rate(info.sample_rate)}, and a board's link keeps up with at most "
            f"{format_rate(fastest)}: add --board-verify, which runs at full speed while the board checks what it can"
        )
    elif info.sample_rate > fastest * USUAL_LINK_RATE / BOARD_LINK_RATE:
        warn(f"{info.name} is near the most that a board's link carries: if samples are dropped, add --board-verify")


def _open_feeds(session: Session, producer: Producer, args: argparse.Namespace) -> None:
    options: dict[str, Any] = {"lossless": args.wait_for > 0 and not producer.info.live, "size": producer.settings.size}
    asked = args.publish is not None or args.curve_key or (args.wait_for and not args.publish_gr)
    if asked or not (args.out or args.view or args.publish_gr):
        endpoint = DEFAULT_ENDPOINT if args.publish is None else args.publish
        try:
            feed = session.add_feed(Publisher(endpoint, key=args.curve_key, allow=args.curve_allow, **options))
        except AddressInUse:
            if asked or args.stats is None:
                raise
            warn(f"{endpoint} is in use, so nothing is published: give --publish another port if you want the feed")
        else:
            _announce(feed, endpoint, args.quiet)
    if args.publish_gr:
        from ..feed.gnuradio_feed import GnuRadioPublisher

        feed = session.add_feed(GnuRadioPublisher(args.publish_gr, tags=args.publish_gr_tags, **options))
        _announce(feed, args.publish_gr, args.quiet)


def _announce(feed: Publisher, asked: str, quiet: bool) -> None:
    """A port that the system chose is always told, since no subscriber could find it otherwise."""
    if asked.rpartition(":")[2] in ("*", "0") or (on_terminal() and not quiet):
        say(f"publishing on {feed.endpoint}")
