"""WAV, RF64 and RIFX. Left is I, and one channel is real input."""

import re
import struct
from typing import BinaryIO

from ..._errors import SdrfftError
from ..base import SourceOptions
from ..samples import SampleFormat, find_format
from .contents import Contents, Facts, civil_time, plausible_time
from .riff import read_chunks
from .storage import Storage

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE


def parse(file: BinaryIO, path: str, options: SourceOptions) -> Contents:
    magic = file.read(4)
    order = ">" if magic == b"RIFX" else "<"
    chunks = read_chunks(file, path, order)
    fmt = chunks.headers.get(b"fmt ", b"")
    if len(fmt) < 16:
        raise SdrfftError(f"{path} is a WAV file whose header is damaged or cut short: copy it again")
    coding, channels, rate, _, frame_size, bits = struct.unpack_from(f"{order}HHIIHH", fmt)
    if coding == _EXTENSIBLE and len(fmt) >= 28:
        (coding,) = struct.unpack_from(f"{order}I", fmt, 24)
    sample_format = _format(coding, channels, frame_size, bits, order)
    if not (sample_format or options.format):
        raise SdrfftError(
            f"{path} is a WAV file of coding {coding:#x}, {bits} bits and {channels} channels: "
            "convert it to plain integer or float samples, with sox or ffmpeg"
        )
    center, time = _auxi(chunks.headers.get(b"auxi", b""))
    facts = Facts("the WAV header", sample_format, float(rate) or None, center, time)
    container = "WAV" if magic == b"RIFF" else f"WAV ({magic.decode()})"
    return Contents(container, facts, Storage(path, tuple(chunks.data)), components=channels)


def _format(coding: int, channels: int, frame_size: int, bits: int, order: str) -> SampleFormat | None:
    if coding not in (_PCM, _FLOAT) or not channels:
        return None
    # Bits that do not fill their bytes are the high ones, so full scale is that of the bytes.
    width = 4 if bits > 16 and frame_size == 4 * channels else -(-bits // 8)
    kind = "f" if coding == _FLOAT else "u" if width == 1 else "s"
    return find_format(f"{'r' if channels % 2 else 'c'}{kind}{8 * width}{'_be' if order == '>' else ''}")


def _auxi(body: bytes) -> tuple[float | None, float | None]:
    """The centre and the start time. SDR Console writes XML, in UTF-16 or UTF-8, and the others a C structure."""
    text = body.replace(b"\0", b"")
    if b"<?xml" in text or b"<SDR-XML" in text or b"RadioCenterFreq" in text:
        return _attribute(text, b"RadioCenterFreq") or None, plausible_time(_attribute(text, b"UTCSeconds"))
    if len(body) < 36:
        return None, None
    year, month, _, day, hour, minute, second, millisecond, center = struct.unpack_from("<8H16xI", body)
    time = civil_time(year, month, day, hour, minute, second, utc=True)
    return float(center) or None, None if time is None else time + millisecond / 1000


def _attribute(xml: bytes, name: bytes) -> float:
    match = re.search(name + rb"""\s*(?:=\s*["']|>)\s*(\d{1,15}(?:\.\d{1,9})?)\s*["'<]""", xml)
    return float(match[1]) if match else 0.0
