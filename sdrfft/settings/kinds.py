"""The kinds of value that a setting may have: how each is typed, and what makes one valid."""

import math
import os
import re
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NamedTuple

from .._errors import UsageError
from .._units import parse_duration, parse_frequency, parse_time
from ..transform.sizes import check_size, is_whole

_LONGEST_NAME = 80
_MAX_DEPTH = 64  # no size allows a tree half as deep


class Kind(NamedTuple):
    """Text goes through `parse`. A value, parsed or from Python, must pass `holds`, and then goes through `convert`."""

    metavar: str  # stands for the value in help; a switch has none
    parse: Callable[[str], Any] = str
    example: str = ""  # what to write, for when `parse` raises a plain ValueError
    rule: str = ""  # what `holds` asks, in words
    holds: Callable[[Any], Any] = lambda value: True
    convert: Callable[[Any], Any] = lambda value: value  # it may refuse too, and must accept its own result
    choices: tuple[str, ...] = ()
    join: Callable[[list[Any]], str] | None = None  # the text for a list in a config file
    is_path: bool = False  # in a config file, it counts from the file's folder

    def where(self, rule: str, holds: Callable[[Any], Any]) -> "Kind":
        """The same kind, with a narrower rule."""
        return self._replace(rule=rule, holds=lambda value: self.holds(value) and holds(value))

    def shown_as(self, metavar: str) -> "Kind":
        return self._replace(metavar=metavar)

    def read(self, text: str) -> Any:
        try:
            return self.parse(text)
        except UsageError:
            raise
        except (ValueError, RecursionError):
            raise UsageError(f"{text[:80]!r} {self.example}{self._nearest(text)}") from None

    def check(self, label: str, value: Any) -> Any:
        if not self.holds(value):
            if isinstance(value, str) and isinstance(meant := self._meaning(value), int | float):
                raise UsageError(f"{label} must be a number, not the text {value!r}: write {meant!r}")
            if isinstance(value, str) and (meant := self._meaning(value)) and _is_band(meant):
                raise UsageError(f"{label} must be two numbers, not the text {value!r}: write {meant!r}")
            raise UsageError(f"{label} must be {self.rule}, not {value!r}{self._nearest(value)}")
        return self.convert(value)

    def _nearest(self, word: Any) -> str:
        """Of the words that its metavar offers, as in N|all."""
        return did_you_mean(word, filter(str.islower, self.metavar.split("|")))

    def _meaning(self, text: str) -> Any:
        try:
            return self.read(text)
        except UsageError:
            return None


class Several(list):
    """What `parse` gives where one use of a repeatable flag holds several values."""


def did_you_mean(word: Any, known: Iterable[str], cutoff: float = 0.5) -> str:
    """An ending for a message, or nothing where no known word is near."""
    from difflib import get_close_matches

    close = get_close_matches(word[:80].lower(), list(known), 1, cutoff) if isinstance(word, str) else []
    return f"; did you mean {close[0]}?" if close else ""


def one_of(*choices: str) -> Kind:
    rule = " or ".join(map(repr, choices))
    return Kind("|".join(choices), str.lower, "", rule, lambda v: str(v).lower() in choices, _lower, choices)


def count_or(word: str, least: int, most: float, rule: str) -> Kind:
    """A whole number, or one word."""
    return Kind(
        f"N|{word}",
        lambda text: word if text.lower() == word else _count(text),
        f"will not do: write a whole number, {least} or more, or {word}",
        rule,
        lambda value: value == word if isinstance(value, str) else is_whole(value) and least <= value <= most,
        lambda value: value if isinstance(value, str) else int(value),
    )


def _count(text: str) -> int:
    if int(text) < 0:
        raise ValueError
    return int(text)


def _lower(value: Any) -> str:
    return str(value).lower()


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:  # an integer that no float holds
        return False


def _number(metavar: str, parse: Callable[[str], Any], example: str = "") -> Kind:
    return Kind(metavar, parse, f"will not do: write {example}", "a finite number", _is_finite, float)


def _fraction(text: str) -> float:
    if text.endswith("%"):
        return float(text[:-1]) / 100
    if 2 <= (value := float(text)) < 100:
        raise UsageError(f"{value:g} is not a fraction, which is at most 1: did you mean {value:g}%?")
    return value


def _center(text: str) -> float:
    if text.count(":") in (1, 2):  # as rtl_power's -f has it
        low, high, *width = text[:80].split(":")
        flags = " --resolution ".join([f"--sweep {low}:{high}", *width])
        raise UsageError(f"a centre is one frequency: for a range, give {flags}")
    return parse_frequency(text)


def _size(text: str) -> int:
    if power := re.fullmatch(r"2(?:\^|\*\*)(\d\d?)", text):
        return 1 << int(power[1])
    if binary := re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?) ?([km])i?", text.strip().lower()):  # 4k is 4096
        size = float(binary[1]) * {"k": 1 << 10, "m": 1 << 20}[binary[2]]
        return int(size) if size.is_integer() else int(text)
    return int(text)


def _is_not_text(value: Any) -> bool:
    return not isinstance(value, str)


