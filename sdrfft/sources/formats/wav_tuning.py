"""The centre and the start time that radio programs put in a WAV file's own chunks."""

import re
import struct
from dataclasses import replace

from .contents import LOCAL_TIME, Facts, civil_time, plausible_time

_ORIGIN = "the WAV header"
_WRAP = 1 << 32
_ZONE_STEP, _WIDEST_ZONE = 900, 14 * 3600  # seconds
_NAMING_DELAY = 60  # seconds that may pass between a file's name and its header
_NAME_ROUNDING = 1e6  # Hz


def tuning(chunks: dict[bytes, bytes], rate: int, named: Facts) -> Facts:
    """`named` is what the file's name says. It settles what the chunks leave open: a time zone, and bits past 32."""
    facts = _auxi(chunks[b"auxi"], rate, named) if b"auxi" in chunks else Facts(_ORIGIN)
    if facts.center_freq is None and len(rcvr := chunks.get(b"rcvr", b"")) >= 12:  # Perseus
        center, _, time = struct.unpack_from("<3I", rcvr)
        facts = Facts(_ORIGIN, center_freq=float(center) or None, start_time=plausible_time(float(time)))
    if facts.center_freq is None or named.center_freq is None:
        return facts
    whole = facts.center_freq + _WRAP * round((named.center_freq - facts.center_freq) / _WRAP)
    if whole <= facts.center_freq or abs(whole - named.center_freq) > _NAME_ROUNDING:
        return facts
    return replace(facts, center_freq=whole, notes={**facts.notes, "center_freq": "with the top bits from the name"})


def _auxi(body: bytes, rate: int, named: Facts) -> Facts:
    """SDR Console writes XML, in UTF-16 or UTF-8, and the others a C structure."""
    text = body.replace(b"\0", b"")
    if b"<?xml" in text or b"<SDR-XML" in text or b"RadioCenterFreq" in text:
        center, time = _attribute(text, b"RadioCenterFreq"), plausible_time(_attribute(text, b"UTCSeconds"))
        return Facts(_ORIGIN, center_freq=center or None, start_time=time)
    if len(body) < 36:
        return Facts(_ORIGIN)
    year, month, _, day, hour, minute, second, millisecond, center = struct.unpack_from("<8H16xI", body)
    facts = Facts(_ORIGIN, center_freq=float(center) or None)
    clock = (year, month, day, hour, minute, second)
    time, note = civil_time(*clock, utc=True), ""
    if time is None:
        return facts
    # The structure has no zone. Most writers put UTC there, and SDRangel the local time.
    if (zone := _zone(time, named)) is not None:
        time, note = time - zone, "in the zone that the name shows" if zone else ""
    elif body[16:] == struct.pack("<16xII124x", center, rate):  # SDRangel fills no other field, not even the end time
        time, note = civil_time(*clock, utc=False), LOCAL_TIME
    return replace(facts, start_time=time and time + millisecond / 1000, notes={"start_time": note})


def _zone(clock: float, named: Facts) -> float | None:
    """The seconds by which the recorder's clock was ahead of UTC, if the name has the same moment in UTC."""
    if named.start_time is None or named.notes.get("start_time") == LOCAL_TIME:
        return None
    zone = _ZONE_STEP * round((clock - named.start_time) / _ZONE_STEP)
    return zone if abs(zone) <= _WIDEST_ZONE and abs(clock - zone - named.start_time) <= _NAMING_DELAY else None


def _attribute(xml: bytes, name: bytes) -> float:
    match = re.search(name + rb"""\s*(?:=\s*["']|>)\s*(\d{1,15}(?:\.\d{1,9})?)\s*["'<]""", xml)
    return float(match[1]) if match else 0.0
