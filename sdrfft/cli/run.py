"""sdrfft run: a source through the chain to the outputs."""

import argparse
import time
from contextlib import ExitStack, closing

from .._errors import UsageError, warn
from ..chain.chain import Chain
from ..chain.control import Control, largest_size
from ..chain.run import Run, source_options, stages_for
from ..chain.stages import Stages
from ..feed.wire import DEFAULT_ENDPOINT
from ..nodes.choose import PAYING_SAMPLES, PAYING_SIZE, default_workers
from ..settings import TABLE, Settings
from ..settings.table import RADIOS
from ..sinks import check_outputs
from ..sinks.base import Feed
from ..sinks.recorder import check_folder
from ..sources import is_radio, is_recording, open_source
from ..sources.base import SourceInfo
from ..transform.plan import root_of
from . import flags, on_terminal, say
from .fill import filled
from .page import shown_whole
from .session import Session
from .summary import format_rate

# 16-bit words a second, there and back: the most that MicroPython's input passes, and what the emulated chip did.
BOARD_LINK_RATE, USUAL_LINK_RATE = 27_000, 19_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s SOURCE [OPTIONS]"
    parser.add_argument(
        "source",
        nargs="?",
        metavar="SOURCE",
        help="a recording, - for standard input, rtl_tcp://HOST:PORT, soapy://ARGS, pico://PORT, "
        "or tcp://HOST:PORT for ZeroMQ",
    )
    flags.add_flags(parser, [name for name, line in TABLE.items() if line.group])


def execute(args: argparse.Namespace) -> int:
    return run_as_typed(args, stay=on_terminal())


def run_as_typed(args: argparse.Namespace, stay: bool) -> int:
    """With `stay`, a page stays up after the stream has ended."""
    if "config" not in args:
        return _run_source(_named(args.source), flags.settings_from(args), stay)
    from ..settings.config import blame, read_config

    saved = read_config(args.config)
    saved_source = saved.pop("source", None)
    spec, settings = _named(args.source or saved_source), flags.settings_from(args, saved)
    try:
        return _run_source(spec, settings, stay)
    except UsageError as error:
        raise blame(error, args.config, {name: value for name, value in saved.items() if name not in args}) from None


def _named(spec: str | None) -> str:
    if not spec:
        raise UsageError("name a SOURCE, on the command line or as source in a config file (see sdrfft run --help)")
    if spec.lower().endswith(".toml") and is_recording(spec):
        raise UsageError(f"{spec} is a config file, not a source: write  sdrfft run --config {spec}")
    return spec


def _run_source(spec: str, settings: Settings, stay: bool) -> int:
    _check_combinations(spec, settings)
    with ExitStack() as stack:
        producing = stack.enter_context(ExitStack())
        run = (_open_cluster if settings.cluster else _open_local)(spec, settings, producing)
        session = Session(run, stack, epoch=0.0 if is_recording(spec) else time.time())
        _open_feeds(session, run, settings)
        if settings.view:
            session.add_page(_control(run, settings) if settings.tunable else None)
        stats = session.run()
        producing.close()
        if not settings.quiet:
            session.report(stats, asked=settings)
        if session.viewer and stay and not stats["interrupted"]:
            say(f"the source has ended, and {session.viewer.url} stays up until Ctrl-C")
            session.viewer.wait()
    return 0


def _check_combinations(spec: str, settings: Settings) -> None:
    flags.check_needs(settings)
    for name in () if is_radio(spec) else filter(settings.is_on, flags.in_groups(RADIOS)):
        raise UsageError(
            f"{TABLE[name].flag} sets a radio on rtl_tcp:// or soapy://: "
            "leave it out, and set the radio where the samples come from"
        )
    if settings.curve_key and settings.publish_gr:
        raise UsageError("GNU Radio cannot use CURVE, so --publish-gr would give the spectra to anyone: choose one")
    if settings.record is not None and settings.average == "all":
        raise UsageError("with --average all, --record would hold the whole stream in memory: give a count of frames")
    if settings.cluster and not is_recording(spec):
        raise UsageError(f"--cluster works on recordings, and {spec} is a live source: leave it out")
    for name in filter(settings.is_on, ("boards", "live", "loop", "realtime", "record")) if settings.cluster else ():
        raise UsageError(f"--cluster and {TABLE[name].flag} do not go together: leave one out")


def _stages(info: SourceInfo, settings: Settings, samples: int | None) -> Stages:
    """The outputs are checked here too, before any node starts."""
    inputs = [*info.paths, settings.config, settings.curve_key, *settings.curve_allow]
    inputs += [table.path for table in (settings.calibration, settings.baseline) if table]
    check_outputs(settings.out, settings.stats, filter(None, inputs), settings.rotate, settings.events)
    if settings.record is not None:
        check_folder(settings.record)
    return filled(stages_for(info, settings, samples), info, samples)


def _control(run: Run, settings: Settings) -> Control | None:
    if shown_whole(run.info, settings):
        warn("--tunable changes a running stream, and this recording is read at once: add --realtime --loop")
        return None
    return Control(run.info, run.chain, settings, lambda info, asked: filled(stages_for(info, asked), info, None))