def _bytes(text: str) -> int:
    match = re.fullmatch(
        r"([\d.]{1,20}(?:e\+?\d\d?)?) ?(?:([kmgt])(i?))?(?:b|bytes)?", re.sub("_", "", text).strip().lower()
    )
    if not match:
        raise ValueError
    return round(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


def _decibels(text: str) -> float:
    return float(text.strip().lower().replace("−", "-").removesuffix("db"))


def _span(text: str) -> tuple[float, float]:
    low, high = text.split(":")
    return parse_frequency(low), parse_frequency(high)


def _spans(text: str) -> Several:
    """In a single span, commas may group digits."""
    return Several(map(_span, text.split(",") if text.count(":") > 1 else [text]))


def _is_band(value: Any) -> bool:
    try:
        low, high = value
    except (TypeError, ValueError):
        return False
    return _is_finite(low) and _is_finite(high) and low < high


def _named_band(text: str) -> tuple[str, tuple[float, float]]:
    """With no name, the band's text is its name."""
    name, _, band = text.rpartition("=")
    return (name or band).strip(), _span(band)


def _is_named_band(value: Any) -> bool:
    name, band = value if isinstance(value, tuple | list) and len(value) == 2 else (None, None)
    return isinstance(name, str) and 0 < len(name) <= _LONGEST_NAME and name.isprintable() and _is_band(band)


def _calibration(value: Any) -> Any:
    from .calibration import as_calibration

    return as_calibration(value)


def _baseline(value: Any) -> Any:
    from .baseline import as_baseline

    return as_baseline(value)


def _gain(text: str) -> float | dict[str, float] | None:
    if "=" not in text:
        return None if text.lower() == "auto" else _decibels(text)
    stages = [part.split("=") for part in text.removesuffix(",").split(",")]
    gains = {name.strip(): _decibels(value) for name, value in stages}
    if len({name.lower() for name in gains if name}) < len(stages):
        raise ValueError
    return gains


def _is_gain(value: Any) -> bool:
    return all(map(_is_finite, value.values() if isinstance(value, dict) else [value]))


def _radix(text: str) -> int | tuple[int, ...]:
    return _numbers(text) if "," in text else int(text)


def _split(text: str) -> tuple[Any, ...]:
    plain = text.strip().lower()
    if plain.startswith("["):
        import json  # slow to import, and seldom needed

        return _tuples(json.loads(plain), _MAX_DEPTH)
    return () if plain in ("", "none", "1") else _numbers(plain)


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(int(part) for part in text.removesuffix(",").split(","))


def _tuples(value: Any, depth: int) -> Any:
    if type(value) is int:
        return value
    if not isinstance(value, list) or not depth:
        raise ValueError
    return tuple(_tuples(item, depth - 1) for item in value)


SWITCH = Kind("", convert=bool)
TEXT = Kind("NAME")
FILE = Kind("FILE", rule="a path", holds=lambda value: isinstance(value, str | os.PathLike), is_path=True)
ENDPOINT = Kind("ENDPOINT")
CLUSTER = Kind("ADDRESS", lambda text: "local" if text.lower() == "local" else text)
PORT = Kind("PORT", convert=str)
COUNT = Kind("N", _count, "will not do: write a whole number, 0 or more", "a whole number", is_whole, int)
NUMBER = _number("N", float, "a number")
DECIBELS = _number("DB", _decibels, "a number of decibels")
BYTES = Kind("BYTES", _bytes, "will not do: write it like 500M, 2G or 1GiB", "a whole number", is_whole, int)
FRACTION = _number("FRACTION", _fraction, "it like 0.5 or 50%")
FREQUENCY = _number("HZ", parse_frequency)
CENTER = _number("HZ", _center)
RATE = FREQUENCY.where("above zero", lambda rate: rate > 0)
DURATION = _number("TIME", parse_duration)
MOMENT = _number("TIME", parse_time)
GAIN = Kind(
    "DB|auto",
    _gain,
    "will not do: write decibels, auto, or each stage once, like LNA=24,VGA=20",
    "a finite number",
    _is_gain,
    join=lambda stages: ",".join(map(str, stages)),
)
SPAN = Kind("LOW:HIGH", _span, "will not do: write LOW:HIGH, like 88M:108M", join=lambda ends: ":".join(map(str, ends)))
SPANS = SPAN._replace(parse=_spans)
BAND = SPAN._replace(
    rule="two frequencies, the lower first", holds=_is_band, convert=lambda ends: tuple(map(float, ends))
)
NAMED_BAND = SPAN._replace(
    metavar="NAME=LOW:HIGH",
    parse=_named_band,
    example="will not do: write NAME=LOW:HIGH, like ch1=433.90M:433.95M",
    rule="a name and two frequencies, the lower first",
    holds=_is_named_band,
    convert=lambda band: (band[0], BAND.convert(band[1])),
)
# Each of these files is read as its setting is checked, so once for a run, and on the machine that starts it.
CALIBRATION = Kind("FILE", convert=_calibration, is_path=True)
BASELINE = Kind("FILE", convert=_baseline, is_path=True)
SIZE = Kind("N", _size, "will not do: write it like 1024, 4k or 2^20", "a whole number", _is_not_text, check_size)
PRECISION = one_of("auto", "16", "24", "32")._replace(
    rule="'auto', 16, 24 or 32", convert=lambda value: int(value) if _lower(value) != "auto" else "auto", choices=()
)
# `Plan` judges these two, since what is valid depends on the size.
RADIX = Kind(
    "R[,R...]", _radix, "is not a radix: write it like 4 or 4,4,2", join=lambda each: "".join(f"{r}," for r in each)
)
SPLIT = Kind("TREE", _split, "is not a split: write it like none, 4, 4,2 or [[2],[4,2],[],[]]", join=str)
