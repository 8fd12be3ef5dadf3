"""sdrfft view, and the page of the commands that have --view."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from .. import viewer
from .._errors import warn
from ..settings import Settings
from .flags import add_flags, settings_from
from .keys import add_subscriber_keys

if TYPE_CHECKING:
    from ..viewer.service import Viewer


def configure(parser: argparse.ArgumentParser) -> None:
    from ..feed.wire import DEFAULT_ENDPOINT

    parser.add_argument(
        "endpoint", nargs="?", default=DEFAULT_ENDPOINT, metavar="ENDPOINT", help="the feed (default: %(default)s)"
    )
    add_flags(parser, ["port", "host", "allow_host"])
    add_subscriber_keys(parser)


def execute(args: argparse.Namespace) -> int:
    keys = {"key": args.key, "server_key": args.server_key}
    with start_page(settings_from(args), args.endpoint, connect_timeout=0, **keys) as page:
        page.wait()
    return 0


def start_page(settings: Settings, endpoint: str, **options: Any) -> "Viewer":
    """Start the page as its flags say, and print its address. `options` go to `viewer.start`."""
    host = viewer.DEFAULT_HOST if settings.host is None else settings.host
    page = viewer.start(endpoint, host, settings.port, allow_hosts=settings.allow_host, **options)
    if not page.loopback:
        warn("the page has no password: anyone who can reach this machine can watch the spectrum")
    print(f"Live view: {page.url}", file=sys.stderr, flush=True)
    return page
