"""GNU Radio's File Meta Sink: segments of items, each with a header before it, or with the headers apart in `x.hdr`.

A header is two serialised dictionaries. The first has fixed keys, and the second the latest value of every other tag.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import BinaryIO

from ..._errors import SdrfftError, UsageError, warn
from ..._gnuradio_wire import TRUE, TagError, Value, decode_dict
from ..base import SourceOptions
from ..samples import SampleFormat, sample_format
from .contents import Capture, Contents, Facts, plausible_rate, plausible_time
from .storage import Pieces, Storage, add_piece, file_size, whole_file

MAX_HEADERS = 100_000  # and one more for every BYTES_PER_HEADER of the file that holds them
BYTES_PER_HEADER = 4096
MAX_HEADER = 1 << 20  # bytes

_FIXED = 149  # bytes of the first dictionary
_TYPES = {0: "s8", 1: "s16", 2: "s32", 3: "s32", 5: "f32", 6: "f64"}
_DATED = 946_684_800  # the year 2000. Below it, a radio counts from when it was switched on


@dataclass(frozen=True, slots=True)
class _Header:
    length: int  # of the header itself, in bytes
    size: int  # of its segment, in bytes
    item_size: int
    type: Value
    complex: bool
    rate: float | None
    center: float | None
    seconds: int  # apart from the fraction, since one float cannot tell a radio's samples apart
    fraction: float

    def since(self, other: "_Header") -> float:
        return self.seconds - other.seconds + (self.fraction - other.fraction)

    @property
    def time(self) -> float | None:
        return plausible_time(self.seconds + self.fraction) if self.seconds >= _DATED else None


def parse(file: BinaryIO, path: str, options: SourceOptions) -> Contents:
    detached = path.lower().endswith(".hdr")
    headers, runs = _walk(file, path, detached)
    storage = _detached_samples(path, headers) if detached else Storage(path, tuple(runs))
    headers = [header for header in headers[:-1] if header.size] + headers[-1:]
    first = headers[0]
    stated = _format(first, path)
    used = sample_format(options.format) if options.format else stated
    if not used:
        raise UsageError(f"{path} holds GNU Radio items of a type that sdrfft does not know: give --format")
    facts = Facts("the GNU Radio header", stated, first.rate, first.center, first.time)
    container = f"GNU Radio meta file, {'detached' if detached else 'inline'} headers"
    return Contents(container, facts, storage, captures=tuple(_changes(headers, used)), other_paths=(path,))


def _walk(file: BinaryIO, path: str, detached: bool) -> tuple[list[_Header], list[Pieces]]:
    end, position = file_size(file), 0
    headers: list[_Header] = []
    runs: list[Pieces] = []
    while header := _read_header(file, position):
        if len(headers) >= MAX_HEADERS + position // BYTES_PER_HEADER:
            raise SdrfftError(
                f"{path} has more than {MAX_HEADERS:,} small segments: "
                "copy it through GNU Radio's File Meta Source to a plain File Sink"
            )
        headers.append(header)
        position += header.length
        if not detached:
            size = min(header.size, end - position)
            add_piece(runs, position, size)
            position += size
            if size < header.size:
                warn(f"{path}: a header states {header.size:,} bytes of samples; reading the {size:,} found")
    if not headers:
        raise SdrfftError(f"{path} is a GNU Radio meta file whose header is damaged or cut short: copy it again")
    if position < end and not (detached or headers[-1].size):  # a segment's length is written when it ends
        warn(f"{path} was not closed, so its last header states no length: reading the {end - position:,} bytes found")
        add_piece(runs, position, end - position)
    elif position < end:
        warn(f"{path}: its last {end - position:,} bytes begin with no GNU Radio header, and are left out")
    return headers, runs


def _read_header(file: BinaryIO, position: int) -> _Header | None:
    file.seek(position)
    try:
        fields = decode_dict(file.read(_FIXED))
        length, size, item_size = (fields.get(key) for key in ("strt", "bytes", "size"))
        if not (isinstance(length, int) and isinstance(size, int) and isinstance(item_size, int)):
            return None
        if not (_FIXED <= length <= MAX_HEADER and size >= 0 and item_size > 0):
            return None
        if len(extras := file.read(length - _FIXED)) < length - _FIXED:
            return None
        center = _number(decode_dict(extras).get("rx_freq")) if extras else None
    except TagError:
        return None
    time = fields.get("rx_time")
    seconds, fraction = (
        _number(part) or 0 for part in (time if isinstance(time, tuple) and len(time) == 2 else (0, 0))
    )
    rate = plausible_rate(_number(fields.get("rx_rate")))
    return _Header(
        length, size, item_size, fields.get("type"), fields.get("cplx") == TRUE, rate, center, int(seconds), fraction
    )


def _number(value: Value) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e15 else None


def _detached_samples(path: str, headers: list[_Header]) -> Storage:
    storage = whole_file(path[: -len(".hdr")], described_by=path)
    stated = sum(header.size for header in headers)
    if stated != storage.size:
        warn(
            f"{path} states {stated:,} bytes of samples (a crash, or another recording's header); "
            f"reading the {storage.size:,} in {os.path.basename(storage.path)}"
        )
    return storage


def _format(header: _Header, path: str) -> SampleFormat | None:
    if not isinstance(header.type, int) or header.type not in _TYPES:
        return None
    stored = sample_format(f"r{_TYPES[header.type]}")
    # Companion has no complex integers: it writes UHD's sc16 as vectors of two shorts.
    stored = replace(stored, real=not header.complex and header.item_size != 2 * stored.width)
    if (vector := header.item_size // stored.item_size) > 1:
        warn(f"{path} holds vectors of {vector:,} samples, read here as one stream: if its rate is theirs, give --rate")
    return stored


def _changes(headers: list[_Header], used: SampleFormat) -> Iterator[Capture]:
    """The retunes and gaps. Only a time that came from a tag tells of a gap."""
    stamp, due, position = headers[0], 0.0, 0  # `due` is the seconds of samples since `stamp`
    counted = _is_counted_from_zero(headers)
    for before, header in pairwise(headers):
        position += before.size
        due += before.size / used.item_size / (before.rate or math.inf)
        missed, time = 0, None
        if not counted and _is_stamped(header, before):
            if (header.time is None) == (stamp.time is None):
                missed = round((header.since(stamp) - due) * (header.rate or 0))
            stamp, due, time = header, 0.0, header.time
        if missed or time or (header.center, header.rate) != (before.center, before.rate):
            yield Capture(position // used.item_size, header.center, header.rate, time, missed)


def _is_stamped(header: _Header, before: _Header) -> bool:
    """The sink repeats the last time when another tag ends a segment, and adds to that stale time when one is full."""
    step = header.since(before)
    return bool(step and before.rate and abs(step * before.rate - before.size / before.item_size) >= 0.5)


def _is_counted_from_zero(headers: list[_Header]) -> bool:
    """With no tags the sink keeps its own time, at a pace that its Relative Rate Change puts off the stated rate."""
    paces = {f"{header.since(before) / before.size:.6g}" for before, header in pairwise(headers)} - {"0"}
    return not (headers[0].seconds or headers[0].fraction) and len(paces) == 1 and not headers[-1].time
