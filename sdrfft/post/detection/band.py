"""One tuning of the receiver: its floor, and the signals that are on the air in it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...kernels.choose import choose_kernel
from ...kernels.tracker import FALLEN, SILENT_DB, STATE, STEPS, TRACK, choose_follow, room_for
from ...spectrum.events import ASSUMED_RATE, VERSION, Event, Span
from ...spectrum.spectra import Spectra
from .floor import remove_signals, smoothed
from .noise import independent_frames, thresholds

_BLOCK = 128  # the floor's shape is brought up to date after this many spectra, and sooner at the start
_MEMORY = 64  # and is a mean over about this many
_SIGNAL_SHARE = 0.8  # of the threshold: what stands this high is never taken into the floor
_PATIENCE_SECONDS, _PATIENCE_SPECTRA = 300.0, 1024  # what fills the band for longer than both is the new floor


class Band:
    def __init__(self, like: Spectra, threshold_db: float, hang: float, ignore: Sequence[tuple[float, float]]) -> None:
        self._like, self._threshold_db, self._hang = like[:0], threshold_db, hang
        self._frequencies = like.frequencies
        self._ignored = np.zeros(len(self._frequencies), bool)
        margin = like.sample_rate / like.size / 2
        for low, high in ignore:
            self._ignored |= (self._frequencies >= low - margin) & (self._frequencies <= high + margin)
        if like.span:  # beyond a zoom's band lie its filter's skirts, and aliases
            self._ignored |= (self._frequencies < like.span[0] - margin) | (self._frequencies > like.span[1] + margin)
        self._rate = like.source_rate or like.sample_rate
        self.samples_a_second = ASSUMED_RATE if self._rate == 1 else self._rate
        self._follow = choose_follow(choose_kernel())
        self._state = np.zeros(1, STATE)
        self._now: Any = self._state[0]
        self._tracks, self._done = np.empty(0, TRACK), np.empty(0, TRACK)
        self._floor = self._masked_floor = np.zeros(len(self._frequencies), np.float32)
        self._learnt = np.zeros((2, len(self._floor)), np.int32)
        self._frames = self._patience = 0
        self._renew_at: float = 0  # the spectrum to take a new floor from
        self._update_at = 0
        self.end_sample = 0  # of the last spectrum

    def open_spans(self) -> list[Span]:
        tracks = self._tracks[: self._now["open"]]
        return list(zip(tracks["first_sample"].tolist(), tracks["end_sample"].tolist(), strict=True))

    def push(self, spectra: Spectra) -> list[Event]:
        power_db = np.ascontiguousarray(spectra.power_db, np.float32)
        first_sample = np.ascontiguousarray(spectra.first_sample, np.int64)
        time, frames = np.ascontiguousarray(spectra.time, np.float64), spectra.frames
        at = 0
        for end in [*(np.flatnonzero(frames[1:] != frames[:-1]) + 1).tolist(), len(frames)]:
            self._set_frames(int(frames[at]))
            while at < end:
                part = slice(at, min(end, at + self._prepare(power_db[at], first_sample[at], time[at])))
                self._make_room()
                at += self._run(power_db[part], first_sample[part], time[part])
                if self._now["fallen"] == FALLEN:
                    self._fall(power_db[at - 1], first_sample[at - 1] - self._now["span"], time[at - 1])
        self.end_sample = int(first_sample[-1] + self._now["span"])
        return self._take_events()

    def finish(self) -> list[Event]:
        """End every event. The floor stays."""
        self._run(np.empty((0, len(self._floor)), np.float32), np.empty(0, np.int64), np.empty(0))
        return self._take_events()

    def _run(self, *columns: np.ndarray) -> int:
        return self._follow(self._state, self._masked_floor, self._learnt, self._tracks, self._done, *columns)

    def _set_frames(self, frames: int) -> None:
        if frames == self._frames:
            return
        like, now = self._like, self._now
        step = like.frame_step or like.size
        self._frames, self._worth = frames, independent_frames(like, frames)
        now["span"] = (like.frame_samples or like.size) + (frames - 1) * step
        now["bias_db"], now["open_db"], now["hold_db"] = thresholds(self._threshold_db, self._worth)
        seconds = frames * step / self.samples_a_second
        if not now["index"] or seconds > self._seconds:  # the spectrum before a gap is shorter than the others
            self._seconds: float = seconds
            now["hang"] = max(2, round(self._hang / seconds))
            self._patience = max(_PATIENCE_SPECTRA, round(_PATIENCE_SECONDS / seconds))

    def _prepare(self, power_db: np.ndarray, first_sample: int, time: float) -> int:
        """Ready the floor for the next spectrum. Returns how many spectra it will serve."""
        now = self._now
        index = int(now["index"])
        if index >= self._renew_at:
            if power_db.max() <= SILENT_DB:
                self._renew_at = index
                return 1
            # The first spectrum after silence may be mostly of zeros itself, so its floor serves for it alone.
            after_silence = bool(index) and not self._update_at
            self._renew(power_db, first_sample, time)
            self._renew_at = index + 1 if after_silence else math.inf
            return 1
        if index >= self._update_at:
            self._update()
            if now["blind"] > self._patience:
                self._renew_at = index + 1
                return 1
        return self._update_at - index

    def _renew(self, power_db: np.ndarray, first_sample: int, time: float) -> None:
        now = self._now
        self._floor = smoothed(power_db, self._worth) + np.float32(0.65 * now["bias_db"])  # from median to mean
        self._weights = np.full(len(power_db), 4, np.float32)  # how many spectra each bin's floor is worth
        self._birth = first_sample, time
        now["born"], now["blind"], now["fallen"], now["lift_db"] = now["index"], 0, 0, 0
        self._settle()

    def _update(self) -> None:
        steps, counts = self._learnt.astype(np.float32)
        np.minimum(self._weights, _MEMORY, out=self._weights)
        self._weights += counts
        change = steps / (self._weights * STEPS)
        if not self._now["blind"]:  # what all bins share is in the lift already
            change -= (counts > 0) * (change.sum() / max(np.count_nonzero(counts), 1))
        self._floor += change
        self._settle()

    def _settle(self) -> None:
        now = self._now
        remove_signals(self._floor, _SIGNAL_SHARE * now["open_db"])
        self._masked_floor = np.where(self._ignored, np.float32("nan"), self._floor)
        self._learnt.fill(0)
        self._update_at = int(now["index"] + min(max(now["index"] - now["born"], 4), _BLOCK))

    def _fall(self, power_db: np.ndarray, end_sample: int, time: float) -> None:
        """What was taken for the floor has gone, so it was a signal that filled the band from the start."""
        now, (first_sample, first_time) = self._now, self._birth
        born, before = int(now["born"]), self._floor + np.float32(now["lift_db"])
        self._renew(power_db, end_sample, time)
        excess = np.where(self._ignored, 0, before - self._floor)
        lit = np.flatnonzero(excess > now["open_db"])
        if len(lit) and now["index"] - born <= self._patience:
            low, high, peak = lit[0], lit[-1] + 1, lit[before[lit].argmax()]
            self._make_room()
            self._tracks[now["open"]] = (
                *(born, now["index"] - 1 - FALLEN, first_sample, end_sample, first_time),
                *(low, high, low, high, low, high, high - low, peak, before[peak], excess[peak], before[peak]),
            )
            now["open"] += 1

    def _make_room(self) -> None:
        now = self._now
        needed = now["open"] + now["done"] + room_for(len(self._floor))
        if needed > len(self._tracks):
            tracks, done = np.empty(needed + needed // 4, TRACK), np.empty(needed + needed // 4, TRACK)
            tracks[: now["open"]], done[: now["done"]] = self._tracks[: now["open"]], self._done[: now["done"]]
            self._tracks, self._done = tracks, done

    def _take_events(self) -> list[Event]:
        count, self._now["done"] = self._now["done"], 0
        fields = ["first_sample", "end_sample", "time", "low", "high", "peak_bin", "peak_db", "snr_db"]
        hz, half_bin = self._frequencies.item, self._like.sample_rate / self._like.size / 2
        return [
            {
                "version": VERSION,
                "first_sample": first_sample,
                "samples": end_sample - first_sample,
                "time": time,
                "duration": (end_sample - first_sample) / self._rate,
                "low_freq": max(hz(low) - half_bin, hz(0)),
                "high_freq": min(hz(high - 1) + half_bin, hz(-1)),
                "peak_freq": hz(peak_bin),
                "peak_db": round(peak_db, 2),
                "snr_db": round(snr_db, 2),
                "unit": self._like.unit,
            }
            for first_sample, end_sample, time, low, high, peak_bin, peak_db, snr_db in (
                self._done[:count][fields].tolist() if count else ()
            )
        ]
