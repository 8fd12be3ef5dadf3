"""What a radio offers, and the user's settings held against that."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from ..._errors import UsageError
from ..._units import format_frequency
from ..base import Gain, Span

DIRECT_SAMPLING = {"off": 0, "i": 1, "q": 2}  # as librtlsdr numbers them
DIRECT_REACH = [(0.0, 28.8e6)]  # the RTL2832's clock; what lies above half of it is heard as an alias
_LEAST_CENTER = 10e3  # hertz: a centre below this was meant in another unit


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """An empty list of ranges means that the radio does not say."""

    hardware: str
    stated: bool  # by the driver, and so binding; otherwise it is what such hardware usually does
    frequencies: Sequence[Span] = ()
    rates: Sequence[Span] = ()
    gain: Span | None = None
    gain_steps: Sequence[float] = ()
    stages: dict[str, Span] = field(default_factory=dict)
    automatic_gain: bool = False
    antennas: Sequence[str] = ()
    bandwidths: Sequence[Span] = ()
    channels: int = 1
    ppm: bool = False
    bias_tee: bool = False
    direct_sampling: bool = False


def within(value: float, ranges: Sequence[Span]) -> bool:
    """To a part in 10,000, as drivers round. No ranges rule nothing out."""
    return not ranges or math.isclose(value, nearest(value, ranges), rel_tol=1e-4)


def nearest(value: float, ranges: Sequence[Span]) -> float:
    return min((min(max(value, low), high) for low, high in ranges), key=lambda near: abs(near - value), default=value)


def describe(ranges: Iterable[Span], unit: Callable[[float], str] = format_frequency) -> str:
    return ", ".join(unit(low) if low == high else f"{unit(low)} to {unit(high)}" for low, high in ranges)


def decibels(gain: float) -> str:
    return f"{gain:g} dB"


def likely(flag: str, values: Sequence[float], fits: Callable[[float], bool]) -> str:
    """`Did you mean --center 433.92M?`, where a forgotten prefix would explain the values. Otherwise nothing."""
    for prefix, scale in [("M", 1e6), ("G", 1e9), ("k", 1e3)]:
        if all(fits(value) or fits(value * scale) for value in values):
            meant = (f"{value / 1e6:.10g}M" if fits(value) else f"{value:.10g}{prefix}" for value in values)
            return f" Did you mean {flag} {':'.join(meant)}?"
    return ""


def doubt_frequencies(
    name: str, offers: Capabilities, reach: Sequence[Span], offset: float, flag: str, values: Sequence[float]
) -> list[str]:
    """Warnings about a centre, or the two ends of a span, at the antenna. What a driver rules out is refused."""

    def fits(value: float) -> bool:
        return within(value + offset, reach) and not 0 < value < _LEAST_CENTER

    if all(map(fits, values)):
        return []
    asked, guess = " to ".join(map(format_frequency, values)), likely(flag, values, fits)
    if all(within(value + offset, reach) for value in values):
        return [f"{flag} is taken in hertz, as {asked}.{guess}"]
    through = " through this converter" if offset else ""
    shifted = describe((max(0.0, low - offset), high - offset) for low, high in reach if high > offset)
    if offers.stated:
        raise UsageError(f"{name} tunes from {shifted or 'nowhere'}{through}: keep {flag} within that.{guess}")
    cure = guess or " For a converter, give --converter-offset; for short wave, --direct-sampling q."
    return [
        f"the {offers.hardware} of {name} tunes from {shifted or 'nowhere'}{through}, "
        f"so at {asked} it may show another band under that label.{cure}"
    ]


def fit_gain(name: str, offers: Capabilities, gain: Gain) -> tuple[Gain, list[str]]:
    """The gain with its stages spelt as the radio spells them, and warnings. A stated range is kept to."""
    remarks = []

    def fit(label: str, value: float, limits: Span | None) -> float:
        if not -1000 < value < 1000:
            raise UsageError(f"--gain is {value}: give a number of decibels")
        if not limits or limits[0] == limits[1] or within(value, [limits]):
            return value
        remarks.append(f"{label} of {name} goes from {describe([limits], decibels)}, so it cannot be {value:g} dB")
        return nearest(value, [limits]) if offers.stated else value

    if not isinstance(gain, dict):
        return None if gain is None else fit("the gain", gain, offers.gain), remarks
    stages = {choose(name, "gain stage", stage, list(offers.stages)): value for stage, value in gain.items()}
    return {stage: fit(f"the {stage} gain", value, offers.stages[stage]) for stage, value in stages.items()}, remarks


def choose(name: str, kind: str, wanted: str, choices: Sequence[str]) -> str:
    """One of `choices`, in any case."""
    for choice in sorted(choices, key=lambda choice: choice != wanted):
        if choice.casefold() == wanted.casefold():
            return choice
    cure = f"choose from {', '.join(choices)}" if choices else "it offers no choice, so leave that out"
    raise UsageError(f"{name} has no {kind} called {wanted!r}: {cure}")
