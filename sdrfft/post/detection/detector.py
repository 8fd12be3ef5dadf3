"""`Detector`: spectra in, events out."""

from collections.abc import Iterable
from typing import Any

from ..._errors import UsageError, warn
from ...settings import TABLE
from ...spectrum.events import Event, Span, span_of
from ...spectrum.spectra import Spectra, Spectrum, as_batch
from .band import Band
from .noise import independent_frames, thresholds

_LONGEST_GAP = 1.0  # seconds of lost samples that an event may span, where the hang time is shorter


class Detector:
    """Finds the signals in a stream of spectra. How the stream is cut into batches never changes the events.

        detector = sdrfft.Detector()
        for spectrum in sdrfft.subscribe():
            for event in detector.push(spectrum):
                print(event["peak_freq"], event["duration"])
        last_events = detector.flush()

    threshold_db: how far above the noise floor a signal must stand.
    hang: the seconds for which a signal may vanish and still be one event. It is at least two spectra.
    ignore: pairs of a low and a high frequency, between which nothing is looked for.
    """

    def __init__(
        self, threshold_db: float = 10.0, *, hang: float = 0.05, ignore: Iterable[tuple[float, float]] = ()
    ) -> None:
        self._threshold_db = TABLE["detect"].kind.check("the threshold", threshold_db)
        self._hang, self._ignore = TABLE["hang"].check(hang), TABLE["ignore"].check(ignore)
        self._bands: dict[tuple[Any, ...], Band] = {}  # one, or in a sweep one for each hop
        self._last: Spectra | None = None
        self._sweeping = self._warned = False
        self._held: list[Event] = []  # in a sweep, until the pass ends, to be joined with their neighbours

    def push(self, spectra: Spectra | Spectrum) -> list[Event]:
        """Take the next batch, or the next spectrum, and return the events that have ended."""
        if not isinstance(spectra, Spectra | Spectrum):
            raise UsageError(f"a Detector takes what a SpectrumBlock or a feed gives, not {type(spectra).__name__}")
        spectra = as_batch(spectra)
        if not len(spectra):
            return []
        events = self._end_what_must(spectra)
        if (band := self._bands.get(_tuning(spectra))) is None:
            band = self._bands[_tuning(spectra)] = Band(spectra, self._threshold_db, self._hang, self._ignore)
            self._check_average(spectra)
        lost = (spectra.first_sample[0] - band.end_sample) / band.samples_a_second
        if lost > max(self._hang, _LONGEST_GAP) and not self._sweeping:
            events += band.finish()
        self._last = spectra
        (self._held if self._sweeping else events).extend(band.push(spectra))
        return events

    def flush(self) -> list[Event]:
        """End the events that are still open, and return them. Spectra pushed later start a new floor."""
        self._held += [event for band in self._bands.values() for event in band.finish()]
        events = self._release()
        self._bands, self._last, self._sweeping = {}, None, False
        return events

    def open_spans(self) -> list[Span]:
        """For each signal that is not yet an event: its first sample, and the one after its last so far."""
        return [*map(span_of, self._held), *(span for band in self._bands.values() for span in band.open_spans())]

    def _end_what_must(self, spectra: Spectra) -> list[Event]:
        """A retune ends every event. The hops of a sweep are no retunes, and are known by the time that they share."""
        last = self._last
        if last is None:
            return []
        if spectra.first_sample[0] <= last.first_sample[-1] or _tuning(spectra)[1:] != _tuning(last)[1:]:
            return self.flush()
        if spectra.time[0] == last.time[-1] and spectra.center_freq > last.center_freq:
            self._sweeping = True
            return []
        if self._sweeping:
            return self._release() if spectra.time[0] != last.time[-1] else []
        return self.flush() if spectra.center_freq != last.center_freq else []

    def _release(self) -> list[Event]:
        events, self._held = self._held, []
        if not (self._sweeping and self._last):
            return events
        return _joined(events, 1.5 * self._last.sample_rate / self._last.size, self._last)

    def _check_average(self, spectra: Spectra) -> None:
        frames = independent_frames(spectra, int(spectra.frames[0]))
        needed = thresholds(self._threshold_db, frames).open_db
        if needed > self._threshold_db + 0.5 and not self._warned:
            self._warned = True
            warn(
                f"with so short an average, noise would pass for signals at {self._threshold_db:g} dB, so they must "
                f"stand {needed:.0f} dB above the floor: average more frames to find weaker ones"
            )


def _tuning(spectra: Spectra) -> tuple[Any, ...]:
    return spectra.center_freq, spectra.sample_rate, spectra.size, spectra.real, spectra.unit


def _joined(events: list[Event], touching: float, like: Spectra) -> list[Event]:
    """A signal that straddles the hops of a sweep is an event in each. Make one of them."""
    joined: list[Event] = []
    for event in sorted(events, key=lambda event: event["low_freq"]):
        below = next((each for each in joined if abs(event["low_freq"] - each["high_freq"]) <= touching), None)
        if below is None:
            joined.append(event)
            continue
        first = min(below, event, key=lambda each: each["first_sample"])
        samples = max(span_of(below)[1], span_of(event)[1]) - first["first_sample"]
        whole = {"low_freq": below["low_freq"], "high_freq": event["high_freq"], "time": first["time"]}
        whole |= {"first_sample": first["first_sample"], "samples": samples}
        whole["duration"] = samples / (like.source_rate or like.sample_rate)
        below.update(max(below, event, key=lambda each: each["peak_db"]) | whole)
    return joined
