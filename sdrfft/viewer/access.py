"""Which requests are answered. Another site's page must not read the spectrum through the user's browser."""

import ipaddress
import re
import socket
from collections.abc import Iterable

_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::[0-9]{1,5})?")


class Access:
    def __init__(self, host: str, loopback: bool, allow_hosts: Iterable[str]) -> None:
        self._loopback = loopback
        names = ["localhost", host, *allow_hosts]
        if not loopback:
            machine = socket.gethostname()
            short = machine.partition(".")[0]
            names += [machine, short, f"{short}.local"]
        self._names = {_name(name) or name for name in names}

    def host_allowed(self, header: str) -> bool:
        """Any port passes, for tunnels. So does an address, which no other site can point at us as it can a name."""
        name = _name(header)
        if name is None:
            return False
        try:
            return name in self._names or ipaddress.ip_address(name).is_loopback or not self._loopback
        except ValueError:
            return False

    @staticmethod
    def origin_allowed(origin: str | None, host: str) -> bool:
        """A browser names the page that makes a request. It must be our own."""
        return origin is None or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")


def _name(header: str) -> str | None:
    match = _HOST.fullmatch(header.lower())
    return match and (match["address"] or match["name"].rstrip("."))
