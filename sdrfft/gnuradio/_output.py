"""The half of the spectrum block that writes vectors to the flowgraph."""

import threading
from collections import deque

import numpy as np
import pmt
from gnuradio import gr

from .._gnuradio_wire import Value, tuning_tags
from ..spectrum.spectra import Spectra
from ._failure import DONE

WAKE = 0.2  # seconds: GNU Radio can stop a block only between two calls of `work`
_BATCHES = 4  # that may wait here before the input is held up


def _to_pmt(value: Value) -> object:
    if isinstance(value, tuple):
        return pmt.make_tuple(*map(_to_pmt, value))
    return pmt.from_uint64(value) if isinstance(value, int) else pmt.from_double(value)


class Output(gr.sync_block):
    def __init__(self, size: int) -> None:
        super().__init__("sdrfft_spectrum_output", None, [(np.float32, size)])
        self._changed = threading.Condition()
        self._waiting: deque[tuple[np.ndarray, dict[str, Value]]] = deque()
        self._connected = False  # GNU Radio never starts a block whose output goes nowhere
        self._finished = False
        self.ended = False  # the blocks downstream want no more

    def start(self) -> bool:
        self._connected, self._finished, self.ended = True, False, False
        return True

    def stop(self) -> bool:
        with self._changed:
            self.ended = True
            self._changed.notify_all()
        return True

    def wait_for_room(self) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: len(self._waiting) < _BATCHES, WAKE)

    def put(self, spectra: Spectra, tagged: bool) -> None:
        if self._connected:
            tags = tuning_tags(spectra.center_freq, spectra.sample_rate, spectra.time[0]) if tagged else {}
            with self._changed:
                self._waiting.append((spectra.power_db, tags))
                self._changed.notify_all()

    def finish(self) -> None:
        """No more spectra will be put."""
        with self._changed:
            self._finished = True
            self._changed.notify_all()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        out, count = output_items[0], 0
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._finished, WAKE)
            while self._waiting and count < len(out):
                vectors, tags = self._waiting.popleft()
                for key, value in tags.items():
                    self.add_item_tag(0, self.nitems_written(0) + count, pmt.intern(key), _to_pmt(value))
                taken = min(len(vectors), len(out) - count)
                out[count : count + taken] = vectors[:taken]
                count += taken
                if taken < len(vectors):
                    self._waiting.appendleft((vectors[taken:], {}))
            self._changed.notify_all()
            return DONE if self._finished and not count else count
