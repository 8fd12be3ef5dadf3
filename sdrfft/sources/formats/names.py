"""The facts that recorders put in file names."""

import os
import re
from collections.abc import Iterator

from ..._units import parse_frequency
from ..samples import SampleFormat, find_format
from .contents import LOCAL_TIME, Facts, civil_time, plausible_rate

_DATE = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_TIME = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
_DASHED_DATE = r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)"
_DASHED_TIME = r"(?P<hour>\d\d)[-_:](?P<minute>\d\d)[-_:](?P<second>\d\d)"
_MILLISECOND = r"(?P<millisecond>\d{3})"
_NUMBER = r"\d{1,12}(?:\.\d{1,12})?"
_CENTER, _RATE = r"(?P<center>-?\d{1,12})", r"(?P<rate>\d{1,12})"
_URH_NUMBER = r"\d{1,12}(?:[_.,]\d{1,3})?[kmg]?"  # URH writes 433.92 as 433_920
_SCIENTIFIC = r"\d\.\d{1,12}e[+-]\d\d"

# Who writes it, whether its time is UTC, and the pattern, in lower case. The first that matches is taken.
_PATTERNS = [
    ("gqrx", True, rf"{_DATE}_{_TIME}_{_CENTER}_{_RATE}_(?P<format>fc)(?![a-z0-9])"),
    ("gqrx", True, rf"gqrx_{_DATE}_{_TIME}_(?P<center>\d{{1,12}})(?!\d)(?P<audio>\.wav$)?"),
    ("KiwiSDR", True, rf"{_DATE}t{_TIME}z_(?P<center>{_NUMBER})[_.](?!\d+[a-z]*(?:hz|sps))"),
    ("KiwiSDR's web page", True, rf"{_DASHED_DATE}t{_DASHED_TIME}z_(?P<kilohertz>\d{{1,8}}\.\d{{1,3}})_[a-z]{{2,4}}\b"),
    ("hackrf_transfer", False, rf"hackrf_{_DATE}_{_TIME}z"),  # local time, in spite of the Z
    ("airspy_rx", False, rf"airspy_{_DATE}_{_TIME}z"),  # the same
    ("SigDigger", True, rf"sigdigger_(?:{_DATE}_{_TIME}z_)?{_RATE}_{_CENTER}_(?P<format>float32_iq)"),
    ("SigDigger", True, rf"audio-[a-z]{{2,3}}-{_CENTER}-{_RATE}-\d{{4}}\.wav"),
    ("SDRTrunk", False, rf"{_DATE}_{_TIME}_(?P<center>\d{{5,12}})_.*_baseband"),
    ("SDRTrunk", False, rf"(?:_(?P<center>\d{{5,12}}))?_baseband_{_DATE}_{_TIME}(?![z\d])"),
    ("SDRangel", True, rf"{_DASHED_DATE}t{_DASHED_TIME}_{_MILLISECOND}(?![a-z\d])"),
    (
        "osmocom_fft",
        False,
        rf"f(?P<center>{_SCIENTIFIC})[-_]s(?P<rate>{_SCIENTIFIC})(?:[-_]t{_DATE}{_TIME}(?P<zone>[+-]\d{{4}})?)?",
    ),
    ("PortaPack", False, rf"_{_DATE}t{_TIME}_ *{_CENTER}hz\.(?:c8|c16|(?P<audio>wav))$"),
    ("URH", False, rf"-{_DATE}_{_TIME}-(?P<center>{_URH_NUMBER})hz-(?P<rate>{_URH_NUMBER})sps"),
    ("URH", False, rf"-(?P<center>{_URH_NUMBER})hz-(?P<rate>{_URH_NUMBER})sps"),
    ("SDR++", False, rf"hz_{_DASHED_TIME}_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>\d{{4}})"),
    (
        "SatDump",
        True,
        rf"{_DASHED_DATE}_{_DASHED_TIME}[-.\d]{{0,20}}_\d{{1,12}}sps_\d{{1,12}}hz(?:\.(?P<format>s8|s16|f32)$)?",
    ),
    ("", True, rf"(?<!\d){_DATE}[_t-]?{_TIME}z"),  # SDR#, HDSDR, SDRuno
    ("", True, rf"(?<!\d){_DASHED_DATE}t{_DASHED_TIME}(?:\.{_MILLISECOND})?z"),
]
_IN_EVERY_PATTERN = r"\d{4}|sps|\de[+-]"  # a name without it saves the time that compiling them takes
_FORMATS = {"fc": "cf32", "float32_iq": "cf32", "s8": "cs8", "s16": "cs16", "f32": "cf32"}

