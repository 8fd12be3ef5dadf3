"""The stretches of a recording between its retunes and gaps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ..formats.contents import Capture

_CLOCK_SLACK = 2e-3  # seconds by which a capture's time may stray, as times are often cut to milliseconds


@dataclass(frozen=True)
class Segment:
    """Samples `start` to `stop` are continuous, at one tuning. No frame may span two segments."""

    start: int
    stop: int
    center_freq: float | None
    sample_rate: float | None
    time: float | None  # Unix seconds at `start`
    missed: int = 0  # samples lost just before `start`

    def time_at(self, index: int) -> float | None:
        if index == self.start or self.time is None:
            return self.time
        return self.time + (index - self.start) / self.sample_rate if self.sample_rate else None


def divide(whole: Segment, captures: Iterable[Capture]) -> tuple[Segment, ...]:
    """Cut the recording at each capture that changes something."""
    segments = [whole]
    for capture in captures:
        last = segments[-1]
        center = last.center_freq if capture.center_freq is None else capture.center_freq
        rate = capture.sample_rate or last.sample_rate
        missed = max(capture.missed, 0)
        due = last.time_at(capture.start + missed)
        on_time = capture.time is None or (due is not None and abs(capture.time - due) <= _CLOCK_SLACK)
        if on_time and not capture.missed and (center, rate) == (last.center_freq, last.sample_rate):
            continue
        time = due if capture.time is None else capture.time
        segments.pop()
        if capture.start > last.start:
            segments.append(replace(last, stop=capture.start))
        else:
            missed += last.missed
        segments.append(Segment(capture.start, whole.stop, center, rate, time, missed if segments else 0))
    return tuple(segments)


def advance(segments: Sequence[Segment], index: int, seconds: float) -> int:
    """The index that lies `seconds` of recorded samples after `index`. Past the end, the last rate goes on."""
    for segment in segments:
        assert segment.sample_rate
        if index < segment.stop or segment is segments[-1]:
            ahead = min(seconds * segment.sample_rate, 2.0**62)
            if ahead <= segment.stop - index or segment is segments[-1]:
                break
            seconds -= (segment.stop - index) / segment.sample_rate
            index = segment.stop
    return index + round(ahead)


def seconds(segments: Iterable[Segment]) -> float:
    """How long the samples of known rate last, gaps left out."""
    return sum((segment.stop - segment.start) / segment.sample_rate for segment in segments if segment.sample_rate)
