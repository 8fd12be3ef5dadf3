"""The live page, for the commands that serve it."""

import sys
from typing import TYPE_CHECKING, Any

from .. import viewer
from .._errors import warn
from ..settings import Settings

if TYPE_CHECKING:
    from ..sources.base import SourceInfo
    from ..viewer.service import Viewer


def shown_whole(info: "SourceInfo", settings: Settings) -> bool:
    """Whether the page shows all of a recording at once, and not a stream that scrolls."""
    return bool(info.paths) and info.length is not None and not (info.live or settings.realtime or settings.loop)


def start_page(settings: Settings, endpoint: str | None, **options: Any) -> "Viewer":
    """Start the page as its flags say, and print its address. `options` go to `viewer.start`."""
    host = viewer.DEFAULT_HOST if settings.host is None else settings.host
    page = viewer.start(endpoint, host, settings.port, allow_hosts=settings.allow_host, **options)
    if settings.detect:
        page.hub.add_events([])  # which shows their list
    if not page.loopback:
        can = "watch the spectrum" + ", and retune the run" * settings.tunable
        warn(f"the page has no password: anyone who can reach this machine can {can}")
    print(f"Live view: {page.url}", file=sys.stderr, flush=True)
    return page
