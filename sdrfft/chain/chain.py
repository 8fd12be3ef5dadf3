"""Samples and breaks through the stages and the transform, with the source's clock and the account of its samples."""

from typing import Any

from .._errors import UsageError
from ..kernels.base import Levels
from ..nodes.scheduler import Scheduler
from ..settings import TABLE
from ..settings.kinds import NUMBER
from ..spectrum.events import Event, Span
from ..spectrum.framer import Framer
from ..spectrum.integrator import Integrator
from ..spectrum.ledger import LARGEST_COUNT, Clock, Ledger
from ..spectrum.samples import as_samples
from ..spectrum.spectra import Spectra
from ..transform.sizes import is_whole
from .meter import meter_stages
from .stages import Stages

_MOST_LEVELS = 1 << 21  # that one chunk should make
_LEAST_BINS = 256  # a spectrum's header takes as much memory, on its way to the sinks, as this many levels


class Chain:
    """`SpectrumBlock` says what each method does.

    `nodes` cut and compute the frames, where not this machine's do. They run the stages on samples too.
    """

    def __init__(self, stages: Stages, nodes: tuple[Framer, Scheduler] | None = None, metered: bool = True) -> None:
        self.stages, self.counts = stages, Ledger()
        self._clock = Clock(stages.source.sample_rate, 0, stages.settings.start_time or 0.0)
        self._segment_start = 0  # a segment is the stretch since the last gap, retune or flush
        self._closed = False
        self._events: list[Event] = []  # of stages that have been replaced
        self._cut_short = False  # an exception left a hole in the segment, which only a flush can end
        self._pre = [] if nodes else stages.pre
        self._meter = _meter_for(stages) if metered else None
        self._metered: list[dict[str, float]] = []  # the bands of the spectra that are yet to come out
        self.integrator = Integrator(stages.framing, self.counts, nodes)
        self.integrator.tune(stages.transformed)

    @property
    def chunk_limit(self) -> int:
        """The most samples to push at once, for the spectra that they make to take little memory."""
        stream = self.stages.transformed
        spectra = max(1, _MOST_LEVELS // max(stream.size, _LEAST_BINS))
        return spectra * (stream.average or LARGEST_COUNT) * stream.hop * stream.decimation

    def push(self, chunk: Any) -> Spectra:
        self._check_open()
        if self._cut_short:
            raise UsageError("an exception cut an earlier push or flush short: call flush() before pushing more")
        samples = as_samples(chunk, self.stages.source.real, self.stages.source.bits)
        try:
            self.counts.samples += len(samples)
            self.counts.samples_skipped += len(samples) * self.stages.transformed.idle
            if self._meter:
                self._keep_bands(self._meter.push(chunk))
            for stage in self._pre:
                samples = stage.process(samples)
            self.integrator.push(samples)
        except BaseException:
            self._abandon()
            raise
        return self._emit()

    def push_power(self, piece: Levels, frames: int) -> Spectra:
        """In place of samples: frames that the source has transformed itself, all of one spectrum.

        `piece` is one row of plain power, as a kernel gives it for `stages.framing.job`.
        """
        self._check_open()
        job = self.stages.framing.job
        count = frames * job.hop if self.counts.position > self._segment_start else job.span(frames)
        self.counts.samples += count
        self.counts.samples_used += count
        self.integrator.push_power(piece, frames)
        return self._emit()

    def wait(self) -> Spectra:
        self._check_open()
        self.integrator.collect(wait=True)
        return self._emit()

    def flush(self, last: bool = False) -> Spectra:
        self._check_open()
        try:
            for before in self.stages.pre:
                before.flush(last)
            if self._meter:
                self._keep_bands(self._meter.flush())
            self.integrator.flush()
            spectra = self._emit()
            self._metered.clear()
            for after in self.stages.post:
                after.flush(last)
            self._segment_start, self._cut_short = self.counts.position, False
        except BaseException:
            self._abandon()
            raise
        return spectra

    def retune(
        self, center_freq: float | None, sample_rate: float | None, time: float | None, afresh: bool = False
    ) -> Spectra:
        """`afresh` says that the radio has changed, even where its centre and rate have not."""
        center_freq, sample_rate = TABLE["center_freq"].check(center_freq), TABLE["sample_rate"].check(sample_rate)
        time = None if time is None else NUMBER.check("the time", time)
        spectra = self.flush(last=afresh)
        self.stages.tune(center_freq, sample_rate)
        if self._meter:
            self._meter.retune(center_freq, sample_rate, None)
        self.integrator.tune(self.stages.transformed)
        self._clock = self._clock.reset(self.counts.position, self.stages.source.sample_rate, time)
        return spectra

    def prepare(self, stages: Stages) -> Integrator:
        """Start the nodes for a `switch`. If that fails, the chain is as it was."""
        integrator = Integrator(stages.framing, self.counts)
        integrator.tune(stages.transformed)
        return integrator

    def switch(self, stages: Stages, integrator: Integrator) -> Spectra:
        """Flush, and go on with other stages for the same source. The clock, the counts and the sequence run on."""
        spectra = self.flush(last=True)
        self._events = self.take_events()
        integrator.take_over(self.integrator)
        self.stages, self._pre, self.integrator = stages, stages.pre, integrator
        self._meter = _meter_for(stages)
        return spectra

    def gap(self, missed: int) -> Spectra:
        return self._break(missed, samples_missed=missed, gaps=1)

    def drop(self, count: int) -> Spectra:
        return self._break(count, samples=count, samples_dropped=count)

    def skip(self, count: int) -> Spectra:
        return self._break(count, samples=count, samples_skipped=count)

    def take_events(self) -> list[Event]:
        """What the stages have found since the last call."""
        events, self._events = self._events, []
        for stage in self.stages.post:
            events += stage.events
            stage.events.clear()
        return events

    def open_spans(self) -> list[Span]:
        """The samples covered so far by what they will yet report."""
        return [span for stage in self.stages.post for span in stage.open_spans()]

    def time_at(self, sample: int) -> float:
        """Of a sample since the last retune."""
        return float(self._clock.time_at(sample))

    @property
    def stats(self) -> dict[str, Any]:
        tail = self.counts.samples_tail + self.counts.pending
        return {**vars(self.counts), "samples_tail": tail, **self.integrator.stats()}

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self.integrator.scheduler.close()

    def _check_open(self) -> None:
        if self._closed:
            raise UsageError("this SpectrumBlock is closed: make a new one")
        self.integrator.check_whole()

    def _abandon(self) -> None:
        self._cut_short = True
        self.integrator.abandon()

    def _break(self, count: int, **more: int) -> Spectra:
        if not is_whole(count) or count < 0:
            raise UsageError(f"a count of samples must be a whole number, 0 or more, not {count!r}")
        if self.counts.position + int(count) > LARGEST_COUNT:
            raise UsageError(f"a break of {count} samples takes the stream past sample 2^62: check the source's index")
        spectra = self.flush()
        for name, value in more.items():
            setattr(self.counts, name, getattr(self.counts, name) + int(value))
        self._segment_start = self.counts.position
        return spectra

    def _keep_bands(self, metered: Spectra) -> None:
        self._metered.extend(() if metered.bands is None else metered.bands)

    def _emit(self) -> Spectra:
        spectra = self.stages.after(self.integrator.take(self._clock, self._segment_start))
        if self._meter and spectra.bands is not None:
            spectra.bands[:] = self._metered[: len(spectra)]
            del self._metered[: len(spectra)]
        return spectra


def _meter_for(stages: Stages) -> Chain | None:
    """It waits for no node, so it is never behind the chain that it serves."""
    meter = meter_stages(stages)
    return Chain(meter, metered=False) if meter else None
