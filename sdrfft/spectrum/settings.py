"""The block's settings, checked once."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .._errors import UsageError
from ..nodes.choose import MAX_WORKERS, SCHEDULES, default_workers
from ..nodes.scheduler import Crew
from ..transform.job import Job
from ..transform.plan import Plan
from ..transform.sizes import is_whole
from .ledger import LARGEST_COUNT
from .windows import make_window


@dataclass(frozen=True, kw_only=True)
class Settings:
    job: Job
    crew: Crew
    average: int | None  # frames in a spectrum, at the first sample rate; None is all of them
    interval: float | None
    sample_rate: float | None
    center_freq: float
    start_time: float | None
    real: bool
    smoothing: float | None
    density: bool
    swap_iq: bool
    offset_db: float

    @property
    def size(self) -> int:
        return self.job.plan.size

    @property
    def hop(self) -> int:
        return self.job.hop

    @property
    def bins(self) -> int:
        return self.size // 2 + 1 if self.real else self.size


def frames_in(interval: float, sample_rate: float, hop: int) -> int:
    return max(1, round(min(interval * sample_rate / hop, LARGEST_COUNT)))


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:  # an integer that no float holds
        return False


def check_number(name: str, value: Any, rule: str = "a finite number", holds: Any = lambda value: True) -> float:
    if not _is_finite(value) or not holds(value):
        raise UsageError(f"{name} must be {rule}, not {value!r}")
    return float(value)


def check_rate(sample_rate: Any) -> float:
    return check_number("the sample rate", sample_rate, "above zero", lambda rate: rate > 0)


def check_settings(given: dict[str, Any]) -> Settings:
    """From the arguments of `SpectrumBlock`."""
    job = _check_job(given)
    rate = None if given["sample_rate"] is None else check_rate(given["sample_rate"])
    average, interval, smoothing, start = given["average"], given["interval"], given["smoothing"], given["start_time"]
    if interval is not None:
        interval = check_number("the interval", interval, "above zero", lambda seconds: seconds > 0)
        if rate is None:
            raise UsageError("an interval is in seconds, so it needs the sample rate: give that, or a count to average")
        average = frames_in(interval, rate, job.hop)
    elif not (average == "all" if isinstance(average, str) else is_whole(average) and average >= 1):
        raise UsageError(f"average must be a count of frames, 1 or more, or 'all', not {average!r}")
    if smoothing is not None:
        smoothing = check_number("smoothing", smoothing, "above 0 and at most 1", lambda weight: 0 < weight <= 1)
    if given["real"] and given["swap_iq"]:
        raise UsageError("real input has no I and Q to swap: leave that setting out")
    return Settings(
        job=job,
        crew=_check_crew(given, job),
        average=None if average == "all" else min(int(average), LARGEST_COUNT),
        interval=interval,
        sample_rate=rate,
        center_freq=check_number("the centre frequency", given["center_freq"] or 0.0),
        start_time=None if start is None else check_number("the start time", start),
        real=bool(given["real"]),
        smoothing=smoothing,
        density=bool(given["density"]),
        swap_iq=bool(given["swap_iq"]),
        offset_db=check_number("the offset", given["offset_db"], "within ±1000 dB", lambda db: abs(db) <= 1000),
    )


def _check_job(given: dict[str, Any]) -> Job:
    plan = Plan(given["size"], given["radix"], given["split"], given["decimation"])
    overlap = check_number(
        "overlap", given["overlap"], "a fraction from 0 to below 1, such as 0.5", lambda x: 0 <= x < 1
    )
    hop = plan.size - round(plan.size * overlap)
    if hop < 1:
        raise UsageError(f"an overlap of {overlap} leaves no new sample in a frame of {plan.size}: lower it")
    precision = str(given["precision"]).lower()
    if precision not in ("auto", "16", "32"):
        raise UsageError(f"precision must be 'auto', 16 or 32, not {given['precision']!r}")
    hold, bits = given["hold"], given["bits"]
    if hold not in (None, "max", "min"):
        raise UsageError(f"hold must be 'max' or 'min', not {hold!r}")
    if bits is not None and not (is_whole(bits) and 2 <= bits <= 32):
        raise UsageError(f"bits must be a whole number from 2 to 32, not {bits!r}")
    window = make_window(given["window"], plan.size)
    width = precision if precision == "auto" else int(precision)
    return Job(plan, hop, window, width, hold, bool(given["remove_dc"]), bits and int(bits))


def _check_crew(given: dict[str, Any], job: Job) -> Crew:
    workers, schedule, boards = given["workers"], given["schedule"], given["boards"] or ()
    if thrifty := isinstance(workers, str) and workers == "auto":
        workers = default_workers()
    if not is_whole(workers) or not 0 <= workers <= MAX_WORKERS:
        raise UsageError(f"workers must be a whole number from 0 to {MAX_WORKERS}, not {workers!r}")
    if schedule not in SCHEDULES:
        raise UsageError(f"schedule must be 'partials' or 'frames', not {schedule!r}")
    if isinstance(boards, str | os.PathLike):
        boards = (boards,)
    if not isinstance(boards, Iterable):
        raise UsageError(f"boards must be a list of ports, such as ['/dev/ttyACM0'] or ['emulated'], not {boards!r}")
    boards = tuple(map(str, boards))
    if given["board_verify"] and not boards:
        raise UsageError("there is no board to verify with: name its port, or 'emulated'")
    if boards and job.precision == 32:
        raise UsageError("a board computes 16 bits: use precision auto, which redoes on the host what needs 32")
    return Crew(int(workers), schedule, boards, bool(given["board_verify"]), thrifty)
