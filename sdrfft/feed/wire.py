"""The feed's messages, version 1, to and from bytes. No sockets here.

spectrum | JSON header | `bins` little-endian float32
event    | JSON event  | (empty)
end      | JSON stats  | (empty)
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import SdrfftError
from ..spectrum import events
from ..spectrum.spectra import Spectra, Spectrum

VERSION = 1
SPECTRUM = b"spectrum"
EVENT = b"event"
END = b"end"
DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"
MAX_BINS = 1 << 24
MAX_HEADER_BYTES = 1 << 20

_SHARED = ("size", "sample_rate", "center_freq", "real", "unit", "samples_dropped", "samples_missed", "partials")
_OWN = ("sequence", "first_sample", "time", "frames", "precision", "floor_db", "spur_db", "clipped")
_COUNTS = ("sequence", "first_sample", "size", "frames", "precision", "clipped", "samples_dropped", "samples_missed")
_NUMBERS = ("time", "sample_rate", "center_freq", "floor_db", "spur_db")
# Keys that a header may lack, and what each is read as. In `Spectra`, one that is an array has a value for each.
_OPTIONAL = {"samples_clipped": int, "window": str, "noise_bandwidth": float, "span": tuple}
_OPTIONAL |= {"hold": str, "source_rate": float, "frame_samples": int, "frame_step": int}
_OPTIONAL |= {"bands": dict, "bands_unit": str}


class MalformedMessage(SdrfftError):
    """A message that breaks the feed's format."""


class UnknownVersion(SdrfftError):
    """A message in another version of the format."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FeedSpectrum(Spectrum):
    """A spectrum as a subscriber gets it."""

    stream: str  # differs from one run of a publisher to the next


@dataclass(frozen=True)
class FeedEvent:
    event: events.Event


def to_json(value: Any, **options: Any) -> str:
    """JSON that takes NumPy's scalars too."""
    return json.dumps(value, default=lambda scalar: scalar.item(), **options)


def encode_spectra(spectra: Spectra | Spectrum, stream: str) -> Iterator[tuple[bytes, np.ndarray]]:
    """The header and the payload of each spectrum. What a batch shares is serialised once."""
    rows = np.atleast_2d(np.ascontiguousarray(spectra.power_db, "<f4"))
    shared = {"version": VERSION, "stream": stream, "bins": rows.shape[1]}
    own = {name: np.atleast_1d(getattr(spectra, name)) for name in _OWN}
    for name in (*_SHARED, *_OPTIONAL):
        if isinstance(value := getattr(spectra, name), np.ndarray):
            own[name] = value
        elif value is not None:
            shared[name] = value
    opening = to_json(shared, separators=(",", ":"))[:-1]
    template = "".join(f',"{name}":%s' for name in own) + "}"
    columns = [map(to_json, each) if each.dtype == object else each.tolist() for each in own.values()]
    return zip([(opening + template % row).encode() for row in zip(*columns, strict=True)], rows, strict=True)


def encode_end(stats: dict[str, Any]) -> bytes:
    return to_json(stats).encode()


def decode(parts: Sequence[bytes]) -> FeedSpectrum | FeedEvent | dict[str, Any] | None:
    """A spectrum, an event, the stats of `end`, or None for a topic that this version does not know."""
    if not parts or parts[0] not in (SPECTRUM, EVENT, END):
        return None
    if len(parts) != 3:
        raise MalformedMessage(f"it has {len(parts)} parts, not 3")
    header = _parse_header(parts[1])
    if parts[0] == EVENT:
        return _event(header)
    return header if parts[0] == END else _spectrum(header, parts[2])


def _parse_header(text: bytes) -> dict[str, Any]:
    if len(text) > MAX_HEADER_BYTES:
        raise MalformedMessage(f"its header has {len(text):,} bytes, and the limit is {MAX_HEADER_BYTES:,}")
    try:
        header = json.loads(text.decode())
    except (ValueError, RecursionError):
        raise MalformedMessage("its header is not UTF-8 JSON, or is nested too deep") from None
    if not isinstance(header, dict):
        raise MalformedMessage("its header is not a JSON object")
    return header


def _check_version(header: dict[str, Any], what: str, known: int) -> None:
    if (version := _count(header, "version")) != known:
        raise UnknownVersion(f"{what} is version {version}, and this sdrfft reads {known}: use one release for both")


def _event(header: dict[str, Any]) -> FeedEvent:
    _check_version(header, "an event", events.VERSION)
    counts = {name: _count(header, name) for name in events.COUNTS}
    return FeedEvent(header | counts | {name: _number(header, name) for name in events.NUMBERS})


def _spectrum(header: dict[str, Any], payload: bytes) -> FeedSpectrum:
    _check_version(header, "the feed", VERSION)
    header = {"real": False, "spur_db": header.get("floor_db"), "stream": "", "partials": {}, **header}
    fields: dict[str, Any] = {name: _count(header, name) for name in _COUNTS}
    fields.update((name, _number(header, name)) for name in _NUMBERS)
    for name, kind in {"real": bool, "unit": str, "stream": str, "partials": dict, **_OPTIONAL}.items():
        if header.get(name) is not None or name not in _OPTIONAL:
            fields[name] = _value(header, name, kind)
    if any(type(count) is not int for count in fields["partials"].values()):
        raise MalformedMessage("its 'partials' are not counts")
    if "bands" in fields:
        fields["bands"] = {name: _number({"bands": level}, "bands") for name, level in fields["bands"].items()}
    size, bins = fields["size"], _count(header, "bins")
    if not 0 < size <= MAX_BINS:
        raise MalformedMessage(f"its size is {size:,}, outside 1 to {MAX_BINS:,}")
    if bins != (size // 2 + 1 if fields["real"] else size) or len(payload) != 4 * bins:
        raise MalformedMessage(f"its size ({size}), bins ({bins}) and payload ({len(payload)} bytes) disagree")
    if fields["sample_rate"] <= 0:
        raise MalformedMessage("its 'sample_rate' is not positive")
    power_db = np.frombuffer(payload, "<f4").astype(np.float32)
    if not np.isfinite(power_db).all():
        raise MalformedMessage("its levels are not all finite")
    return FeedSpectrum(power_db=power_db, **fields)


def _value(header: dict[str, Any], name: str, kind: type) -> Any:
    if kind in (int, float):
        return (_count if kind is int else _number)(header, name)
    if kind is tuple:
        return _band(header[name], name)
    if not isinstance(header.get(name), kind):
        raise MalformedMessage(f"its '{name}' is missing or of the wrong type")
    return header[name]


def _band(ends: Any, name: str) -> tuple[float, float]:
    if isinstance(ends, list) and len(ends) == 2:
        low, high = (_number({name: end}, name) for end in ends)
        if low < high:
            return low, high
    raise MalformedMessage(f"its '{name}' is not two frequencies, the lower first")


def _count(header: dict[str, Any], name: str) -> int:
    value = header.get(name)
    if type(value) is not int or not 0 <= value < 1 << 64:
        raise MalformedMessage(f"its '{name}' is missing or not a count")
    return value


def _number(header: dict[str, Any], name: str) -> float:
    value = header.get(name)
    if type(value) is float and math.isfinite(value):
        return value
    if type(value) is int and abs(value) < 1 << 64:
        return float(value)
    raise MalformedMessage(f"its '{name}' is missing or not a finite number")
