"""Settling what the flags, the header and the name say of a recording: flags first, then the header."""

import math
from dataclasses import replace
from typing import Any

from ..._errors import SdrfftError, UsageError, warn
from ..base import SourceOptions
from ..formats.contents import MAX_CHANNELS, Contents, Facts
from ..samples import SampleFormat, sample_format
from .segments import Segment, advance, divide, seconds

_FLAGS = {
    "format": "--format",
    "sample_rate": "--rate",
    "center_freq": "--center",
    "start_time": "--start-time",
    "bits": "--bits",
}


def facts_from_flags(options: SourceOptions) -> Facts:
    for flag, value in [("--rate", options.sample_rate), ("--duration", options.duration)]:
        if value is not None and not 0 < value < math.inf:
            raise UsageError(f"{flag} must be above zero, not {value:g}")
    if options.start is not None and not 0 <= options.start < math.inf:
        raise UsageError(f"--start must be zero or more, not {options.start:g}")
    stored = sample_format(options.format) if options.format else None
    return Facts("", stored, options.sample_rate, options.center_freq, options.start_time, options.bits)


def merge(flags: Facts, header: Facts, name: Facts) -> tuple[Facts, dict[str, str]]:
    if flags.format and flags.format != header.format:
        header = replace(header, bits=None)  # they were the bits of another format
    values: dict[str, Any] = {}
    origins = {}
    for key, flag in _FLAGS.items():
        for witness in (name, header, flags):
            if getattr(witness, key) is not None:
                values[key] = getattr(witness, key)
                origins[key] = ", ".join(filter(None, [witness.origin or flag, witness.notes.get(key)]))
    return Facts("", **values), origins


def full_scale(stored: SampleFormat, bits: int | None, name: str) -> tuple[SampleFormat, int | None]:
    """The format at this depth, and the depth as the block sees it."""
    bits = stored.bits if bits is None else bits
    if bits is None:
        return stored, None
    if stored.kind == "f":
        raise UsageError(f"{name} holds floats, which have no bit depth: use --offset-db in place of --bits")
    if stored.component == "u1" and bits != 8:
        raise UsageError(f"{name} holds unsigned bytes, whose depth is always 8: leave out --bits")
    if not 2 <= bits <= 8 * stored.width:
        raise UsageError(f"--bits must be from 2 to {8 * stored.width} for {stored.name} samples, not {bits}")
    return replace(stored, bits=bits), bits + 8 if stored.width == 3 else bits  # 24 bits are decoded into the top of 32


def pick_channel(contents: Contents, stored: SampleFormat, asked: int | None, name: str) -> tuple[int, int]:
    channels, odd = divmod(contents.components, 1 if stored.real else 2)
    if odd and channels:
        raise UsageError(f"{name} has {contents.components} real channels, which make no IQ pairs: leave out --format")
    channels = max(channels, 1)
    if channels > MAX_CHANNELS:
        raise SdrfftError(f"{name} states {channels:,} channels, and the limit is {MAX_CHANNELS:,}: check its header")
    if asked is not None and not 0 <= asked < channels:
        choice = f"from 0 to {channels - 1}" if channels > 1 else "0"
        raise UsageError(f"{name} has no channel {asked}: --channel must be {choice}")
    if asked is None and channels > 1 and not contents.facts.audio:
        warn(f"{name} has {channels} channels of {stored.name}: reading channel 0; --channel picks another")
    return channels, asked or 0


def find_segments(contents: Contents, facts: Facts, flags: Facts, length: int, name: str) -> tuple[Segment, ...]:
    captures = [capture for capture in contents.captures if capture.start < length]
    if beyond := sum(capture.start > length for capture in contents.captures):
        warn(f"{name}: {beyond} of its captures begin past its last sample; was it cut short?")
    if flags.sample_rate:
        captures = [replace(capture, sample_rate=None) for capture in captures]
    if flags.start_time is not None:  # it sets the recorder's clock right, so every later time moves with it
        stated = contents.facts.start_time
        captures = [replace(c, time=c.time and stated and c.time - stated + flags.start_time) for c in captures]
    segments = divide(Segment(0, length, contents.facts.center_freq, facts.sample_rate, facts.start_time), captures)
    if flags.center_freq is None:
        return tuple(replace(s, center_freq=facts.center_freq) if s.center_freq is None else s for s in segments)
    if len({segment.center_freq for segment in segments}) > 1:
        warn(f"{name} changes frequency, and --center gives all of it one centre: leave it out to follow the changes")
    return tuple(replace(segment, center_freq=flags.center_freq) for segment in segments)


def pick_part(segments: tuple[Segment, ...], options: SourceOptions, name: str) -> range:
    """The samples that --start and --duration ask for, which may run past the end."""
    length = segments[-1].stop
    timed = {"--start": options.start, "--duration": options.duration, "--realtime": options.realtime}
    if not segments[0].sample_rate and (flag := next((flag for flag in timed if timed[flag]), None)):
        raise UsageError(f"{flag} needs the sample rate, which {name} does not state: give --rate")
    start = advance(segments, 0, options.start) if options.start else 0
    if start >= length:
        raise UsageError(f"--start {options.start:g} is past the end of {name}, which lasts {seconds(segments):g} s")
    stop = advance(segments, start, options.duration) if options.duration else length
    if stop == start:
        raise UsageError(f"--duration {options.duration:g} is shorter than one sample of {name}: give it in seconds")
    return range(start, stop)
