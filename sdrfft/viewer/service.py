"""A running viewer: its listening socket, the feed's reader, and the server's thread."""

import asyncio
import errno
import ipaddress
import logging
import signal
import socket
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from typing import Self

from aiohttp import web
from aiohttp.http import HttpProcessingError

from .._errors import SdrfftError, UsageError
from ..chain.control import Control
from ..feed import KeyPath, endpoints
from .access import Access
from .commands import Commands
from .hub import Hub
from .reader import FeedReader
from .server import application

PARTING_SECONDS = 1.0

_log = logging.getLogger(__name__)
# A request that is not HTTP, such as one to https://, gets its 400 and needs no traceback on the terminal.
_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class Viewer:
    """With no `endpoint`, it shows what its owner gives to `hub`."""

    def __init__(
        self,
        endpoint: str | None,
        host: str,
        ports: Sequence[int],
        allow_hosts: Iterable[str],
        key: KeyPath | None,
        server_key: KeyPath | None,
        control: Control | None = None,
    ) -> None:
        endpoint = None if endpoint is None else endpoints.normalise(endpoint)
        self.hub = hub = Hub(endpoint)
        with ExitStack() as stack:
            listener = stack.enter_context(_listen(host.strip("[]"), ports))
            address, port = listener.getsockname()[:2]
            bound = ipaddress.ip_address(address)
            name = socket.gethostname() if bound.is_unspecified else host.strip("[]")
            self.url = f"http://[{name}]:{port}/" if ":" in name else f"http://{name}:{port}/"
            self.loopback = bound.is_loopback

            app = application(hub, Access(host, self.loopback, allow_hosts), Commands(hub, control))
            loop, stop = asyncio.new_event_loop(), asyncio.Event()
            stack.callback(loop.close)
            serving = _serve(app, listener, stop)
            thread = threading.Thread(target=loop.run_until_complete, args=[serving], name="sdrfft viewer", daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(loop.call_soon_threadsafe, stop.set)
            # A run that closes its viewer as it ends still gets its last rows and its `end` to the tabs.
            stack.callback(hub.await_tabs, PARTING_SECONDS)
            if endpoint is not None:
                reader = FeedReader(endpoint, key, server_key, hub)
                stack.callback(reader.close, PARTING_SECONDS)
                self.connected = reader.connected
            self._resources = stack.pop_all()

    def wait(self) -> None:
        """Serve until Ctrl-C or SIGTERM. For the main thread."""
        previous = {
            number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            with suppress(KeyboardInterrupt):
                while True:
                    time.sleep(1)
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


async def _serve(app: web.Application, listener: socket.socket, stop: asyncio.Event) -> None:
    runner = web.AppRunner(app, access_log=None, logger=_log, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        await stop.wait()
    finally:
        await runner.cleanup()


def _listen(host: str, ports: Sequence[int]) -> socket.socket:
    """A socket that listens on the first of `ports` that is free."""
    port, *others = ports
    if not 0 <= port <= 65535:
        raise UsageError(f"{port} is not a port: give 1 to 65535, or 0 for any free one")
    if not host:
        raise UsageError("--host is empty: give one of this machine's addresses, or 0.0.0.0 for all")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE and others:
            return _listen(host, others)
        if number in (errno.EADDRINUSE, errno.EACCES):
            cause = "is in use" if number == errno.EADDRINUSE else "needs more rights"
            raise SdrfftError(f"port {port} {cause}: choose another with --port, or 0 for any free one") from None
        raise UsageError(f"cannot listen on {host}: give --host one of this machine's addresses, or 0.0.0.0") from None
