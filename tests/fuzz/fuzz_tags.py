"""GNU Radio's tag header, and the events made of a stream of such messages."""

import math

import harness
import numpy as np

from sdrfft.sources.base import Missed, Retune
from sdrfft.sources.radios.zeromq_messages import Messages
from sdrfft.sources.samples import sample_format
from tests.sources.gnuradio_messages import NIL, double, message, rx_time, symbol

BREAK = b"\xa5\x5a\xa5"  # between two messages


def check(data):
    for name in ["cs16", "cf32"]:
        format = sample_format(name)
        messages, samples = Messages("fuzz", format, None, None), 0
        for part in data.split(BREAK):
            for event in messages.events(memoryview(part)):
                if isinstance(event, np.ndarray):
                    samples += len(event)
                elif isinstance(event, Missed):
                    assert 0 < event.count < 2**63
                elif isinstance(event, Retune):
                    assert all(value is None or math.isfinite(value) for value in vars(event).values())
                    assert event.sample_rate is None or event.sample_rate > 0
        assert samples * format.item_size <= len(data)


if __name__ == "__main__":
    tuning = [(0, "rx_rate", double(2e6)), (1, "rx_freq", double(1e8)), (1, "rx_time", rx_time(1_700_000_000, 0.5))]
    others = [(4, "dict", b"\x09\x07" + symbol("a") + b"\x03\0\0\0\x01" + NIL), (5, "u8", b"\x0a\0\0\0\0\x02\x01\0ab")]
    messages = [message(0, bytes(32), tuning), message(4, bytes(16), others), message(99, bytes(8))]
    harness.fuzz(check, [*messages, BREAK.join(messages)])
