"""The detector's inner loop, as a model: it follows signals from one spectrum to the next. `c/tracker` is its twin.

A *segment* is a stretch of bins that stands above the floor in one spectrum. A *track* is a signal so far: segments of
successive spectra that belong together. docs/watching.md says what comes of it. Bins run from `low` to below `high`.
"""

from collections.abc import Callable
from dataclasses import astuple, make_dataclass, replace
from typing import Any

import numpy as np

# fmt: off
TRACK = np.dtype([
    ("first", "i8"), ("last", "i8"),  # the first and the last spectrum that showed it
    ("first_sample", "i8"), ("end_sample", "i8"), ("time", "f8"),
    ("low", "i8"), ("high", "i8"),  # all the bins that it has covered
    ("reach_low", "i8"), ("reach_high", "i8"),  # those that it has covered of late
    ("lit_low", "i8"), ("lit_high", "i8"),  # and in the last spectrum that showed it
    ("widest", "i8"),  # the most that it has covered in one spectrum
    ("peak_bin", "i8"), ("peak_db", "f8"), ("snr_db", "f8"),
    ("level_db", "f8"),  # its peak in the last spectrum that showed it
])
STATE = np.dtype([
    ("index", "i8"),  # of the next spectrum
    ("born", "i8"),  # the spectrum that the floor was first taken from
    ("hang", "i8"),  # how many spectra a track may miss
    ("span", "i8"),  # the samples in a spectrum
    ("open", "i8"), ("done", "i8"),  # how many tracks there are of each kind
    ("fallen", "i8"),  # spectra in a row that lay far below the floor
    ("blind", "i8"),  # spectra in a row in which signals hid most of the floor
    ("lift_db", "f8"),  # what the whole floor has risen by
    ("bias_db", "f8"),  # how far the mean of noise in dB lies below its mean power
    ("open_db", "f8"), ("hold_db", "f8"),  # above the floor: what starts a track, and what keeps one going
])
# fmt: on
GAP = 3  # bins below the threshold that do not split a segment
SETTLED = 8  # spectra, after which a track is known well enough to tell another signal from it
JUMP_DB = 10.0  # a rise over a settled track's peak that is another signal's
SPUR_DB = 25.0  # how much weaker than a signal its splatter, images and harmonics are taken to be
SILENT_DB = -190.0  # a spectrum with no bin above this is of zeros, and says nothing about the floor
FALLEN = 2  # spectra, since one alone may be mostly of zeros
STEP_DB, STEPS = 16.0, 64  # levels are learnt within this of the floor, in this many steps to a dB
LIFT_WEIGHT = 1 / 16

Track: Any = make_dataclass("Track", TRACK.names or (), eq=False)
State: Any = make_dataclass("State", STATE.names or ())


def room_for(bins: int) -> int:
    """The most tracks that one spectrum can start."""
    return bins // (GAP + 2) + 1


def choose_follow(kernel: str) -> Callable[..., int]:
    if kernel == "numpy":
        return follow
    from . import _native

    return _native.follow


def follow(
    state: np.ndarray,
    floor_db: np.ndarray,
    learnt: np.ndarray,
    tracks: np.ndarray,
    done: np.ndarray,
    power_db: np.ndarray,
    first_sample: np.ndarray,
    time: np.ndarray,
) -> int:
    """Take spectra, and return how many: it stops where room runs out, or the floor has fallen. None ends all tracks.

    `learnt` has two rows, to which each bin with no signal adds its steps above the floor, and 1.
    A bin whose floor is NaN is left out.
    """
    tracker = _Tracker(State(*state.item()), tracks, done, floor_db, learnt)
    now, taken = tracker.state, 0
    if not len(power_db):
        tracker.expire(now.index)
    while taken < len(power_db) and now.fallen < FALLEN:
        if len(tracker.open) + len(tracker.done) + room_for(len(floor_db)) > len(tracks):
            break
        tracker.take(power_db[taken], int(first_sample[taken]), float(time[taken]))
        taken += 1
    now.open, now.done = len(tracker.open), len(tracker.done)
    tracks[: now.open], done[: now.done] = [*map(astuple, tracker.open)], [*map(astuple, tracker.done)]
    state[0] = astuple(now)
    return taken