# rtl_433's rule, which also covers the frequency in most other names. A spelt-out unit beats a bare letter.
_QUANTITY = rf"(?<![a-z\d])(?<!\d[.,])({_NUMBER}(?:e\d)?) ?(%s)(?![a-z])"
_CENTER_UNITS = ["[kmg]?hz", r"m(?!\d)"]
_RATE_UNITS = ["[kmg]?sps", r"k(?!\d)"]
# The amateur and broadcast bands go by their wavelengths in metres.
_BANDS = {2200, 630, 160, 80, 60, 40, 30, 20, 17, 15, 12, 10, 6, 4, 2, 1.25}
_BANDS |= {120, 90, 75, 49, 41, 31, 25, 22, 19, 16, 13, 11}
_LOWEST_TUNING = 24  # MHz, of a common dongle: a smaller number before a small m is metres or minutes

# Words that mark demodulated audio. The mode, where there is one, says more.
_WORD = r"(?<![a-z\d])(%s)(?![a-z\d])"
_AUDIO = [_WORD % "[ul]s[bn]|cwn?|am[nw]?|sa[mlsu]|qam|[nw][bn]?fm|fm", _WORD % "audio|af"]


def facts_from_name(path: str) -> Facts:
    written = os.path.basename(path)
    name = written.lower()
    patterns = _PATTERNS if re.search(_IN_EVERY_PATTERN, name) else []
    matches = ((writer, utc, re.search(pattern, name, re.ASCII)) for writer, utc, pattern in patterns)
    writer, utc, match = next((found for found in matches if found[2]), ("", True, None))
    fields = {key: value for key, value in match.groupdict().items() if value} if match else {}
    words = (word for pattern in _AUDIO for word in reversed(re.findall(pattern, name, re.ASCII)))
    stored = find_format(os.path.splitext(name)[1][1:])
    if match and "format" in fields:
        rest = name[match.end() :]
        if re.search(_AUDIO[1], rest, re.ASCII):  # made from that recording, and named after it
            fields.pop("rate", None)
        else:
            stored = stored or _implied_format(fields["format"], rest)
    if "kilohertz" in fields:
        fields["center"] = fields["kilohertz"] + "k"
    time = _time(fields, utc) if "year" in fields else None
    return Facts(
        f"the file's name, as {writer} writes it" if writer else "the file's name",
        format=stored,
        sample_rate=plausible_rate(_known(fields.get("rate"), _quantities(_RATE_UNITS, written))),
        center_freq=_known(fields.get("center"), _quantities(_CENTER_UNITS, written)),
        start_time=time,
        audio=next(words, "audio" if "audio" in fields else None),
        notes={} if utc or "zone" in fields else {"start_time": LOCAL_TIME},
    )


def _implied_format(mark: str, rest: str) -> SampleFormat | None:
    """A recorder's mark of its format holds until the file is given the extension of some other type."""
    retyped = rest != ".f32" and re.search(r"\.([suif]\d+|u?int\d*|float\d*|short|real|pcm)$", rest)
    return None if retyped else find_format(_FORMATS[mark])


def _time(fields: dict[str, str], utc: bool) -> float | None:
    parts = (int(fields[part]) for part in ("year", "month", "day", "hour", "minute", "second"))
    time = civil_time(*parts, utc=utc or "zone" in fields)
    zone = fields.get("zone", "+0000")
    ahead = int(zone[:3]) * 3600 + int(zone[0] + zone[3:]) * 60
    return time and time - ahead + int(fields.get("millisecond", 0)) / 1000


def _known(field: str | None, others: Iterator[float]) -> float | None:
    return parse_frequency(re.sub("[_,]", ".", field)) if field else next(others, None)


def _quantities(units: list[str], name: str) -> Iterator[float]:
    for unit in units:
        for match in re.finditer(_QUANTITY % unit, name, re.ASCII | re.IGNORECASE):
            if not _is_length(float(match[1]), match[2], name[match.end() :]):
                yield parse_frequency(match[0])


def _is_length(number: float, unit: str, rest: str) -> bool:
    """`40m` is a band and `5m` a distance, but rtl_433 writes 40 MHz as `40M_250k`."""
    if unit == "M":
        return number in _BANDS and not re.match(r"_[\d.]+k\.c", rest)
    return unit == "m" and (number in _BANDS or (number.is_integer() and number < _LOWEST_TUNING))
