"""The transform as the settings ask for it: its job, its nodes, and what it makes of a stream."""

import math
from dataclasses import replace

import numpy as np

from .._errors import UsageError
from ..nodes.choose import default_workers
from ..nodes.scheduler import NodeOptions
from ..settings import Settings
from ..transform.job import SILENCE_DB, Job
from ..transform.plan import Plan
from .ledger import LARGEST_COUNT
from .stream import ONE_SIDED_DB, Stream
from .windows import make_window


class Framing:
    """It starts nothing, and holds no samples."""

    def __init__(self, settings: Settings, stream: Stream) -> None:
        plan = Plan(settings.size, settings.radix, settings.split, settings.decimation)
        hop = plan.size - round(plan.size * settings.overlap)
        if hop < 1:
            raise UsageError(
                f"an overlap of {settings.overlap} leaves no new sample in a frame of {plan.size}: lower it"
            )
        window = make_window(settings.window, plan.size, settings.taps)
        self.job = Job(
            plan,
            hop,
            window,
            settings.precision,
            settings.hold,
            settings.remove_dc,
            stream.bits,
            stream.real,
            settings.taps,
        )
        self.nodes = _node_options(settings)
        self._settings = settings
        weights = np.broadcast_to(1.0, plan.size) if window is None else window
        self._tone_db = 10 * math.log10((weights.sum() * self.job.gain) ** 2)  # a full-scale tone's plain power
        self._noise_share = float(np.square(weights).sum() / weights.sum() ** 2)  # of white noise, in one bin

    def describe(self, stream: Stream) -> Stream:
        window = self._settings.window
        return replace(
            stream,
            size=self.job.plan.size,
            length=self.job.length,
            hop=self.job.hop,
            average=self._average(stream.sample_rate),
            window=window if isinstance(window, str) else "custom",
            noise_bandwidth=self._noise_share * stream.rate,
            gain_db=stream.gain_db + stream.one_sided_db - self._tone_db,
        )

    def _average(self, sample_rate: float | None) -> int | None:
        average, interval = self._settings.average, self._settings.interval
        if interval is None:
            return None if isinstance(average, str) else min(average, LARGEST_COUNT)
        if sample_rate is None:
            raise UsageError("an interval is in seconds, so it needs the sample rate: give that, or a count to average")
        return max(1, round(min(interval * sample_rate / self.job.hop, LARGEST_COUNT)))


def _node_options(settings: Settings) -> NodeOptions:
    if settings.board_verify and not settings.boards:
        raise UsageError("there is no board to verify with: name its port, or 'emulated'")
    if settings.boards and settings.precision == 32:
        raise UsageError("a board computes 16 or 24 bits: use precision auto, which leaves to the host what needs 32")
    workers = default_workers() if isinstance(settings.workers, str) else settings.workers
    return NodeOptions(workers, settings.schedule, settings.boards, settings.board_verify, settings.workers == "auto")


def offset_db(job: Job, stream: Stream, frames: int) -> float:
    """What turns the gathered power of `frames` frames into a level."""
    return stream.gain_db - (0 if job.hold else 10 * math.log10(frames))


def arrange(stream: Stream, power_db: np.ndarray) -> np.ndarray:
    """The bins that users get, from all of them in ascending order."""
    size = stream.size
    wraps = 1 - size % 2  # an even size has one bin at half the rate, which is its own mirror image
    if stream.turn:
        power_db = np.roll(power_db, -stream.turn, axis=1)
    if stream.mirrored:
        return np.concatenate([power_db[:, :wraps], power_db[:, wraps:][:, ::-1]], axis=1)
    if stream.real:
        power_db = np.concatenate([power_db[:, size // 2 :], power_db[:, :wraps]], axis=1)
        unpaired = [0] if size % 2 else [0, -1]
        power_db[:, unpaired] = np.maximum(power_db[:, unpaired] - np.float32(ONE_SIDED_DB), SILENCE_DB)
    return power_db
