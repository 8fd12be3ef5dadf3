"""The page as a user meets it: its pixels, its text, and the processes behind it."""

import base64
import io
import re
import time
from subprocess import PIPE, Popen

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from tests.support import SDRFFT

expect.set_options(timeout=30_000)
TRACE, HOLD, FLOOR = (0x4F, 0xD1, 0xFF), (0xFF, 0xB4, 0x54), (0x7E, 0xE7, 0x87)


def tone(count, cycles_a_sample, level_db, noise_db=-50):
    noise = np.random.default_rng(1).normal(size=(count, 2)) @ [1, 1j] * 10 ** (noise_db / 20)
    return (10 ** (level_db / 20) * np.exp(2j * np.pi * cycles_a_sample * np.arange(count)) + noise).astype("c8")


class Processes:
    def __init__(self):
        self._started = []

    def start(self, *args):
        self._started.append(Popen([*SDRFFT, *map(str, args)], stdin=PIPE, stderr=PIPE, text=True))
        return self._started[-1]

    def serve(self, *args):
        """Start a command that serves the page. Returns it, and the address that it printed."""
        process, said = self.start(*args), ""
        for line in process.stderr:
            if match := re.search(r"http://\S+/", line):
                return process, match[0]
            said += line
        raise AssertionError(f"no address in: {said}")

    def close(self):
        for process in self._started:
            process.kill()
            process.wait()
            process.stdin.close()
            process.stderr.close()


class Tab:
    def __init__(self, browser, url, **options):
        self.url, self.errors, self.requests = url, [], []
        self.server_was_away = False
        self.page = page = browser.new_context(**{"viewport": {"width": 1200, "height": 700}, **options}).new_page()
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.goto(url)

    def shows(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline

    def pixels(self):
        """The canvas (y, x, RGB), once any frame that is due has been drawn."""
        url = self.page.evaluate("""async () => {
            await new Promise(requestAnimationFrame);
            await new Promise(requestAnimationFrame);
            return document.getElementById("plot").toDataURL();
        }""")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))).convert("RGB"))

    def box(self, name):
        return self.page.evaluate(
            """async (name) => {
                const { clientWidth, clientHeight } = document.getElementById("plot");
                return (await import("./layout.js")).layout(clientWidth, clientHeight)[name];
            }""",
            name,
        )

    def part(self, name):
        box = self.box(name)
        return self.pixels()[box["y"] : box["y"] + box["height"], box["x"] : box["x"] + box["width"]]

    def point(self, name, across, down=0.5):
        """The place on the page that is at these fractions of a part of the plot."""
        box, canvas = self.box(name), self.page.locator("#plot").bounding_box()
        return canvas["x"] + box["x"] + across * box["width"], canvas["y"] + box["y"] + down * box["height"]

    def top_of(self, colour):
        """The highest point of a colour in the spectrum, in fractions of its width and its height."""
        mask = (self.part("spectrum") == colour).all(axis=2)
        y = np.flatnonzero(mask.any(axis=1))[0]
        return (np.flatnonzero(mask[y]).mean() + 0.5) / mask.shape[1], (y + 0.5) / mask.shape[0]

    def bright(self):
        """Which pixels of the waterfall are in the upper part of the colour map."""
        return self.part("waterfall")[..., 0] > 200

    def set_range(self, low, high):
        self.page.fill("#low", str(low))
        self.page.fill("#high", str(high))
        self.page.locator("#high").blur()

    def download(self, button):
        with self.page.expect_download() as download:
            self.page.click(button)
        return download.value.path()
