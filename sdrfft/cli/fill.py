"""The average and the overlap that fill a waterfall, for a run whose spectra are only looked at."""

import math
from typing import Any

from ..chain.stages import Stages
from ..settings import Settings
from ..settings.table import FEED, OUTPUTS, WATCH
from ..sinks.png import ROWS
from ..sources.base import SourceInfo
from .flags import in_groups
from .page import shown_whole

ROWS_A_SECOND = 30  # of a stream
MOST_AVERAGED = 16  # the default, beyond which a short burst would sink into the noise
MOST_POINTS = 1 << 25  # in all the frames that overlap makes of a short recording
MOST_POINTS_A_SECOND = 1 << 21  # and of a stream


def filled(stages: Stages, info: SourceInfo, samples: int | None) -> Stages:
    """The same stages, framed to fill the waterfall where that is wanted. `samples` is a recording's length."""
    settings, stream = stages.settings, stages.transformed
    if info.own_transform or not _only_looked_at(settings) or settings.given & {"average", "interval", "overlap"}:
        return stages
    lengths = [seconds * (info.sample_rate or 0) for seconds in (settings.duration, settings.rotate) if seconds]
    length = min(filter(None, [*lengths, None if settings.loop else samples or info.length]), default=None)
    if length and (not settings.view or shown_whole(info, settings)):
        framing = framing_for(stream.size, (length - stages.frame_samples) / stream.decimation)
    elif stream.sample_rate:
        rows = min(ROWS_A_SECOND, MOST_POINTS_A_SECOND / stream.size)
        framing = _framing(stream.size, max(stream.sample_rate / rows, stream.size / 16))
    else:
        return stages
    return Stages(settings.replace(**framing)) if framing else stages


def framing_for(size: int, samples: float) -> dict[str, Any]:
    """The settings for a recording that has `samples` after its first frame."""
    return _framing(size, samples / (min(ROWS, MOST_POINTS // size) - 1))


def _framing(size: int, step: float) -> dict[str, Any]:
    """For `step` samples from one row to the next. Nothing where the defaults give that."""
    if not 0 < step < MOST_AVERAGED * size:
        return {}
    # Frames overlap by half or more where they can, since the window hides a burst that falls between two.
    average = min(MOST_AVERAGED, math.ceil(2 * step / size))
    return {"average": average, "overlap": round(1 - math.ceil(step / average) / size, len(str(size)))}


def _only_looked_at(settings: Settings) -> bool:
    """A sweep has a row for each pass, and a board has no speed to spare."""
    outputs = {*in_groups(OUTPUTS, WATCH, FEED), "sweep", "boards"} - {"out", "stats", "quiet", "rotate"}
    pictures = all(path.lower().endswith(".png") for path in settings.out)
    return bool(settings.out or settings.view) and pictures and not any(map(settings.is_on, outputs))