def _open_local(spec: str, settings: Settings, stack: ExitStack) -> Run:
    chosen = "workers" in settings.given
    workers = settings.workers if chosen else default_workers()
    source = stack.enter_context(closing(open_source(spec, source_options(settings, ranges=bool(workers)))))
    recording = getattr(source, "recording", None)
    samples = len(recording.part) if recording else None
    if not chosen:
        settings = _with_workers(source.info, settings, samples)
    stages = _stages(source.info, settings, samples)
    if settings.boards and not settings.board_verify and source.info.live:
        _check_board_speed(source.info, stages)
    return Run(source, stack.enter_context(closing(Chain(stages))))


def _with_workers(info: SourceInfo, settings: Settings, samples: int | None) -> Settings:
    """A live source comes in chunks that seldom pay for waking a worker. A short one does not pay for starting it."""
    if info.live:
        return settings.replace(workers="auto")
    length = None if settings.loop else samples or info.length
    if length and length < (1 - settings.overlap) * PAYING_SAMPLES:
        return settings.replace(workers=0)
    if settings.size % PAYING_SIZE and "schedule" not in settings.given and not settings.boards:
        settings = settings.replace(schedule="frames")
    return settings.replace(workers=default_workers())


def _open_cluster(spec: str, settings: Settings, stack: ExitStack) -> Run:
    from ..cluster.batches import RecordingRange
    from ..cluster.connection import connect
    from ..cluster.run import cluster_run
    from ..sources.recording import open_recording

    recording = open_recording(spec, source_options(settings))
    stages = _stages(recording.info, settings, len(recording.part))
    if "workers" in settings.given and (settings.cluster != "local" or not settings.workers):
        raise UsageError("with --cluster, --workers is the size of a local cluster, 1 or more: leave it out")
    whole = RecordingRange.whole(recording)  # which may refuse, so it comes before a cluster is started
    workers = stages.framing.nodes.workers or max(default_workers(), 1)
    run = cluster_run(stack.enter_context(connect(str(settings.cluster), workers)), recording, whole, stages)
    stack.callback(run.chain.close)
    return run


def _check_board_speed(info: SourceInfo, stages: Stages) -> None:
    """A board takes one partial of every frame, at best the smallest."""
    job = stages.framing.job
    smallest, bits = min(branch.size for branch in root_of(job.plan).kinds()), job.precisions[0]
    at_16_bits = BOARD_LINK_RATE / smallest * stages.transformed.hop * stages.transformed.decimation
    fastest = at_16_bits * 16 / bits * job.frames_a_transform(bits)
    if info.sample_rate is None:
        warn(f"a board keeps up with at most {format_rate(fastest)}: if {info.name} is faster, add --board-verify")
    elif info.sample_rate > fastest:
        fault = (
            f"{info.name} is live at {format_rate(info.sample_rate)}, and a board's link keeps up with at most "
            f"{format_rate(fastest)}"
        )
        if info.sample_rate > at_16_bits:
            raise UsageError(
                f"{fault}: add --board-verify, which runs at full speed while the board checks what it can"
            )
        warn(f"{fault} at {bits} bits: if samples are dropped, add --precision 16 or --board-verify")
    elif info.sample_rate > fastest * USUAL_LINK_RATE / BOARD_LINK_RATE:
        warn(f"{info.name} is near the most that a board's link carries: if samples are dropped, add --board-verify")


def _open_feeds(session: Session, run: Run, settings: Settings) -> None:
    lossless, size = settings.wait_for > 0 and not run.info.live, largest_size(run.chain.stages)
    asked = settings.publish is not None or settings.curve_key or (settings.wait_for and not settings.publish_gr)
    if asked or not (settings.out or settings.view or settings.publish_gr or settings.events or settings.record):
        from ..feed.endpoints import AddressInUse  # ZeroMQ is slow to import, and a run into files needs none
        from ..feed.publisher import Publisher

        endpoint = settings.publish or DEFAULT_ENDPOINT
        try:
            feed = Publisher(endpoint, lossless=lossless, size=size, key=settings.curve_key, allow=settings.curve_allow)
        except AddressInUse:
            if asked or settings.stats is None:
                raise
            warn(f"{endpoint} is in use, so nothing is published: give --publish another port if you want the feed")
        else:
            _announce(session.add_feed(feed), endpoint, settings.quiet)
    if settings.publish_gr:
        from ..feed.gnuradio_feed import GnuRadioPublisher

        feed = GnuRadioPublisher(settings.publish_gr, tags=settings.publish_gr_tags, lossless=lossless, size=size)
        _announce(session.add_feed(feed), settings.publish_gr, settings.quiet)


def _announce(feed: Feed, asked: str, quiet: bool) -> None:
    """A port that the system chose is always told, since no subscriber could find it otherwise."""
    if asked.rpartition(":")[2] in ("*", "0") or (on_terminal() and not quiet):
        say(f"publishing on {feed.endpoint}")
