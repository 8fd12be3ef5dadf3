"""WAV, RF64 and RIFX. Left is I, and one channel is real input."""

import struct
from dataclasses import replace
from typing import BinaryIO

from ..._errors import SdrfftError, UsageError
from ..base import SourceOptions
from ..samples import SampleFormat, find_format
from .contents import Contents
from .names import facts_from_name
from .riff import read_chunks
from .storage import Storage
from .wav_tuning import tuning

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
    if fmt == bytes(16) and not options.format:
        raise UsageError(
            f"{path} has a blank WAV header, as its recorder was stopped before it filled it in: "
            "give --format and --rate (airspy_rx writes cs16, and airspyhf_rx cf32)"
        )
    if not (sample_format or options.format):
        raise SdrfftError(
            f"{path} is a WAV file of coding {coding:#x}, {bits} bits and {channels} channels: "
            "convert it to plain integer or float samples, with sox or ffmpeg"
        )
    facts = replace(
        tuning(chunks.headers, rate, facts_from_name(path)), format=sample_format, sample_rate=float(rate) or None
    )
    container = "WAV" if magic == b"RIFF" else f"WAV ({magic.decode()})"
    return Contents(container, facts, Storage(path, tuple(chunks.data)), components=channels, for_sound=True)


def _format(coding: int, channels: int, frame_size: int, bits: int, order: str) -> SampleFormat | None:
    if coding not in (_PCM, _FLOAT) or not channels:
        return None
    # Bits that do not fill their bytes are the high ones, so full scale is that of the bytes.
    width = 4 if bits > 16 and frame_size == 4 * channels else -(-bits // 8)
    kind = "f" if coding == _FLOAT else "u" if width == 1 else "s"
    return find_format(f"{'r' if channels % 2 else 'c'}{kind}{8 * width}{'_be' if order == '>' else ''}")
