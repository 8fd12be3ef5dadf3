"""Frequencies, durations and times, as people type and read them."""

import math
import re
from datetime import UTC, datetime

from ._errors import UsageError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_FREQUENCY = re.compile(
    rf"(?P<digits>[+-]?{_NUMBER})(?:e(?P<power>[+-]?\d{{1,3}}))?\s*(?P<prefix>[kmg]?)\s*(?:hz|sps|sa?/s|samples/s|s)?",
    re.ASCII,
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3}){2,}(?![\d,])", re.ASCII)  # 1,234 alone could be a decimal comma
_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}  # a radio has no use for millihertz, so m is mega, as in rtl_sdr

_SECONDS = {
    **dict.fromkeys(["ns"], 1e-9),
    **dict.fromkeys(["us", "µs", "μs"], 1e-6),
    **dict.fromkeys(["ms", "msec"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], 86400.0),
}
_TERM = re.compile(rf"({_NUMBER}(?:e[+-]?\d{{1,3}})?)\s*([a-zµμ]*)\s*", re.ASCII)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]?\d(?:\.\d*)?)", re.ASCII)
_UNIX_TIME = re.compile(r"0|\d{9,11}|\d+\.\d*|[\d.]+E\+?\d+", re.ASCII)
_LONGEST = 100  # characters
LAST_TIME = 253_370_764_800  # the year 9999, in Unix seconds


def parse_frequency(text: str) -> float:
    """Hertz, or samples a second, from `2.4M`, `2.4e6`, `433.92MHz` or `250 kS/s`."""
    plain = " ".join(text.lower().replace("_", "").replace("−", "-").split())
    if _THOUSANDS.match(plain):
        plain = plain.replace(",", "")
    match = _FREQUENCY.fullmatch(plain) if len(plain) <= _LONGEST else None
    if match:
        # Scaling the text, and not the float, keeps 433.92M at exactly 433920000.
        value = float(f"{match['digits']}e{int(match['power'] or 0) + _POWERS[match['prefix']]}")
        if math.isfinite(value):
            return value
    comma = ", with a point for decimals" if "," in text else ""
    raise UsageError(f"{text[:_LONGEST]!r} is not a frequency: write it like 2.4M, 2.4e6 or 433.92MHz{comma}")


def parse_duration(text: str) -> float:
    """Seconds from `10`, `500ms`, `2min`, `1h30m` or `1:30`."""
    plain = text.strip().lower()
    seconds = _duration(plain) if 0 < len(plain) <= _LONGEST else math.nan
    if not math.isfinite(seconds):
        raise UsageError(f"{text[:_LONGEST]!r} is not a duration: write it like 10, 500ms, 2min or 1:30")
    return seconds


def _duration(text: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        return float(clock[1] or 0) * 3600 + float(clock[2]) * 60 + float(clock[3])
    total, position = 0.0, 0
    while position < len(text):
        term = _TERM.match(text, position)
        if not term:
            return math.nan
        unit = term[2] or ("s" if term[0] == text else "")  # only a lone number may leave its unit out
        total += float(term[1]) * _SECONDS.get(unit, math.nan)
        position = term.end()
    return total


def parse_time(text: str) -> float:
    """Unix seconds from `2024-03-09T12:00:00Z`, `2024-03-09 13:00+01:00` or `1709985600`. No zone is this machine's."""
    plain = re.sub(r" ?UTC$", "Z", text.strip().upper())
    try:
        # Eight digits are a date, and fourteen a date and a time.
        seconds = float(plain) if _UNIX_TIME.fullmatch(plain) else _moment(plain).timestamp()
    except (ValueError, OverflowError, OSError):
        seconds = math.nan
    if not 0 <= seconds < LAST_TIME:
        raise UsageError(
            f"{text[:_LONGEST]!r} is not a time from 1970 on: write it like 2024-03-09T12:00:00Z, or in Unix seconds"
        )
    return seconds


def _moment(text: str) -> datetime:
    return datetime.fromisoformat(re.sub(r"^(\d{8})(?=\d{6})", r"\1T", text))


def format_time(seconds: float) -> str:
    """`2024-03-09 12:00:00 UTC`, with a fraction where there is one."""
    if not 0 <= seconds < LAST_TIME:
        return f"{seconds:g} Unix seconds"
    return datetime.fromtimestamp(seconds, UTC).isoformat(" ").replace("+00:00", " UTC")


def format_frequency(hz: float) -> str:
    """`433.92 MHz`, to the nearest millihertz."""
    prefix, power = next((unit for unit in [("G", 9), ("M", 6), ("k", 3)] if abs(hz) >= 10 ** unit[1]), ("", 0))
    digits = f"{hz / 10**power:.{power + 3}f}".rstrip("0").rstrip(".")
    return f"{'0' if digits == '-0' else digits} {prefix}Hz"
