"""The spectrum block.

It is a sink and a source with a short queue between them. A single Python block cannot learn that its input has
ended while it may still write, and so would lose the last spectra. A sink is told, by `stop`.
"""

from collections import deque
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._errors import UsageError
from .._gnuradio_wire import Tag, Value
from ..chain.chain import Chain
from ..chain.stages import Stages
from ..feed.publisher import Publisher
from ..settings import BLOCK, Settings
from ..settings.kinds import FREQUENCY, RATE, did_you_mean
from ..sources.base import Missed, Retune
from ..sources.radios.tags import KEYS, TagFollower
from ..spectrum.spectra import Spectra
from ._failure import DONE, report
from ._output import WAKE, Output

# An item's type, and the items in a sample.
_INPUTS: dict[str, tuple[Any, int]] = {
    "complex": (np.complex64, 1),
    "short": (np.int16, 2),
    "sc16": ((np.int16, 2), 1),
}
_BUFFER = 1 << 16  # items: half of the input buffer, which is large so that Python runs seldom
_TRICKLE = 1 << 12  # items: input shorter than this says that the block has caught up


class spectrum(gr.hier_block2):
    """IQ in, and vectors of `size` float32 dB out, in ascending frequency. The output may be left unconnected.

    input_type: "complex", "short" (I and Q as alternate items) or "sc16" (a pair of shorts an item).
    publish: an endpoint for the feed. wait_for: subscribers to wait for; the block then keeps to their pace.
    Every other keyword is `sdrfft.SpectrumBlock`'s, `workers` and `boards` among them.

    It follows `rx_freq`, `rx_rate` and `rx_time` tags, and puts all three on the first spectrum of each tuning.
    A finite input gives all its spectra, the short last one too. A failure ends the flowgraph, and is kept in `error`.
    """

    def __init__(
        self, size: int = 1024, *, input_type: str = "complex", publish: str = "", wait_for: int = 0, **settings: Any
    ) -> None:
        if input_type not in _INPUTS:
            raise UsageError(f"input_type must be 'complex', 'short' or 'sc16', not {input_type!r}")
        for name in settings.keys() - BLOCK:
            raise UsageError(f"there is no setting {name!r}{did_you_mean(name, BLOCK)}")
        if settings.get("real"):
            raise UsageError("the GNU Radio block takes IQ: put a Float To Complex block before it, and leave real out")
        if wait_for and not publish:
            raise UsageError("wait_for counts the feed's subscribers: give publish an endpoint")
        self._input = _Input(input_type, Settings(size=size, **settings), publish, wait_for)
        item = np.dtype(_INPUTS[input_type][0]).itemsize
        super().__init__("sdrfft_spectrum", gr.io_signature(1, 1, item), gr.io_signature(1, 1, 4 * size))
        self.connect(self, self._input)
        self.connect(self._input.output, self)

    @property
    def stats(self) -> dict[str, Any]:
        """What `--stats` writes. Read it once the flowgraph has ended."""
        return self._input.chain.stats

    @property
    def error(self) -> Exception | None:
        return self._input.error

    def set_center_freq(self, center_freq: float) -> None:
        self._input.requests.append(Tag(0, "rx_freq", FREQUENCY.check("the centre frequency", center_freq)))

    def set_sample_rate(self, sample_rate: float) -> None:
        self._input.requests.append(Tag(0, "rx_rate", RATE.check("the sample rate", sample_rate)))


def _value(value: Any) -> Value:
    if pmt.is_tuple(value):
        return tuple(_value(pmt.tuple_ref(value, index)) for index in range(pmt.length(value)))
    if pmt.is_pair(value):
        return _value(pmt.car(value)), _value(pmt.cdr(value))
    if pmt.is_uint64(value):
        return pmt.to_uint64(value)
    return pmt.to_double(value) if pmt.is_real(value) or pmt.is_integer(value) else None


class _Input(gr.sync_block):
    def __init__(self, input_type: str, settings: Settings, publish: str, wait_for: int) -> None:
        item, self._step = _INPUTS[input_type]
        super().__init__("sdrfft_spectrum_input", [item], None)
        self.set_output_multiple(self._step)
        self.set_relative_rate(1, _BUFFER)  # GNU Radio sizes the input buffer by this
        self.requests: deque[Tag] = deque()  # from other threads
        self.error: Exception | None = None
        self._settings = settings
        self._publish = publish
        self._wait_for = wait_for
        self._resources: ExitStack | None = None
        self._open()  # now, so that a bad setting or a port in use raises where the flowgraph is built
        self.output = Output(settings.size)

    def _open(self) -> None:
        settings = self._settings
        with ExitStack() as stack:
            self.chain = stack.enter_context(closing(Chain(Stages(settings))))
            self._feed = None
            if self._publish:
                self._feed = stack.enter_context(Publisher(self._publish, wait_for=self._wait_for, size=settings.size))
            self._resources = stack.pop_all()
        self._follower = TagFollower(settings.center_freq or 0.0, settings.sample_rate)
        self._retuned = True

    def _fail(self, error: Exception) -> int:
        self.error = self.error or error
        report("sdrfft spectrum", error)
        return DONE

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        self.error = None
        if not self._resources:  # started again, as after `unlock`
            source = self.chain.stages.source
            self._settings = self._settings.replace(center_freq=source.center_freq, sample_rate=source.sample_rate)
            try:
                self._open()
            except Exception as error:
                self._fail(error)
        return True

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            if self.error or self.output.ended:
                return DONE
            if not self.output.wait_for_room() or (self._feed and not self._feed.wait(WAKE)):
                return 0
            return self._take(input_items[0])
        except Exception as error:
            return self._fail(error)

    def _take(self, items: np.ndarray) -> int:
        # No call comes while the input is empty. One sample left behind brings one, to collect what nodes still hold.
        pipelined = bool(self._settings.workers or self._settings.boards)
        caught_up = len(items) < _TRICKLE
        count = min(len(items) - self._step * (pipelined and not caught_up), self._step * self.chain.chunk_limit)
        samples = items[:count].reshape(-1, 2) if self._step == 2 else items[:count]
        first = self.nitems_read(0)
        tags = [self.requests.popleft() for _ in range(len(self.requests))]
        for tag in self.get_tags_in_window(0, 0, count):
            if pmt.is_symbol(tag.key) and (key := pmt.symbol_to_string(tag.key)) in KEYS:
                tags.append(Tag((tag.offset - first) // self._step, key, _value(tag.value)))
        for event in self._follower.split(samples, tags):
            if isinstance(event, Retune):
                self._deliver(self.chain.retune(event.center_freq, event.sample_rate, event.time))
                self._retuned = True
            elif isinstance(event, Missed):
                self._deliver(self.chain.gap(event.count))
            else:
                self._deliver(self.chain.push(event))
        if pipelined and caught_up:
            self._deliver(self.chain.wait())
        return count

    def _deliver(self, spectra: Spectra) -> None:
        if len(spectra):
            self.output.put(spectra, self._retuned)
            self._retuned = False
            if self._feed:
                self._feed.write(spectra)

    def stop(self) -> bool:
        resources, self._resources = self._resources, None
        try:
            with resources or ExitStack():
                if resources and not self.error:
                    self._deliver(self.chain.flush(last=True))
                if resources and self._feed:
                    self._feed.close({**self.chain.stats, **({"error": str(self.error)} if self.error else {})})
        except Exception as error:
            self._fail(error)
        self.output.finish()
        return True
