"""`POST /tune`: the page's commands to a run with `--tunable`. The server's guard has checked host and origin."""

import asyncio
import json
import time
from typing import Any

from aiohttp import web

from .._errors import SdrfftError
from ..chain.control import Control
from .hub import Hub

A_SECOND, AT_ONCE = 4, 8  # commands, from all tabs together
MOST_BYTES = 1024
PATIENCE_SECONDS = 10


class Commands:
    def __init__(self, hub: Hub, control: Control | None) -> None:
        self._hub, self._control = hub, control
        self._allowance, self._allowed_at = float(AT_ONCE), time.monotonic()
        if control:
            hub.publish(tuning=control.state)

    async def tune(self, request: web.Request) -> web.Response:
        """A command that is understood gets `accepted`, with what holds now, or `refused`, with the reason."""
        if self._control is None:
            raise web.HTTPForbidden(text="This run takes no commands: start it with --tunable\n")
        if request.content_type != "application/json":  # which no other site's form can send
            raise web.HTTPUnsupportedMediaType(text="Send the command as application/json\n")
        if not self._allow():
            raise web.HTTPTooManyRequests(text=f"Too many commands: send at most {A_SECOND} a second\n")
        texts = _texts(await request.read())
        try:
            state = await asyncio.wait_for(asyncio.wrap_future(self._control.request(texts)), PATIENCE_SECONDS)
        except SdrfftError as error:
            return web.json_response({"refused": str(error)})
        except TimeoutError:
            return web.json_response({"refused": "the source has not answered: check that it is running"})
        self._hub.publish(tuning=state)
        return web.json_response({"accepted": state})

    def _allow(self) -> bool:
        now = time.monotonic()
        self._allowance, self._allowed_at = min(AT_ONCE, self._allowance + (now - self._allowed_at) * A_SECOND), now
        allowed = self._allowance >= 1
        self._allowance -= allowed
        return allowed


def _texts(body: bytes) -> dict[str, str]:
    try:
        command: Any = json.loads(body)
    except (ValueError, RecursionError):
        command = None
    if not (
        command and isinstance(command, dict) and all(type(each) in (str, int, float) for each in command.values())
    ):
        raise web.HTTPBadRequest(text='Send one JSON object, like {"center_freq": "433.92M", "gain": 20}\n')
    return {name: str(value).strip() for name, value in command.items()}
