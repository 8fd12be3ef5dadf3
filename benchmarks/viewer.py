"""The live page's frame rate in headless Chromium, and the server's memory while a tab is stalled.

A real run plays a noisy recording in real time into `sdrfft view`. The page asks for an animation frame only when it
has something new to draw, so the frames counted are frames drawn. The lines that it got meanwhile show whether the
run kept its pace.
"""

import argparse
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

COUNT_FRAMES = """
const request = requestAnimationFrame;
window.frames_drawn = [];
window.requestAnimationFrame = (draw) => request((time) => {
    const began = performance.now();
    draw(time);
    frames_drawn.push(performance.now() - began);
});
window.bytes_received = 0;
window.WebSocket = class extends WebSocket {
    constructor(address) {
        super(address);
        this.addEventListener("message", ({ data }) => (bytes_received += data.byteLength));
    }
};
"""
MEASURE = """async ([seconds, pan]) => {
    let presses = 0;
    const press = () => document.body.dispatchEvent(
        new KeyboardEvent("keydown", { key: presses++ % 2 ? "ArrowLeft" : "ArrowRight", bubbles: true }));
    const timer = pan && setInterval(press, 16);
    const began = performance.now();
    frames_drawn.length = bytes_received = 0;
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    clearInterval(timer);
    return [frames_drawn, bytes_received, (performance.now() - began) / 1000];
}"""


@contextmanager
def command(*args: object, **options: Any) -> Iterator[subprocess.Popen]:
    with subprocess.Popen([sys.executable, "-m", "sdrfft", *map(str, args)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def record(path: Path) -> None:
    count = 1 << 22
    samples = np.random.default_rng(0).normal(scale=300, size=(count, 2))
    phase = 2 * np.pi * np.arange(count) / 16
    (samples + 3000 * np.column_stack([np.cos(phase), np.sin(phase)])).astype("<i2").tofile(path)


def report_frames(page: Page, name: str, args: argparse.Namespace, pan: bool = False) -> None:
    times, received, elapsed = page.evaluate(MEASURE, [args.seconds, pan])
    lines = received / (2 * args.size) / elapsed
    print(
        f"{name:<34}{len(times) / elapsed:6.1f} frames/s, {lines:5.1f} lines/s, median {np.median(times):.1f} ms each"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=65536)
    parser.add_argument("--rate", type=float, default=3.2e6)
    parser.add_argument("--seconds", type=float, default=10, help="for each frame rate")
    parser.add_argument("--stall", type=float, default=60, help="seconds for which a tab is stalled")
    args = parser.parse_args()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        endpoint = f"tcp://127.0.0.1:{probe.getsockname()[1]}"

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        record(path := Path(folder) / "noise.cs16")
        settings = ["--rate", args.rate, "--size", args.size, "--average", 1, "--workers", 0]
        with (
            command("view", endpoint, "--port", 0, stderr=subprocess.PIPE) as server,
            command("run", path, *settings, "--realtime", "--loop", "--publish", endpoint, stderr=subprocess.DEVNULL),
        ):
            url = re.search(r"http://\S+", server.stderr.readline())[0]
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

            def open_tab() -> Page:
                page = browser.new_page(viewport={"width": 1920, "height": 1080})
                page.add_init_script(COUNT_FRAMES)
                page.goto(url)
                page.wait_for_selector("#state[data-state=live]")
                return page

            page = open_tab()
            print(f"N = {args.size}, {args.rate / args.size:.1f} spectra/s, 1920 x 1080, Chromium {browser.version}")
            page.wait_for_timeout(15_000)  # until the waterfall is full
            report_frames(page, "whole band", args)
            page.keyboard.press("h")
            for _ in range(4):
                page.keyboard.press("+")
            report_frames(page, "zoomed 5x, with max hold", args)
            report_frames(page, "the same, panning without a break", args, pan=True)
            page.keyboard.press("0")

            stalled = open_tab()
            debugger = stalled.context.new_cdp_session(stalled)
            debugger.send("Debugger.enable")
            debugger.send("Debugger.pause")
            memory = []
            for _ in range(6):
                time.sleep(args.stall / 6)
                memory.append(psutil.Process(server.pid).memory_info().rss / 1e6)
            report_frames(page, "whole band, beside a stalled tab", args)
            print(f"server's memory, every {args.stall / 6:.0f} s of the stall:", *(f"{mb:.1f}" for mb in memory), "MB")
            print(f"spectra due meanwhile: {4 * args.rate * args.stall / 1e6:.0f} MB")
            browser.close()


if __name__ == "__main__":
    main()
