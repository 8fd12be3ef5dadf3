"""The facts that recorders put in file names. Letter case never matters."""

import os
import re
from dataclasses import replace

from ..._units import parse_frequency
from ..samples import find_format
from .contents import Facts, civil_time

_DATE = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_TIME = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
_DASHED_TIME = r"(?P<hour>\d\d)-(?P<minute>\d\d)-(?P<second>\d\d)"
_NUMBER = r"\d{1,12}(?:\.\d{1,12})?"
_URH_NUMBER = r"\d{1,12}(?:[_.,]\d{1,3})?[kmg]?"  # URH writes 433.92 as 433_920

# Who writes it, whether its time is UTC, and the pattern. The first that matches is taken.
_PATTERNS = [
    ("gqrx", True, rf"{_DATE}_{_TIME}_(?P<center>-?\d{{1,12}})_(?P<rate>\d{{1,12}})_(?P<format>fc)(?![a-z0-9])"),
    ("gqrx", True, rf"gqrx_{_DATE}_{_TIME}_(?P<center>\d{{1,12}})(?!\d)"),
    ("KiwiSDR", True, rf"{_DATE}t{_TIME}z_(?P<center>{_NUMBER})[_.](?!\d+[a-z]*(?:hz|sps))"),
    ("hackrf_transfer", False, rf"hackrf_{_DATE}_{_TIME}z"),  # local time, in spite of the Z
    ("URH", False, rf"-{_DATE}_{_TIME}-(?P<center>{_URH_NUMBER})hz-(?P<rate>{_URH_NUMBER})sps"),
    ("URH", False, rf"-(?P<center>{_URH_NUMBER})hz-(?P<rate>{_URH_NUMBER})sps"),
    ("SDR++", False, rf"hz_{_DASHED_TIME}_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>\d{{4}})"),
    (
        "SatDump",
        True,
        rf"(?P<year>\d{{4}})-(?P<month>\d\d)-(?P<day>\d\d)_{_DASHED_TIME}[-.\d]{{0,20}}_\d{{1,12}}sps_\d{{1,12}}hz"
        r"(?:\.(?P<format>s8|s16|f32)$)?",
    ),
    ("", True, rf"(?<!\d){_DATE}[_t-]?{_TIME}z"),  # SDR#, HDSDR, SDRuno
]
_FORMATS = {"fc": "cf32", "s8": "cs8", "s16": "cs16", "f32": "cf32"}

# rtl_433's rule, which also covers the frequency in most other names. A spelt-out unit beats a bare letter.
_QUANTITY = rf"(?<![a-z\d])(?<!\d[.,])({_NUMBER}(?:e\d)? ?(?:%s))(?![a-z])"
_CENTER = [_QUANTITY % "[kmg]?hz", _QUANTITY % r"m(?!\d)"]
_RATE = [_QUANTITY % "[kmg]?sps", _QUANTITY % r"k(?!\d)"]


def facts_from_name(path: str) -> Facts:
    name = os.path.basename(path).lower()
    writer, utc, fields = next(
        (
            (writer, utc, match.groupdict())
            for writer, utc, pattern in _PATTERNS
            if (match := re.search(pattern, name, re.ASCII))
        ),
        ("", True, {}),
    )
    facts = Facts(
        f"the file's name, as {writer} writes it" if writer else "the file's name",
        format=find_format(os.path.splitext(name)[1][1:]) or find_format(_FORMATS.get(fields.get("format", ""), "")),
        sample_rate=_quantity(fields.get("rate"), _RATE, name) or None,
        center_freq=_quantity(fields.get("center"), _CENTER, name),
    )
    if "year" not in fields:
        return facts
    parts = (int(fields[part]) for part in ("year", "month", "day", "hour", "minute", "second"))
    return replace(facts, start_time=civil_time(*parts, utc=utc))


def _quantity(known: str | None, patterns: list[str], name: str) -> float | None:
    if known:
        return parse_frequency(re.sub("[_,]", ".", known))
    matches = (re.search(pattern, name, re.ASCII) for pattern in patterns)
    return next((parse_frequency(match[1]) for match in matches if match), None)
