"""`SpectrumBlock`: chunks of samples in, averaged spectra out."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, Self

from .._errors import SdrfftError, UsageError
from ..kernels.base import Grouping, Levels
from ..kernels.choose import choose_kernel, make_engine
from ..kernels.tables import Tables
from ..nodes.choose import make_scheduler
from ..nodes.scheduler import Batch, Samples, Scheduler
from ..transform.sizes import is_whole
from .averager import Averager
from .display import Display
from .emitter import Emitter
from .framer import Framer, Place
from .ledger import LARGEST_COUNT, Counts, Tuning
from .samples import as_samples
from .settings import Settings, check_number, check_rate, check_settings, frames_in
from .spectra import Spectra


class SpectrumBlock:
    """Turns a stream of IQ samples into power spectra. Chunking, kernel and nodes never change the result.

    size: points in a frame. overlap: the fraction that consecutive frames share.
    window: "rectangular", "hann", "hamming", "blackman", "blackman-harris", "flat-top", ("kaiser", beta) or an array.
    average: frames in a spectrum, or "all". interval: seconds of samples in a spectrum, in place of `average`.
    hold: "max" or "min" takes each bin's extreme over a spectrum's frames, in place of its mean.
    smoothing: exponential averaging of successive spectra: the weight of the newest.
    precision: 16, 32, or "auto" for 32 bits only where 16 are not enough.
    real: take real samples, and give `size // 2 + 1` bins. bits: the depth of samples in the low bits of their dtype.
    density: give dBFS/Hz. offset_db: add this to every level.
    remove_dc: subtract each frame's mean. swap_iq: swap I and Q.
    radix, split, decimation: as for `Plan`.
    workers: processes to compute in, 0 for this one, or "auto" for one a core, which get the batches that pay for it.
    schedule: whether workers share "partials" or whole "frames".
    boards: serial ports of RP2040 nodes. board_verify: boards check partials that others compute.
    start_time: of the first sample, in Unix seconds.

    One thread at a time may use a block. If an exception such as Ctrl-C's cuts a `push` short, the samples that it had
    not reached count as dropped. `flush` then returns the spectra before them, and the block can go on.
    """

    def __init__(
        self,
        size: int = 1024,
        window: Any = "hann",
        overlap: float = 0.0,
        average: int | str = 16,
        precision: int | str = "auto",
        workers: int | str = 0,
        sample_rate: float | None = None,
        center_freq: float = 0.0,
        *,
        interval: float | None = None,
        real: bool = False,
        hold: str | None = None,
        smoothing: float | None = None,
        density: bool = False,
        remove_dc: bool = False,
        swap_iq: bool = False,
        bits: int | None = None,
        offset_db: float = 0.0,
        radix: int | tuple[int, ...] = 4,
        split: tuple[Any, ...] | None = None,
        decimation: str = "dit",
        schedule: str = "partials",
        boards: Sequence[str] = (),
        board_verify: bool = False,
        start_time: float | None = None,
    ) -> None:
        self._settings = settings = check_settings(locals())
        self._kernel, self._tables = choose_kernel(), Tables()
        self._engine = make_engine(settings.job, self._kernel, self._tables)
        self._display, self._averager, self._counts = Display(settings), Averager(settings.job), Counts()
        self._tuning = Tuning(settings.sample_rate or 1.0, settings.center_freq, 0, settings.start_time or 0.0)
        self._segment_start = 0
        self._in_flight: deque[Place] = deque()
        self._emitter = Emitter(settings, self._display, self._counts)
        self._closed = False
        self._cut_short = False  # an exception left a hole in the segment, which only a flush can end
        self._in_doubt = False  # an exception may have put `_in_flight` out of step with the scheduler
        self._lost_results = False
        self._scheduler = self._make_scheduler()
        self._framer = Framer(settings.job, settings.average, self._scheduler.batch_frames)

    def _make_scheduler(self) -> Scheduler:
        return make_scheduler(self._settings.job, self._settings.crew, self._kernel, self._engine, self._tables)

    def push(self, chunk: Any) -> Spectra:
        """Take integers (n, 2) or complex (n,), of any length, and return the spectra finished so far."""
        self._check_open()
        if self._cut_short:
            raise UsageError("an exception cut an earlier push or flush short: call flush() before pushing more")
        samples = as_samples(chunk, self._settings.real, self._settings.job.bits)
        try:
            self._counts.samples += len(samples)
            self._submit(self._framer.push(samples))
        except BaseException:
            self._drop_pending()
            raise
        return self._emit()

    def wait(self) -> Spectra:
        """Return the spectra that workers and boards still hold. Call it when the source has nothing just now."""
        self._check_open()
        self._collect(wait=True)
        return self._emit()

    def flush(self) -> Spectra:
        """Return all remaining spectra, the last with fewer frames. Samples pushed later start a new frame."""
        self._check_open()
        try:
            self._submit(self._framer.flush())
            self._counts.samples_tail += self._framer.unused
            self._framer.reset()
            self._collect(wait=True)
            if self._averager.frames:
                self._finish_average()
            spectra = self._emit()
            self._segment_start, self._cut_short = self._counts.position, False
        except BaseException:
            self._drop_pending()
            raise
        return spectra

    def retune(
        self, center_freq: float | None = None, sample_rate: float | None = None, time: float | None = None
    ) -> Spectra:
        """Flush, and give the samples that follow a new centre, rate or time."""
        old, position = self._tuning, self._counts.position
        new = Tuning(
            old.sample_rate if sample_rate is None else check_rate(sample_rate),
            old.center_freq if center_freq is None else check_number("the centre frequency", center_freq),
            position,
            old.time_at(position) if time is None else check_number("the time", time),
        )
        spectra = self.flush()
        self._tuning = new
        if (new.sample_rate, new.center_freq) != (old.sample_rate, old.center_freq):
            self._display.forget()
        if self._settings.interval is not None:
            self._framer.average = frames_in(self._settings.interval, new.sample_rate, self._settings.hop)
        return spectra

    def gap(self, missed: int) -> Spectra:
        """Flush, and count samples that were lost before they reached the block."""
        return self._break(missed, samples_missed=missed, gaps=1)

    def drop(self, count: int) -> Spectra:
        """Flush, and count samples that were shed under load."""
        return self._break(count, samples=count, samples_dropped=count)

    def skip(self, count: int) -> Spectra:
        """Flush, and count samples that were left out on purpose."""
        return self._break(count, samples=count, samples_skipped=count)

    @property
    def stats(self) -> dict[str, Any]:
        """What `--stats` writes. Samples that wait for the rest of their run count as tail."""
        counts = {**vars(self._counts), "samples_tail": self._counts.samples_tail + self._framer.unused}
        return {**counts, "kernel": self._kernel, "schedule": self._settings.crew.schedule, **self._scheduler.stats()}

    def close(self) -> None:
        """Stop the workers and release the boards. Call `flush` first for the last spectra."""
        if not self._closed:
            self._closed = True
            self._scheduler.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._closed:
            raise UsageError("this SpectrumBlock is closed: make a new one")
        if self._lost_results:
            raise SdrfftError("an exception, such as Ctrl-C's, cost this SpectrumBlock some results: make a new one")

    def _drop_pending(self) -> None:
        self._cut_short = self._in_doubt = True
        self._counts.samples_dropped += self._counts.pending
        self._framer.reset()

    def _break(self, count: int, **more: int) -> Spectra:
        if not is_whole(count) or count < 0:
            raise UsageError(f"a count of samples must be a whole number, 0 or more, not {count!r}")
        if self._counts.position + int(count) > LARGEST_COUNT:
            raise UsageError(f"a break of {count} samples takes the stream past sample 2^62: check the source's index")
        spectra = self.flush()
        for name, value in more.items():
            setattr(self._counts, name, getattr(self._counts, name) + int(value))
        self._segment_start = self._counts.position
        return spectra

    def _submit(self, batches: Iterator[tuple[Samples, Place]]) -> None:
        settings, average, place = self._settings, self._framer.average, None
        for samples, place in batches:
            grouping = Grouping(place.frames, place.frames, None)
            if place.whole:
                grouping = Grouping(place.frames, average, self._display.offset_db(average, self._tuning.sample_rate))
            used = place.frames * settings.hop if place.first_frame else len(samples)
            self._scheduler.submit(Batch(samples, grouping))
            self._counts.frames += place.frames  # no call lies between these three lines, so neither can Ctrl-C
            self._counts.samples_used += used
            self._in_flight.append(place)
            self._collect(wait=False)
        if place is None and self._in_flight:
            self._collect(wait=False)

    def _collect(self, wait: bool) -> None:
        in_doubt, self._in_doubt = self._in_doubt, True
        for levels in self._collect_and_match() if in_doubt else self._scheduler.collect(wait):
            place = self._in_flight[0]
            if place.whole:
                self._emitter.add(levels, place.first_frame, self._framer.average)
            else:
                self._averager.add(levels, place.first_frame, place.frames)
                if self._averager.frames == self._framer.average:
                    self._finish_average()
            self._in_flight.popleft()  # last, so that a result half taken in counts as lost
        self._in_doubt = False

    def _collect_and_match(self) -> list[Levels]:
        """A result for each place in flight. One more is of a batch whose samples were counted as dropped."""
        results = self._scheduler.collect(wait=True)
        self._lost_results = len(results) < len(self._in_flight)
        self._check_open()
        return results[: len(self._in_flight)]

    def _finish_average(self) -> None:
        frames, total = self._averager.frames, self._averager.take()
        power_db = self._engine.decibels(total.power[0], self._display.offset_db(frames, self._tuning.sample_rate))
        self._emitter.add(Levels(power_db[None], total.tally), self._averager.first_frame, frames)

    def _emit(self) -> Spectra:
        partials = self._scheduler.stats()["partials"]
        return self._emitter.take(self._tuning, self._segment_start, self._framer.average, partials)


def settings_of(block: SpectrumBlock) -> Settings:
    """For the package's own use: `Settings` is private."""
    return block._settings
