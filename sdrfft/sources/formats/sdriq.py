"""SDRangel's .sdriq: a header of 32 bytes, then 16-bit samples, or 24-bit ones in the low bits of 32."""

import struct
import zlib
from typing import BinaryIO

from ..._errors import SdrfftError, warn
from ..base import SourceOptions
from ..samples import sample_format
from .contents import Contents, Facts, plausible_time
from .storage import Storage, file_size

_HEADER = struct.Struct("<IQQIII")
_FORMATS = {16: "cs16", 24: "cs32"}
_FIRST_MILLISECOND = 10**11  # older versions count seconds: this is 1973 in milliseconds, and 5138 in seconds


def parse(file: BinaryIO, path: str, options: SourceOptions) -> Contents:
    storage = Storage.span(path, _HEADER.size, file_size(file) - _HEADER.size)
    header = file.read(_HEADER.size)
    if len(header) < _HEADER.size:
        raise SdrfftError(f"{path} is too short to hold the header of an .sdriq file: copy it again")
    rate, center, stamp, bits, _, checksum = _HEADER.unpack(header)
    if checksum == zlib.crc32(header[:-4]) and bits in _FORMATS:
        time = plausible_time(stamp / 1000 if stamp >= _FIRST_MILLISECOND else float(stamp))
        facts = Facts(
            "the .sdriq header",
            sample_format(_FORMATS[bits]),
            float(rate) or None,
            float(center),
            time,
            bits=24 if bits == 24 else None,
        )
        return Contents("SDRangel .sdriq", facts, storage)
    fault = f"states {bits}-bit samples" if checksum == zlib.crc32(header[:-4]) else "fails its CRC"
    if not options.format:
        raise SdrfftError(
            f"{path}: its .sdriq header {fault}, so it cannot be trusted; "
            "to read on without it, give --rate and either --format cs16 or --format cs32 --bits 24"
        )
    warn(f"{path}: its .sdriq header {fault}, and is ignored")
    return Contents("SDRangel .sdriq", Facts("the .sdriq header"), storage)
