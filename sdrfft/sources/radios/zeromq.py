"""IQ from a ZeroMQ PUB or PUSH socket, such as GNU Radio's sinks bind, with or without tags or a key.

An endpoint does not say which kind it is, so a SUB and a PULL socket both try, and the one that is let in stays.
"""

import re
import time
from collections.abc import Iterator

import zmq
from zmq.utils.monitor import recv_monitor_message

from ..._errors import UsageError, warn
from ..base import Event, Source, SourceInfo, SourceOptions
from ..excerpt import check_stream_options, excerpt
from ..live import IDLE, TICK, shed
from ..pace import Pace
from ..recording.choices import full_scale
from ..samples import sample_format
from .zeromq_messages import Messages

MAX_MESSAGE = 32 << 20  # bytes
_QUEUE = 16  # messages that ZeroMQ may hold for us
_RETRY_MS = 100
_PATIENCE = 5.0  # seconds before a silent endpoint is remarked on


def open(spec: str, options: SourceOptions) -> Source:
    check_stream_options(spec, options)
    if options.channel:
        raise UsageError(f"{spec} has one channel: leave --channel out")
    return shed(excerpt(_ZeroMq(spec, options), options))


def _malformed(endpoint: str) -> UsageError:
    return UsageError(f"{endpoint} is not an endpoint to connect to: write it like tcp://127.0.0.1:5556 or ipc://PATH")


def _endpoint(spec: str) -> str:
    scheme, _, address = spec.partition("://")
    tcp = re.fullmatch(r"([\w.:%\[\]-]+|\*):(\d{1,5})", address, re.ASCII)
    if scheme.lower() == "ipc" and address:
        return f"ipc://{address}"
    if not tcp or not 0 < int(tcp[2]) < 65536:
        raise _malformed(spec)
    # The sink binds, so its address may have been copied with a wildcard for the host.
    return f"tcp://{'127.0.0.1' if tcp[1] in ('*', '0.0.0.0') else tcp[1]}:{tcp[2]}"


class _Attempt:
    """One socket, and the news of its connection."""

    def __init__(self, context: zmq.Context, kind: int, endpoint: str) -> None:
        self.socket = context.socket(kind)
        self.socket.rcvhwm = _QUEUE
        self.socket.reconnect_ivl = _RETRY_MS
        self.socket.maxmsgsize = MAX_MESSAGE
        self.socket.ipv6 = "[" in endpoint
        self.socket.tcp_keepalive = 1
        self.socket.tcp_keepalive_idle = 10
        if kind == zmq.SUB:
            self.socket.subscribe(b"")
        self.monitor = self.socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        try:
            self.socket.connect(endpoint)
        except zmq.ZMQError:
            self.close()
            raise _malformed(endpoint) from None

    def close(self) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            self.monitor.close(linger=0)
            self.socket.close(linger=0)


class _ZeroMq:
    def __init__(self, spec: str, options: SourceOptions) -> None:
        format, bits = full_scale(sample_format(options.format or "cf32"), options.bits, spec)
        self.info = SourceInfo(
            name=spec,
            sample_rate=options.sample_rate,
            center_freq=options.center_freq,
            real=format.real,
            bits=bits,
            live=True,
        )
        self._endpoint = _endpoint(spec)
        self._messages = Messages(spec, format, options.center_freq, options.sample_rate)
        self._stopped = False
        self._context = zmq.Context()
        self._attempts: list[_Attempt] = []

    def __iter__(self) -> Iterator[Event]:
        return Pace(self.info.name, self.info.sample_rate, lambda: self._messages.stamped).follow(self._connections())

    def _connections(self) -> Iterator[Event]:
        remark = time.monotonic() + _PATIENCE
        while not self._stopped:
            self._attempts = []
            poller = zmq.Poller()
            for kind in (zmq.SUB, zmq.PULL):
                self._attempts.append(_Attempt(self._context, kind, self._endpoint))
                poller.register(self._attempts[-1].monitor, zmq.POLLIN)
            while not (admitted := self._admitted(poller)):
                if self._stopped:
                    return
                if remark and time.monotonic() > remark:
                    remark = 0.0
                    warn(f"nothing answers at {self.info.name} yet: waiting for a PUB or PUSH sink to bind there")
                yield IDLE
            remark = 0.0
            for attempt in self._attempts:
                if attempt is not admitted:
                    attempt.close()
            yield from self._receive(admitted)
            admitted.close()
            self._messages.reconnected()

    def _admitted(self, poller: zmq.Poller) -> _Attempt | None:
        ready = dict(poller.poll(round(TICK * 1000)))
        for attempt in self._attempts:
            news = attempt.monitor in ready and recv_monitor_message(attempt.monitor)["event"]
            if news == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                return attempt
        return None

    def _receive(self, attempt: _Attempt) -> Iterator[Event]:
        """The events of one connection."""
        socket = attempt.socket
        socket.rcvtimeo = _RETRY_MS // 2  # so that a disconnection is seen before ZeroMQ mends it in silence
        while not self._stopped:
            try:
                first = part = socket.recv(copy=False)
            except zmq.Again:
                if attempt.monitor.poll(0) and not socket.poll(0):
                    warn(
                        f"lost {self.info.name} (the sender ended, or sent a message over {MAX_MESSAGE >> 20} MiB): "
                        "waiting for it to come back; Ctrl-C ends the run"
                    )
                    return
                yield IDLE
                continue
            parts = 1
            while part.more:  # a key comes first
                part, parts = socket.recv(copy=False), parts + 1
            if parts == 3 and first.bytes in (b"spectrum", b"end"):
                raise UsageError(f"{self.info.name} is a feed of spectra, not of samples: use  sdrfft view  to see it")
            yield from self._messages.events(part.buffer)

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        for attempt in self._attempts:
            attempt.close()
        self._context.term()
