"""The transform's place in the chain: frames go out to the nodes, and their power comes back as spectra."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from .._errors import SdrfftError
from ..kernels.base import Grouping, Levels
from ..kernels.choose import Engines, choose_kernel
from ..nodes.choose import make_scheduler
from ..nodes.scheduler import Batch, Samples, Scheduler
from ..transform.job import Job
from .averager import Averager
from .emitter import Emitter
from .faults import Counts, restore, without_faults
from .framer import Framer, Place
from .framing import Framing, offset_db
from .ledger import Clock, Ledger
from .spectra import Spectra
from .stream import Stream


def grouping_of(job: Job, stream: Stream, place: Place) -> Grouping:
    """Whole spectra come back in dB, and a piece of one as plain power."""
    if place.whole and stream.average:
        return Grouping(place.frames, stream.average, offset_db(job, stream, stream.average))
    return Grouping(place.frames, place.frames, None)


class Integrator:
    """Call `tune` first. Unless a framer and a scheduler are given, it starts the nodes that the settings ask for."""

    def __init__(self, framing: Framing, counts: Ledger, nodes: tuple[Framer, Scheduler] | None = None) -> None:
        self._job = job = framing.job
        self._counts = counts
        self._engines, self._schedule = Engines(job, choose_kernel()), framing.nodes.schedule
        self._averager, self._emitter = Averager(job), Emitter(job, counts)
        self._in_flight: deque[tuple[Place, Counts]] = deque()
        self._in_doubt = False  # an exception may have put `_in_flight` out of step with the scheduler
        self._lost_results = False
        self._frames_taken = 0  # of this segment, from the nodes
        self._earlier: dict[str, Any] = {}  # what the nodes had counted that these took over from
        if nodes is None:
            scheduler = make_scheduler(self._engines, framing.nodes)
            nodes = Framer(job, scheduler.batch_frames), scheduler
        self.framer, self.scheduler = nodes

    def tune(self, stream: Stream) -> None:
        """At the start, or after a flush."""
        self._stream = stream
        self.framer.tune(stream)
        self._emitter.tune(stream)

    def push(self, samples: Samples) -> None:
        self._submit(self.framer.push(samples))

    def push_power(self, piece: Levels, frames: int) -> None:
        """The plain power of the next frames, computed elsewhere. They must all belong to one spectrum."""
        self._take(piece, Place(self._frames_taken, frames, whole=False))
        self._counts.frames += frames

    def collect(self, wait: bool) -> None:
        in_doubt, self._in_doubt = self._in_doubt, True
        for levels in self._collect_and_match() if in_doubt else self.scheduler.collect(wait):
            place, faults = self._in_flight[0]
            self._take(restore(levels, faults), place)
            self._in_flight.popleft()  # last, so that a result half taken in counts as lost
        self._in_doubt = False

    def flush(self) -> None:
        """End the segment: finish its last spectrum with the frames that there are."""
        self._submit(self.framer.flush())
        self.framer.reset()
        self._counts.samples_tail += self._counts.pending
        self.collect(wait=True)
        if self._averager.frames:
            self._finish_average()
        self._frames_taken = 0

    def abandon(self) -> None:
        """After an exception: the samples that are in no frame yet count as dropped."""
        self._in_doubt = True
        self._counts.samples_dropped += self._counts.pending
        self.framer.reset()

    def check_whole(self) -> None:
        if self._lost_results:
            raise SdrfftError("an exception, such as Ctrl-C's, cost this SpectrumBlock some results: make a new one")

    def take(self, clock: Clock, segment_start: int) -> Spectra:
        """The spectra finished since the last call."""
        return self._emitter.take(clock, segment_start, self._node_stats()["partials"])

    def stats(self) -> dict[str, Any]:
        return {"kernel": self._engines.kernel, "schedule": self._schedule, **self._node_stats()}

    def take_over(self, other: "Integrator") -> None:
        """Stop its nodes, and count on from where they got to."""
        self._earlier = other._node_stats()
        other.scheduler.close()

    def _node_stats(self) -> dict[str, Any]:
        return _added(self._earlier, self.scheduler.stats()) if self._earlier else self.scheduler.stats()

    def _submit(self, batches: Iterator[tuple[Samples, Place]]) -> None:
        stream, place = self._stream, None
        for samples, place in batches:
            if place.first_frame:
                used = place.frames * stream.hop * stream.decimation
            else:
                used = stream.delay + self._job.span(place.frames) * stream.decimation
            batch, faults = without_faults(Batch(samples, grouping_of(self._job, stream, place)), self._job)
            self.scheduler.submit(batch)
            self._counts.frames += place.frames  # no call lies between these three lines, so neither can Ctrl-C
            self._counts.samples_used += used
            self._in_flight.append((place, faults))
            self.collect(wait=False)
        if place is None and self._in_flight:
            self.collect(wait=False)

    def _take(self, levels: Levels, place: Place) -> None:
        self._frames_taken = place.first_frame + place.frames
        if place.whole:
            self._emitter.add(levels, place.first_frame, self.framer.average)
            return
        self._averager.add(levels, place.frames)
        if self._averager.frames == self.framer.average:
            self._finish_average()

    def _collect_and_match(self) -> list[Levels]:
        """A result for each place in flight. One more is of a batch whose samples were counted as dropped."""
        results = self.scheduler.collect(wait=True)
        self._lost_results = len(results) < len(self._in_flight)
        self.check_whole()
        return results[: len(self._in_flight)]

    def _finish_average(self) -> None:
        frames = self._averager.frames
        levels = self._averager.take(self._engines, offset_db(self._job, self._stream, frames))
        self._emitter.add(levels, self._frames_taken - frames, frames)


def _added(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """Counts, and dicts of counts."""
    both = one.keys() & other.keys()
    return one | other | {k: _added(one[k], other[k]) if isinstance(one[k], dict) else one[k] + other[k] for k in both}
