"""The messages of a GNU Radio ZeroMQ sink, as events: samples, the retunes in their tags, the gaps in their index."""

import time
from collections.abc import Iterator

import numpy as np

from ..._errors import SdrfftError, warn
from ..._gnuradio_wire import MAGIC, Message, TagError, decode
from ..base import Event, Missed, Retune, Skipped
from ..pace import estimate_gap
from ..samples import SampleFormat
from .tags import TagFollower

_LONGEST_GAP = 1 << 48  # bytes: a longer jump is no gap, but another count


class Messages:
    """The first message of a connection shows whether the sink passes tags.

    The index counts items, and the header does not say how large one is: a sample, a vector of them, or one half of
    a sample (interleaved shorts). The step of the index from one message to the next shows which.
    """

    def __init__(self, name: str, format: SampleFormat, center_freq: float | None, sample_rate: float | None) -> None:
        self._name = name
        self._format = format
        self._follower = TagFollower(center_freq, sample_rate)
        self._item = format.item_size  # bytes
        self._item_known = False
        self._last: tuple[int, int] | None = None  # the index and the bytes of the last message
        self._heard: float | None = None
        self._warned = False
        self.reconnected()

    @property
    def stamped(self) -> bool:
        """Whether tags tell the time, and so show every loss."""
        return self._follower.time is not None

    def reconnected(self) -> None:
        self._tagged: bool | None = None
        self._unfinished = b""
        self._interrupted = True

    def events(self, data: memoryview) -> Iterator[Event]:
        if not data:
            return
        if self._tagged is None:
            self._tagged = data[: len(MAGIC)] == MAGIC
        if self._tagged:
            try:
                message = decode(data)
            except TagError as error:
                self._refuse(str(error))
                return
            if len(message.items) % (self._format.item_size if self._format.kind == "f" else self._format.width):
                self._refuse(f"its {len(message.items)} bytes are not whole {self._format.name} samples")
                return
            yield from self._tagged_events(message)
        else:
            if self._interrupted and self._heard is not None:
                yield self._estimate(len(data))
            yield from self._samples(Message(0, [], data))
        self._heard = time.monotonic()
        self._interrupted = False

    def _refuse(self, reason: str) -> None:
        problem = f"cannot read a message from {self._name}, as {reason}"
        if self._heard is None:
            raise SdrfftError(f"{problem}: check --format, or turn Pass Tags off in the sink")
        if not self._warned:
            self._warned = True
            warn(f"{problem}: the samples of such messages are counted as missed")

    def _estimate(self, arrived: int) -> Missed:
        assert self._heard is not None
        return estimate_gap(self._heard, self._follower.sample_rate, arrived // self._format.item_size)

    @property
    def _may_be_halves(self) -> bool:
        return self._format.kind != "f" and not self._format.real and not self._item_known

    def _learn_item(self, step: int, length: int) -> None:
        """`length` bytes were followed by an index `step` items on: an item is at least their ratio."""
        item, remainder = divmod(length, step)
        if not remainder and (item >= self._item or (self._may_be_halves and item == self._format.width)):
            self._item, self._item_known = item, True

    def _tagged_events(self, message: Message) -> Iterator[Event]:
        size = self._format.item_size
        if len(message.items) % size and self._may_be_halves:
            self._item, self._item_known = self._format.width, True
        last, self._last = self._last, (message.offset, len(message.items))
        gap = None
        if last and 0 < (message.offset - last[0]) * self._item < _LONGEST_GAP:
            self._learn_item(message.offset - last[0], last[1])
            if lost := (message.offset - last[0]) * self._item - last[1]:
                # Count the samples that begin in the gap, and the one that it cut short.
                end = -(-message.offset * self._item // size)
                gap = Missed(max(1, end - (last[0] * self._item + last[1]) // size)) if lost > 0 else Missed(1)
        elif self._heard is not None and not (last and last == (message.offset, 0)):
            gap = self._estimate(len(message.items))  # the flowgraph began again
        if gap:
            self._unfinished = b""
            self._follower.advance(gap.count)
            yield gap
        if not last and message.offset % 2 and self._may_be_halves:
            # Joined midway, at what may be an I or a Q: only the next message can tell.
            for event in self._samples(message):
                yield Skipped(len(event)) if isinstance(event, np.ndarray) else event
            return
        # After a gap, or on joining, the first item may be the second half of a sample.
        cut = 0 if self._unfinished else -message.offset * self._item % size
        yield from self._samples(message._replace(items=message.items[cut:]))

    def _samples(self, message: Message) -> Iterator[Event]:
        size = self._format.item_size
        data = memoryview(self._unfinished + message.items) if self._unfinished else message.items
        samples = self._format.decode(data)
        self._unfinished = bytes(data[len(samples) * size :])
        tags = [tag._replace(offset=(tag.offset - message.offset) * self._item // size) for tag in message.tags]
        if not tags and not self._interrupted:
            self._follower.advance(len(samples))
            yield samples
            return
        for event in self._follower.split(samples, tags):
            rate = self._follower.sample_rate
            if self._interrupted and isinstance(event, np.ndarray):
                self._interrupted = False
                if rate and self._follower.time is None:  # no tag has told the time, so the clock does
                    yield Retune(time=time.time() - len(samples) / rate)
            yield event
