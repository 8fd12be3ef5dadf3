"""The live page: a server that subscribes to a feed, and shows it to any number of browser tabs."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .._errors import import_extra

if TYPE_CHECKING:
    from ..chain.control import Control
    from ..feed import KeyPath
    from .service import Viewer

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8555


def start(
    endpoint: str | None,
    host: str = DEFAULT_HOST,
    port: int | None = None,
    *,
    allow_hosts: Iterable[str] = (),
    key: "KeyPath | None" = None,
    server_key: "KeyPath | None" = None,
    connect_timeout: float = 5.0,
    control: "Control | None" = None,
) -> "Viewer":
    """Serve the page from threads of this process.

    Returns once connected to the feed at `endpoint`, or after `connect_timeout` seconds without it. With no `port`,
    it takes the default one, or a free one if that is busy. `allow_hosts` are further names that it answers to.
    `key` and `server_key` are those of `sdrfft.subscribe`. With a `control`, the page can change the stream.
    """
    import_extra("aiohttp", "view", "The live page")
    from .service import Viewer

    ports = (DEFAULT_PORT, 0) if port is None else (port,)
    viewer = Viewer(endpoint, host, ports, allow_hosts, key, server_key, control)
    if endpoint is not None:
        viewer.connected.wait(connect_timeout)
    return viewer
