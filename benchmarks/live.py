"""Live input: the delay from a spectrum's last sample to a subscriber, and the CPU of all of sdrfft's processes.

A real `sdrfft run` gets noise at the given rate, in chunks on the clock. A spectrum's delay runs from just before the
write of the chunk that holds its last sample to its arrival at a plain pyzmq subscriber here, over loopback TCP.
The radio's own buffering is not in it. The first seconds are left out.

    python benchmarks/live.py [--seconds 20] [--chunk 16384] [-- flags for sdrfft run]
"""

import argparse
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import zmq

WARM_UP = 2.0  # seconds
TRANSPORTS = ["pipe", "rtl_tcp", "zeromq"]


def free_endpoint() -> str:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


def start(
    transport: str, flags: list[str], context: zmq.Context, stack: ExitStack
) -> tuple[subprocess.Popen, Callable]:
    """The process, and a function that sends it bytes."""

    def run(*source: str, **options: Any) -> subprocess.Popen:
        process = stack.enter_context(
            subprocess.Popen([sys.executable, "-m", "sdrfft", "run", *source, *flags], **options)
        )
        stack.callback(process.kill)
        return process

    if transport == "pipe":
        process = run("-", "--format", "cu8", "--live", stdin=subprocess.PIPE)
        return process, lambda data: (process.stdin.write(data), process.stdin.flush())
    if transport == "zeromq":
        sink = stack.enter_context(context.socket(zmq.PUSH))
        sink.linger, sink.sndtimeo = 0, 30_000
        sink.bind("tcp://127.0.0.1:*")
        process = run(sink.last_endpoint.decode())
        return process, sink.send
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(30)
    process = run(f"rtl_tcp://127.0.0.1:{server.getsockname()[1]}", "--center", "100M", "--settle", "0")
    client = stack.enter_context(server.accept()[0])
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.sendall(b"RTL0" + bytes(8))
    return process, client.sendall


def cpu_seconds(process: subprocess.Popen) -> float:
    main = psutil.Process(process.pid)
    return sum(sum(each.cpu_times()[:2]) for each in [main, *main.children(recursive=True)])


def measure(transport: str, workers: str, args: argparse.Namespace) -> None:
    noise = np.random.default_rng(1).normal(0, 0.1, (8, 2 * args.chunk))
    chunks = noise.astype("<f4") if transport == "zeromq" else np.rint(127.5 + 128 * noise).astype(np.uint8)
    period = args.chunk / args.rate
    first, total = round(WARM_UP / period), round((WARM_UP + args.seconds) / period)
    with ExitStack() as stack:
        stats_path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "stats.json"
        context, feed = stack.enter_context(zmq.Context()), free_endpoint()
        subscriber = stack.enter_context(context.socket(zmq.SUB))
        subscriber.subscribe(b"spectrum")
        subscriber.connect(feed)
        flags = ["--rate", str(args.rate), "--publish", feed, "--wait-for", "1", "--stats", stats_path, "--quiet"]
        flags += [] if workers == "default" else ["--workers", workers]
        process, send = start(transport, [*flags, *args.flags], context, stack)

        written, arrivals = [], []
        due = time.perf_counter()
        for index in range(total):
            if index == first:
                cpu, began = cpu_seconds(process), time.perf_counter()
            written.append(time.perf_counter())
            send(chunks[index % len(chunks)].data)
            due += period
            while (left := due - time.perf_counter()) > 0:
                if subscriber.poll(max(1, int(left * 1000))):
                    header = subscriber.recv_multipart()[1]
                    arrivals.append((time.perf_counter(), header))
        load = (cpu_seconds(process) - cpu) / (time.perf_counter() - began)
        time.sleep(0.5)  # for the last chunk to be read
        process.terminate()
        process.wait(30)
        stats = json.loads(stats_path.read_text())

    headers = [json.loads(header) for _, header in arrivals]
    unread = total * args.chunk - stats["samples"]  # rtl_tcp's stream begins once the server has obeyed
    last_chunks = [(unread + h["first_sample"] + h["frames"] * h["size"] - 1) // args.chunk for h in headers]
    delays = [came - written[last] for (came, _), last in zip(arrivals, last_chunks, strict=True) if last >= first]
    lost = stats["samples_dropped"] + stats["samples_missed"]
    unseen = headers[-1]["sequence"] + 1 - len(headers)
    if lost or unseen:
        sys.exit(f"{transport}: {lost} samples and {unseen} spectra were lost, so its delays would mean nothing")
    median, high = 1000 * np.percentile(delays, [50, 99])
    row = (
        f"{transport:10}{workers:>8}{len(delays):9}{median:11.2f}{high:9.2f}{1000 * max(delays):9.2f}{100 * load:9.1f}"
    )
    print(f"{row}  {stats['kernel']}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rate", type=float, default=2.4e6)
    parser.add_argument("--seconds", type=float, default=20.0, help="for each row")
    parser.add_argument("--chunk", type=int, default=16384, help="samples a write; rtl_sdr's are 131072")
    parser.add_argument("--transports", nargs="+", choices=TRANSPORTS, default=TRANSPORTS)
    parser.add_argument("--workers", nargs="+", default=["default", "0", "2"])
    parser.add_argument("flags", nargs="*", help="for sdrfft run, after --; frames must not overlap")
    args = parser.parse_args()
    print(f"{args.rate / 1e6:g} MS/s in chunks of {args.chunk}")
    print("source     workers  spectra  median ms   p99 ms   max ms  % of core")
    for transport in args.transports:
        for workers in args.workers:
            measure(transport, workers, args)


if __name__ == "__main__":
    main()
