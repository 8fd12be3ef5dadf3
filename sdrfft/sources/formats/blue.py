"""MIDAS BLUE: a header of 512 bytes, then the samples, here or in `x.det`, and keywords in an extended header."""

import math
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from ..._errors import SdrfftError, warn
from ..base import SourceOptions
from ..samples import find_format
from .contents import Contents, Facts, plausible_rate, plausible_time
from .storage import Storage, file_size, one_line, sibling, whole_file

MAX_KEYWORDS = 1 << 20  # bytes read of the extended header

_BLOCK = 512
_EPOCH = -631_152_000  # 1950, in Unix seconds
_NO_UNIT, _SECONDS = 0, 1
_MODES = {"C": "c", "S": "r"}
_TYPES = {"O": "u8", "B": "s8", "I": "s16", "L": "s32", "F": "f32", "D": "f64"}
_NUMBERS = {b"L": "i", b"X": "q", b"F": "f", b"D": "d"}
_CENTERS = ("RF_FREQ", "CHAN_RF", "COL_RF")  # the last is the receiver's centre, which a channel may lie beside


def parse(file: BinaryIO, path: str, options: SourceOptions) -> Contents:
    end = file_size(file)
    header = file.read(_BLOCK)
    order = "<" if header[4:8] == b"EEEI" else ">"
    damaged = SdrfftError(f"{path} is a MIDAS BLUE file whose header is damaged or cut short: copy it again")
    if len(header) < _BLOCK:
        raise damaged
    detached, block, extended, start, size, kind, code, timecode = struct.unpack_from(
        f"{order}i8xIIddi2s2xd", header, 12
    )
    first, step, unit, frame, _, frame_step = struct.unpack_from(f"{order}ddiidd", header, 256)
    if not ((0 if detached else _BLOCK) <= start < 2**63 and 0 <= size < 2**63):
        raise damaged
    unbroken = kind // 1000 == 1 or (kind // 1000 == 2 and unit == _SECONDS and math.isclose(frame * step, frame_step))
    if not unbroken or unit not in (_NO_UNIT, _SECONDS):
        raise SdrfftError(
            f"{path} is a MIDAS BLUE file of type {kind} that holds spectra, frames or records, and no stream of "
            "samples: name a type 1000 file whose axis is time"
        )
    mode, number = code.decode("latin-1")
    stored = find_format(f"{_MODES.get(mode)}{_TYPES.get(number)}{'' if header[8:12] == b'EEEI' else '_be'}")
    if not (stored or options.format):
        raise SdrfftError(
            f"{path} is a MIDAS BLUE file of format '{one_line(mode + number)}': "
            f"convert it to S or C with one of {', '.join(_TYPES)}, such as CF"
        )

    file.seek(min(block * _BLOCK, end))
    keywords = _numbers([*_main_keywords(header), *_extended_keywords(file.read(min(extended, MAX_KEYWORDS)), order)])
    # The step is the rate's rounded inverse, and 1 where the writer set none.
    rate = plausible_rate(float(f"{1 / step:.14g}")) if step not in (0, 1) else None
    center = next((keywords[key] for key in _CENTERS if key in keywords), None)
    time = plausible_time(timecode + _EPOCH + first + keywords.get("TC_PREC", 0)) if timecode else None
    facts = Facts("the BLUE header", stored, rate or plausible_rate(keywords.get("SAMPLE_RATE")), center, time)

    data_path = path
    if detached:
        stem = os.path.splitext(path)[0]
        data_path = sibling(stem, ".det") or f"{stem}.det"
        end = whole_file(data_path, described_by=path).size
    elif extended and block * _BLOCK >= start:
        end = min(end, block * _BLOCK)
    found = max(0, min(int(size) or end, end - int(start)))
    if found != int(size):
        warn(f"{path}: its header states {int(size):,} bytes of samples; reading the {found:,} found")
    return Contents("MIDAS BLUE", facts, Storage.span(data_path, int(start), found), other_paths=(path,))


def _main_keywords(header: bytes) -> Iterator[tuple[bytes, bytes]]:
    for keyword in header[164:256].split(b"\0"):
        name, _, value = keyword.partition(b"=")
        yield name, value


def _extended_keywords(data: bytes, order: str) -> Iterator[tuple[bytes, bytes | float]]:
    """Each is its length, the length of all but its value, the length of its name, its type, its value, its name."""
    position = 0
    while position + 8 <= len(data):
        length, others, name_length, kind = struct.unpack_from(f"{order}ihBc", data, position)
        if not 8 <= others <= length:
            return
        middle = position + 8 + length - others
        value, name = data[position + 8 : middle], data[middle : middle + name_length]
        if kind == b"A":
            yield name, value.rstrip(b"\0")
        elif kind in _NUMBERS and len(value) == struct.calcsize(order + _NUMBERS[kind]):
            yield name, struct.unpack(order + _NUMBERS[kind], value)[0]
        position += length


def _numbers(keywords: list[tuple[bytes, bytes | float]]) -> dict[str, float]:
    numbers = {}
    for name, value in keywords:
        with suppress(ValueError):
            if math.isfinite(number := float(value)):
                numbers[name.decode("latin-1").strip().upper()] = number
    return numbers
