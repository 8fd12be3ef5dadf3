"""Samples out of a stream of bytes whose pieces may end anywhere."""

from collections.abc import Callable

import numpy as np

from .samples import SampleFormat


class ByteStream:
    """Reads into one aligned buffer, and carries the start of an unfinished sample over to the next read."""

    def __init__(self, format: SampleFormat, capacity: int = 1 << 20) -> None:
        self._format = format
        self._buffer = np.empty(capacity, np.uint8).data
        self.unfinished = b""

    def read(self, read_into: Callable[[memoryview], int]) -> np.ndarray | None:
        """The whole samples after one call of `read_into`, valid until the next. None at the end of the stream."""
        kept = len(self.unfinished)
        self._buffer[:kept] = self.unfinished
        count = read_into(self._buffer[kept:])
        if not count:
            return None
        total = kept + count
        whole = total - total % self._format.item_size
        self.unfinished = bytes(self._buffer[whole:total])
        return self._format.decode(self._buffer[:whole])
