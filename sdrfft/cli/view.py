"""sdrfft view: the page, on a feed or on a recording."""

import argparse
import os

from .._errors import UsageError
from ..feed.endpoints import normalise
from ..feed.wire import DEFAULT_ENDPOINT
from ..settings import TABLE
from ..sources import is_recording
from .flags import add_flags, settings_from
from .keys import add_subscriber_keys
from .page import start_page

_PAGE_FLAGS = ["port", "host", "allow_host"]
_RUN_FLAGS = [name for name, line in TABLE.items() if line.group and name not in ("view", *_PAGE_FLAGS)]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [SOURCE] [OPTIONS]"
    parser.add_argument(
        "endpoint",
        nargs="?",
        metavar="SOURCE",
        help=f"a feed (default: {DEFAULT_ENDPOINT}), or a recording or a radio, as for  sdrfft run SOURCE --view",
    )
    add_flags(parser, _PAGE_FLAGS)
    add_subscriber_keys(parser)
    add_flags(parser, _RUN_FLAGS)


def execute(args: argparse.Namespace) -> int:
    source = DEFAULT_ENDPOINT if args.endpoint is None else args.endpoint
    if (args.endpoint is None and "config" in args) or not _is_feed(source):
        from .run import run_as_typed

        if args.key or args.server_key:
            raise UsageError("--key and --server-key are for a feed, and this source is none: leave them out")
        args.source, args.view = args.endpoint, True
        return run_as_typed(args, stay=True)
    settings = settings_from(args)
    for name in settings.given.intersection(_RUN_FLAGS):
        raise UsageError(f"{TABLE[name].flag} cannot change a feed: give it to the run that publishes on {source}")
    with start_page(settings, source, connect_timeout=0, key=args.key, server_key=args.server_key) as page:
        page.wait()
    return 0


def _is_feed(source: str) -> bool:
    try:
        return bool(normalise(source))
    except UsageError as error:
        if source.startswith(("tcp://", "ipc://")):
            raise
        if is_recording(source) and not any(os.path.exists(source + end) for end in ("", ".sigmf-meta")):
            raise UsageError(f"there is no file {source}, and {error}") from None
        return False