class _Tracker:
    def __init__(self, state: Any, tracks: np.ndarray, done: np.ndarray, floor_db: np.ndarray, learnt: np.ndarray):
        self.state, self._floor, self._learnt = state, floor_db, learnt
        self.open = [Track(*row) for row in tracks[: state.open].tolist()]
        self.done = [Track(*row) for row in done[: state.done].tolist()]

    def take(self, power: np.ndarray, first_sample: int, time: float) -> None:
        state = self.state
        if (power > SILENT_DB).any():
            excess = power - self._floor - np.float32(state.lift_db)
            free = ~np.isnan(excess)
            lit = np.flatnonzero(excess > np.float32(state.hold_db))
            for bins in np.split(lit, np.flatnonzero(np.diff(lit) > GAP + 1) + 1) if len(lit) else ():
                low, high = int(bins[0]), int(bins[-1]) + 1
                free[low:high] &= not self._link(low, high, power, excess, first_sample, time)
            self._gather()
            self._learn(excess, free)
        state.index += 1
        self.expire(state.index - 1 - state.hang)

    def _link(self, low: int, high: int, power: np.ndarray, excess: np.ndarray, first_sample: int, time: float) -> bool:
        """Give a segment to the track that it fits best, or to a new one. False where it is too weak for that."""
        state, end_sample = self.state, first_sample + self.state.span
        near = [track for track in self.open if _touches(low, high, track)]
        own = np.where(excess[low:high] > np.float32(state.hold_db), power[low:high], -np.inf)
        top, fitting, hidden = float(own.max()), [], False
        for track in near:
            settled = state.index - track.first >= (1 if track.first <= state.born else max(SETTLED, state.hang))
            if not settled or (high - low <= 3 * track.widest + 2 * GAP and top <= track.peak_db + JUMP_DB):
                fitting.append(track)
            elif _covers(low, high, track) and track.last == state.index - 1:  # it goes on beneath another signal
                track.last, track.end_sample, hidden = state.index, end_sample, True
                if float(power[track.peak_bin]) <= track.peak_db + JUMP_DB / 2:
                    shared = own[max(track.reach_low - low, 0) : track.reach_high - low]
                    shared[shared <= np.float32(track.peak_db + JUMP_DB)] = -np.inf
        if own.max() == -np.inf:
            return hidden
        peak_bin = low + int(own.argmax())
        level, snr = float(power[peak_bin]), float(excess[peak_bin])
        own_low, own_last = (low + np.flatnonzero(own > -np.inf)[[0, -1]]).tolist()
        segment = Track(
            *(state.index, state.index, first_sample, end_sample, time),
            *(own_low, own_last + 1, low, high, low, high, high - low, peak_bin, level, snr, level),
        )
        strong = bool((excess[low:high][own > -np.inf] > np.float32(state.open_db)).any())
        if not fitting:
            if strong:
                self.open.append(segment)
            return strong or hidden
        owner = min(fitting, key=lambda track: _mismatch(track, segment))
        if level < owner.peak_db - (SPUR_DB if strong else JUMP_DB) and 6 * (high - low) < _width(owner):
            # A faint line must not keep a wide signal's event going: it may be a spur that was there before.
            owner.reach_low, owner.reach_high = min(owner.reach_low, low), max(owner.reach_high, high)
            return True
        if owner.last < state.index:  # its reach closes in on what it last covered
            owner.reach_low += _share(owner.lit_low - owner.reach_low, state.hang)
            owner.reach_high -= _share(owner.reach_high - owner.lit_high, state.hang)
            owner.lit_low, owner.lit_high, owner.level_db = low, high, level
        _merge(owner, segment)
        for track in fitting:
            if track is not owner and _covers(low, high, track) and track.peak_db <= owner.peak_db + JUMP_DB:
                _merge(owner, track)
                self.open.remove(track)
        return True

    def _gather(self) -> None:
        """Join young tracks that began together and lie close: they are lines or lobes of one signal."""
        state, joined = self.state, True
        share = 2 if state.bias_db > 1 else 8  # a frame or two break a signal into pieces that lie further apart
        while joined:
            joined = False
            young = [track for track in self.open if track.first > max(state.born, state.index - SETTLED)]
            for track in young:
                for other in young if track in self.open else ():
                    if other is track or other not in self.open or abs(other.first - track.first) > 1:
                        continue
                    if _gap(track, other) <= max(SETTLED, max(_width(track), _width(other)) // share):
                        _merge(track, other)
                        self.open.remove(other)
                        joined = True

    def _learn(self, excess: np.ndarray, free: np.ndarray) -> None:
        state, bins = self.state, int(np.count_nonzero(~np.isnan(excess)))
        below = np.count_nonzero(excess < np.float32(-state.open_db))
        # A radio's automatic gain lowers the noise for as long as a new signal lasts.
        quiet = not any(track.last == state.index and track.first > state.born for track in self.open)
        fell = below > max(bins // 4, SETTLED)
        state.fallen = state.fallen + 1 if fell and quiet else 0
        if fell:
            return
        levels = (excess + np.float32(state.bias_db)).clip(-STEP_DB, STEP_DB)
        steps = (np.where(free, levels, 0) * STEPS).astype(np.int32)
        self._learnt[0] += steps
        self._learnt[1] += free
        count = np.count_nonzero(free)
        state.blind = 0 if 2 * count > bins else state.blind + 1
        if not state.blind:
            state.lift_db += int(steps.sum()) / (count * STEPS) * LIFT_WEIGHT

    def expire(self, before: int) -> None:
        """End the tracks that no spectrum has shown since `before`. One that is part of another goes into that."""
        while track := next((track for track in self.open if track.last < before), None):
            self.open.remove(track)
            while part := next((p for p in self.open if p.last <= track.last + 1 and self._is_part(p, track)), None):
                self.open.remove(part)
                self._absorb(track, part)
            if whole := next((whole for whole in self.open if self._is_part(track, whole)), None):
                self._absorb(whole, track)
            else:
                self.done.append(track)

    def _absorb(self, whole: Any, part: Any) -> None:
        """A part never moves the reach, and one that lies far off does not widen the event."""
        edges = part if self._is_near(part, whole) else whole
        same = {
            name: getattr(whole, name)
            for name in ("reach_low", "reach_high", "lit_low", "lit_high", "widest", "level_db")
        }
        _merge(whole, replace(part, low=edges.low, high=edges.high, **same))

    def _is_near(self, one: Any, other: Any) -> bool:
        """By all the bins that they have covered."""
        gap = max(one.low, other.low) - min(one.high, other.high)
        return bool(gap <= max(one.high - one.low, other.high - other.low, SETTLED, len(self._floor) // 64))

    def _is_part(self, part: Any, whole: Any) -> bool:
        weaker = whole.peak_db - part.peak_db
        if weaker < 0 or part.first < whole.first - 1 or part.last > whole.last + 1:
            return False
        same_start = part.first <= whole.first + 1
        same_end = part.last >= whole.last - 1
        seen_start, seen_end = whole.first > self.state.born, whole.last < self.state.index - 1
        if same_start and same_end and (seen_start or seen_end) and (weaker >= SPUR_DB or self._is_near(part, whole)):
            return True  # the other tone of FSK, an image or a harmonic
        if (
            weaker >= SPUR_DB
            and ((same_start and seen_start) or (same_end and seen_end))
            and self._is_near(part, whole)
        ):
            return True  # the click of keying
        if part.low >= whole.reach_low and part.high <= whole.reach_high:
            return True
        beside = max((4 if weaker >= SPUR_DB else 8) * _gap(part, whole), _width(part)) <= _width(whole)
        if weaker >= JUMP_DB and beside:
            return True  # splatter
        off_centre = abs(part.low + part.high - 1 - 2 * whole.peak_bin)
        return bool(4 * off_centre <= part.high - part.low < len(self._floor) // 2)  # a carrier's sidebands


def _touches(low: int, high: int, track: Any) -> bool:
    return bool(max(low, track.reach_low) - min(high, track.reach_high) < GAP + _width(track) // 16)


def _covers(low: int, high: int, track: Any) -> bool:
    return bool(2 * (min(high, track.reach_high) - max(low, track.reach_low)) >= _width(track))


def _mismatch(track: Any, segment: Any) -> float:
    """0 for the same bins and level. Having no bin in common counts as much as 20 dB."""
    shared = min(track.reach_high, segment.high) - max(track.reach_low, segment.low)
    both = max(track.reach_high, segment.high) - min(track.reach_low, segment.low)
    return float(20 * (both - shared) / both + abs(track.level_db - segment.level_db))


def _share(bins: int, hang: int) -> int:
    return -(-bins // max(hang, 4))


def _width(track: Any) -> int:
    return int(track.reach_high - track.reach_low)


def _gap(one: Any, other: Any) -> int:
    return int(max(one.reach_low, other.reach_low) - min(one.reach_high, other.reach_high))


def _merge(track: Any, other: Any) -> None:
    if other.first < track.first:
        track.first, track.first_sample, track.time = other.first, other.first_sample, other.time
    if other.last > track.last:
        track.last, track.end_sample = other.last, other.end_sample
    if other.peak_db > track.peak_db:
        track.peak_bin, track.peak_db, track.snr_db = other.peak_bin, other.peak_db, other.snr_db
    track.low, track.high = min(track.low, other.low), max(track.high, other.high)
    track.reach_low, track.reach_high = min(track.reach_low, other.reach_low), max(track.reach_high, other.reach_high)
    track.lit_low, track.lit_high = min(track.lit_low, other.lit_low), max(track.lit_high, other.lit_high)
    track.widest = max(track.widest, other.widest, track.lit_high - track.lit_low)
    track.level_db = max(track.level_db, other.level_db)
