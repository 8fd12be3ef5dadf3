"""The routes: the page's own files, the WebSocket on which a tab asks for rows, and its commands."""

import asyncio
from contextlib import suppress
from functools import partial
from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler

from .access import Access
from .commands import MOST_BYTES, Commands
from .hub import Hub, Tab

KEEP_ALIVE_SECONDS = 3  # the page takes a longer silence for a lost link
CONTENT_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def application(hub: Hub, access: Access, commands: Commands) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if not access.host_allowed(host):
            raise web.HTTPForbidden(text="This server does not answer to that name: add it with --allow-host NAME\n")
        if not access.origin_allowed(request.headers.get("Origin"), host):
            raise web.HTTPForbidden(text="This server answers its own page only\n")
        return await handler(request)

    app = web.Application(middlewares=[guard], client_max_size=MOST_BYTES)
    # Each file is read once and gets a route of its own, so no part of a request ever becomes a path.
    for file in (files(__package__) / "page").iterdir():
        if content_type := CONTENT_TYPES.get(file.name.rpartition(".")[2]):
            route = "/" if file.name == "index.html" else f"/{file.name}"
            app.router.add_get(route, partial(_send_file, file.read_bytes(), content_type))
    app.router.add_get("/feed", partial(_serve_tab, hub))
    app.router.add_post("/tune", commands.tune)
    return app


async def _send_file(body: bytes, content_type: str, request: web.Request) -> web.Response:
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=HEADERS)


async def _serve_tab(hub: Hub, request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse(compress=False, max_msg_size=64)
    await socket.prepare(request)
    answers = _Answers(hub, socket)
    with hub.tab(partial(asyncio.get_running_loop().call_soon_threadsafe, answers.stirred.set)) as tab:
        sending = asyncio.create_task(answers.send(tab))
        try:
            async for message in socket:
                answers.ask(with_rows=message.data == "rows")
        finally:
            sending.cancel()
    return socket


class _Answers:
    """One message for each time that a tab asks. Until it asks, its rows wait in its bounded queue."""

    def __init__(self, hub: Hub, socket: web.WebSocketResponse) -> None:
        self.stirred = asyncio.Event()
        self._hub, self._socket = hub, socket
        self._asked = asyncio.Event()
        self._with_rows = False

    def ask(self, with_rows: bool) -> None:
        self._with_rows = with_rows
        self._asked.set()
        self.stirred.set()

    async def send(self, tab: Tab) -> None:
        with suppress(ConnectionError):
            while await self._asked.wait():
                with suppress(TimeoutError):
                    async with asyncio.timeout(KEEP_ALIVE_SECONDS):
                        while not self._hub.has_news(tab, self._with_rows):
                            await self.stirred.wait()
                            self.stirred.clear()
                self._asked.clear()
                await self._socket.send_bytes(self._hub.message(tab, self._with_rows))
