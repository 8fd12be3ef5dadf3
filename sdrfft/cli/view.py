"""sdrfft view, and the page's flags for the commands that have --view."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from .. import viewer
from .._errors import warn
from .keys import add_subscriber_keys

if TYPE_CHECKING:
    from ..viewer.service import Viewer


def configure(parser: argparse.ArgumentParser) -> None:
    from ..feed.wire import DEFAULT_ENDPOINT

    parser.add_argument(
        "endpoint", nargs="?", default=DEFAULT_ENDPOINT, metavar="ENDPOINT", help="the feed (default: %(default)s)"
    )
    add_page_options(parser)
    add_subscriber_keys(parser)


def execute(args: argparse.Namespace) -> int:
    with start_page(args, args.endpoint, key=args.key, server_key=args.server_key, connect_timeout=0) as page:
        page.wait()
    return 0


def add_page_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the live page")
    group.add_argument(
        "--port", type=int, help=f"its port; 0 takes a free one (default: {viewer.DEFAULT_PORT}, or else a free one)"
    )
    group.add_argument(
        "--host",
        metavar="ADDRESS",
        help=f"the address it listens on; 0.0.0.0 opens it to the network (default: {viewer.DEFAULT_HOST})",
    )
    group.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a further host name that it answers to, such as a proxy's; can be repeated",
    )


def start_page(args: argparse.Namespace, endpoint: str, **options: Any) -> "Viewer":
    """Start the page as its flags say, and print its address. `options` go to `viewer.start`."""
    host = viewer.DEFAULT_HOST if args.host is None else args.host
    page = viewer.start(endpoint, host, args.port, allow_hosts=args.allow_host, **options)
    if not page.loopback:
        warn("the page has no password: anyone who can reach this machine can watch the spectrum")
    print(f"Live view: {page.url}", file=sys.stderr, flush=True)
    return page
