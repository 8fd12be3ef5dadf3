"""From what `--cluster` names to a Dask client."""

import asyncio
import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ssl import SSLError
from typing import Any

from .._errors import SdrfftError, UsageError, import_extra

_CONNECT_SECONDS = 4
_DEFAULT_PORT = 8786
_ADDRESS = re.compile(r"(?:(tcp|tls)://)?([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?/?", re.IGNORECASE)


@contextmanager
def connect(address: str, workers: int) -> Iterator[Any]:
    """A client of the scheduler at `address`, or of a new cluster of `workers` processes if that is "local"."""
    address = address if address == "local" else _complete(address)
    distributed = import_extra("distributed", "cluster", "--cluster")
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()  # Dask logs tracebacks. What matters is raised too, and told in one line.
        if address == "local":
            from .local import local_client

            yield stack.enter_context(local_client(workers))
        else:
            client = _reach(distributed, address)
            stack.callback(client.close, timeout=_CONNECT_SECONDS)
            yield client


def _complete(address: str) -> str:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < (port := int(match[3] or _DEFAULT_PORT)) < 1 << 16:
        raise UsageError(f"--cluster {address[:80]!r} is no address: write tcp://HOST:8786, tls://HOST:8786 or local")
    return f"{(match[1] or 'tcp').lower()}://{match[2]}:{port}"


def _reach(distributed: Any, address: str) -> Any:
    async def greet() -> None:
        """A client would wait for ever on a port that accepts and stays silent."""
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=security, timeout=_CONNECT_SECONDS - 1) as server:
            if "workers" not in await server.identity():
                raise ConnectionError

    try:
        asyncio.run(asyncio.wait_for(greet(), _CONNECT_SECONDS))
        return distributed.Client(address, timeout=2 * _CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        causes = (error, error.__cause__, error.__context__)
        if any(isinstance(cause, SSLError) or re.search("TLS|SSL|encrypt", str(cause)) for cause in causes):
            raise SdrfftError(
                f"cannot open a TLS connection to {address}: give a tls:// address, and name your certificate, its key "
                "and the cluster's authority under distributed.comm.tls in Dask's configuration"
            ) from None
        raise SdrfftError(
            f"no Dask scheduler answers at {address}: check the address, and whether it is tcp:// or tls://, "
            "start one there with  dask scheduler,  or use --cluster local"
        ) from None
