"""The server, through real sockets and no browser."""

import asyncio
import json
import socket
import struct
from http.client import HTTPConnection
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest
import zmq

import sdrfft
from sdrfft import viewer
from sdrfft._errors import SdrfftWarning
from sdrfft.feed import wire
from sdrfft.feed.curve import make_keys
from sdrfft.viewer.access import Access
from sdrfft.viewer.hub import TAB_BYTES
from tests.sinks.helpers import free_endpoint
from tests.support import cli
from tests.viewer.driver import tone

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def url():
    with viewer.start(free_endpoint(), port=0, allow_hosts=["Radio.example"], connect_timeout=0) as page:
        yield page.url


def get(url, path="/", **headers):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=30)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


async def ask(tab):
    """The status, and each row's levels in decibels."""
    await tab.send_str("rows")
    data = await tab.receive_bytes(timeout=30)
    (length,) = struct.unpack_from("<I", data)
    message = json.loads(data[4 : 4 + length])
    levels = np.frombuffer(data, "<i2", offset=4 + length) / 100
    return message["status"], np.split(levels, len(message["rows"])) if message["rows"] else []


def watch(url, until):
    """All the rows that a tab gets before the state is `until`."""

    async def session():
        async with asyncio.timeout(30), aiohttp.ClientSession() as client, client.ws_connect(f"{url}feed") as tab:
            seen = []
            while True:
                status, rows = await ask(tab)
                seen += rows
                if status["state"] == until:
                    return seen

    return asyncio.run(session())


def test_it_listens_on_loopback_unless_told(url):
    assert urlsplit(url).hostname == "127.0.0.1"


@pytest.mark.parametrize("host", ["localhost:9000", "127.0.0.1", "[::1]:80", "radio.example:443", "LOCALHOST."])
def test_its_own_names_pass_at_any_port(url, host):
    assert get(url, Host=host) == 200
    assert get(url, "/feed", Host=host, Origin=f"http://{host}", **UPGRADE) == 101


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "a@localhost", "192.0.2.1", ""])
def test_a_foreign_host_is_refused(url, host):
    assert get(url, Host=host) == 403
    assert get(url, "/feed", Host=host, Origin=f"http://{host}", **UPGRADE) == 403


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1", ""])
def test_a_foreign_origin_is_refused(url, origin):
    assert get(url, Origin=origin) == 403
    assert get(url, "/feed", Origin=origin, **UPGRADE) == 403


def test_open_to_the_network_it_takes_addresses_and_its_own_name_only():
    access = Access("0.0.0.0", loopback=False, allow_hosts=[])
    assert access.host_allowed("192.0.2.1:8555")
    assert access.host_allowed(f"{socket.gethostname()}:8555")
    assert not access.host_allowed("other.example:8555")


@pytest.mark.parametrize("path", ["/server.py", "/../server.py", "/%2e%2e/server.py", "/page/main.js", "/main.js/.."])
def test_it_serves_only_the_page(url, path):
    assert get(url, "/main.js") == 200
    assert get(url, path) == 404


def test_a_stalled_tab_holds_nobody_back_and_misses_no_burst():
    size, count = 16384, 100
    samples = tone(size * count, 0, -200)
    samples[5 * size : 6 * size] = tone(size, 1 / 4, -10)
    spectra = sdrfft.SpectrumBlock(size, average=1, sample_rate=1e5).push(samples)

    async def session(publisher, url):
        async with aiohttp.ClientSession() as client:
            stalled, brisk = [await client.ws_connect(f"{url}feed") for _ in range(2)]
            await ask(stalled)
            await ask(brisk)
            for spectrum in spectra:
                publisher.write(spectrum)
                rows = []
                while not rows:
                    _, rows = await ask(brisk)
                assert np.abs(rows - spectrum.power_db).max() < 0.0051
            return (await ask(stalled))[1]

    with (
        sdrfft.Publisher("tcp://127.0.0.1:*", wait_for=1) as publisher,
        viewer.start(publisher.endpoint, port=0) as page,
    ):
        rows = asyncio.run(session(publisher, page.url))
    assert len(rows) * size * 2 <= TAB_BYTES < count * size * 2
    assert np.abs(np.max(rows, axis=0) - spectra.power_db.max(axis=0)).max() < 0.0051
    assert np.abs(rows[-1] - spectra.power_db[-1]).max() < 0.0051


def test_a_bad_message_is_left_out():
    ((header, payload),) = wire.encode_spectra(sdrfft.SpectrumBlock(average=1).push(tone(1024, 0, -20)), "a")
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        port = publisher.bind_to_random_port("tcp://127.0.0.1")
        with viewer.start(f"tcp://127.0.0.1:{port}", port=0) as page, pytest.warns(SdrfftWarning, match="JSON"):
            publisher.recv()
            for parts in ([b"spectrum", b"{", b""], [b"spectrum", header, payload], [b"end", b"{}", b""]):
                publisher.send_multipart(parts)
            assert len(watch(page.url, until="ended")) == 1


def test_a_feed_with_curve_needs_the_keys(tmp_path, processes):
    (feed_key, feed_secret), (own_key, own_secret) = make_keys(tmp_path / "feed"), make_keys(tmp_path / "own")
    with sdrfft.Publisher("tcp://127.0.0.1:*", wait_for=1, key=feed_secret, allow=own_key) as publisher:
        view = ["view", publisher.endpoint, "--port", 0]
        assert watch(processes.serve(*view)[1], until="refused") == []
        _, url = processes.serve(*view, "--key", own_secret, "--server-key", feed_key)
        publisher.write(sdrfft.SpectrumBlock(average=1).push(tone(1024, 0, -20)))
        assert watch(url, until="live")[0].max() == pytest.approx(-20, abs=0.1)


def test_a_busy_default_port_gives_way_to_a_free_one(url, monkeypatch):
    monkeypatch.setattr(viewer, "DEFAULT_PORT", urlsplit(url).port)
    with viewer.start(free_endpoint(), connect_timeout=0) as page:
        assert page.url != url
        assert get(page.url) == 200


def test_bad_flags_get_one_line(url):
    endpoint = free_endpoint()
    for args, status, words in [
        ([endpoint, "--port", urlsplit(url).port], 1, "is in use"),
        ([endpoint, "--port", 70000], 2, "not a port"),
        ([endpoint, "--port", 0, "--host", ""], 2, "--host"),
        ([endpoint, "--port", 0, "--key", "mine.key_secret"], 2, "two keys"),
        (["recording.cu8"], 2, "not an endpoint"),
        ([endpoint, "--size", 64], 2, "cannot change a feed"),
    ]:
        result = cli("view", *args)
        assert (result.returncode, result.stderr.count("\n")) == (status, 1), result.stderr
        assert words in result.stderr


@pytest.mark.parametrize(("module", "extra"), [("aiohttp", "view"), ("matplotlib", "plot")])
def test_a_missing_extra_is_named(tmp_path, module, extra):
    (tmp_path / f"{module}.py").write_text("raise ImportError('not installed')")
    args = ["--view"] if extra == "view" else ["--out", tmp_path / "x.png"]
    result = cli("run", "-", "--format", "cu8", "--workers", 0, *args, input="", cwd=tmp_path)
    assert result.returncode == 1
    assert result.stderr.endswith(f" -m pip install 'sdrfft[{extra}]'\n")
    assert "Traceback" not in result.stderr
