"""Band power beside a filter bank.

A filter bank's bins do not add up to a constant: a tone between two counts for 3 dB less than one on a bin. So no
divisor suits both tones and noise, and a second chain measures the bands, through the plain window.
"""

import numpy as np

from ..spectrum.windows import make_window, sinc
from .stages import Stages


def meter_stages(stages: Stages) -> Stages | None:
    """They cut the same frames, and weight only the middle `size` samples of each. None where none are needed."""
    settings = stages.settings
    if settings.taps == 1 or not settings.bands:
        return None
    size, first = settings.size, (settings.taps - 1) * settings.size // 2
    plain = make_window(settings.window if isinstance(settings.window, str) else "hann", size)
    window, middle = np.zeros(settings.taps * size), slice(first, first + size)
    window[middle] = (1 if plain is None else plain) / sinc(size, settings.taps)[middle]  # which the bank multiplies by
    alone = {"workers": 0, "boards": (), "board_verify": False, "baseline": None, "detect": None}
    meter = Stages(settings.replace(window=window, **alone), stages.source.sweep)
    meter.tune(stages.source.center_freq, stages.source.sample_rate)
    return meter
