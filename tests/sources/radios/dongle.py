"""The real rtl_tcp and the real SoapyRTLSDR over the emulated dongle of `librtlsdr.c`, and a link with faults."""

import contextlib
import os
import select
import shutil
import socket
import subprocess
import time
from pathlib import Path

from tests.sources.radios.rtl_tcp_server import Listener
from tests.sources.radios.soapy_module import built
from tests.support import need


def dongle(carriers, ppm=0, lose=(0, 0)):
    """The environment of a process that is to find it plugged in."""
    return os.environ | {
        "LD_PRELOAD": str(built(Path(__file__).with_name("librtlsdr.c"), "gcc", "-O2", "-fcx-limited-range", "-lm")),
        "DONGLE_CARRIERS": " ".join(f"{hertz} {amplitude}" for hertz, amplitude in carriers.items()),
        "DONGLE_PPM": str(ppm),
        "DONGLE_LOSE": " ".join(map(str, lose)),
    }


def with_soapy(environment, folder):
    """SoapySDR then loads no other driver."""
    module = next(Path("/usr/lib").glob("*/SoapySDR/modules0.8/librtlsdrSupport.so"), None)
    need(module, "soapysdr0.8-module-rtlsdr")
    return environment | {"SOAPY_SDR_ROOT": str(folder), "SOAPY_SDR_PLUGIN_PATH": str(module)}


@contextlib.contextmanager
def rtl_tcp(environment, *flags):
    need(shutil.which("rtl_tcp"), "rtl-sdr")
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    command = ["stdbuf", "-oL", "rtl_tcp", "-a", "127.0.0.1", "-p", str(port), *flags]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert any(b"to receive samples" in line for line in server.stdout)
            time.sleep(0.02)  # it says so just before it listens
            server.port, server.url = port, f"rtl_tcp://127.0.0.1:{port}"
            yield server
        finally:
            server.kill()


class Link(Listener):
    """Forwards to a port, at up to `speed` bytes a second. It stands still for 0.3 s at each command in `pauses`.

    The commands, counted from 0, wait out the pause too.
    """

    def __init__(self, port, pauses=(), speed=1e12):
        self.paused = 0
        self._port, self._pauses, self._speed = port, pauses, speed

    def serve(self, client):
        with socket.create_connection(("127.0.0.1", self._port)) as server:
            try:
                self._forward(client, server)
            finally:
                server.shutdown(socket.SHUT_WR)

    def _forward(self, client, server):
        commands = 0
        while not self._closed:
            for end in select.select([client, server], [], [], 0.05)[0]:
                if not (data := end.recv(5 if end is client else 1 << 16)):
                    return
                if end is server:
                    client.sendall(data)
                    time.sleep(len(data) / self._speed)
                    continue
                if commands in self._pauses:
                    self.paused += 1
                    time.sleep(0.3)
                commands += 1
                server.sendall(data)
