"""sdrfft info: what a recording holds, and how we know; or what a radio offers."""

import argparse
import math
from collections.abc import Iterator

from .._errors import SdrfftError, UsageError, printable
from .._units import LAST_TIME, format_frequency, format_time
from ..chain.run import source_options
from ..sources import is_radio, is_recording, probe_radio
from ..sources.base import SourceOptions
from ..sources.recording import Recording, open_recording
from ..sources.recording.levels import SampleLevels, measure
from ..sources.recording.segments import seconds
from . import say
from .flags import add_flags, settings_from
from .info_radio import radio_rows
from .summary import format_share

_SEGMENTS_SHOWN = 20
_KINDS = {"u": "unsigned", "i": "signed", "f": "float"}

Row = tuple[str, str, str]  # a label, a value, and a remark


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="+", metavar="FILE", help="recordings: WAV, SigMF, raw samples and others; or a radio"
    )
    add_flags(parser, ["format", "sample_rate", "center_freq", "start_time", "bits", "channel", "start", "duration"])


def execute(args: argparse.Namespace) -> int:
    options = source_options(settings_from(args))
    status, gap = 0, ""
    for path in args.file:
        try:
            print(gap + _describe(path, options), flush=True)
            gap = "\n"
        except SdrfftError as error:  # one bad file must not hide the others
            say(str(error))
            status = max(status, 2 if isinstance(error, UsageError) else 1)
    return status


def _describe(path: str, options: SourceOptions) -> str:
    if is_radio(path):
        rows = list(radio_rows(path, probe_radio(path, options)))
    elif is_recording(path):
        recording = open_recording(path, options)
        rows = [*_facts(recording), *_segments(recording), *_levels(measure(recording), recording)]
    else:
        raise UsageError(f"info describes files and radios, and {path} is a stream: use sdrfft run, or save it first")
    width = max(len(value) for _, value, remark in rows if remark)
    return "\n".join(printable(f"{label:<12}{value:<{width}}  {remark}").rstrip() for label, value, remark in rows)


def _facts(recording: Recording) -> Iterator[Row]:
    info, stored = recording.info, recording.format

    def origin(key: str, otherwise: str = "") -> str:
        return f"from {recording.info.origins[key]}" if key in recording.info.origins else otherwise

    yield "file", info.name, ""
    yield "type", recording.container, ""
    meaning = f"{'real' if stored.real else 'IQ'}, {_KINDS[stored.kind]} {8 * stored.width}-bit"
    yield "format", f"{stored.name} ({meaning})", origin("format")
    if stored.bits:
        yield "bits", str(stored.bits), origin("bits", origin("format"))
    if recording.channels > 1:
        yield "channels", str(recording.channels), f"this is channel {recording.channel}; --channel picks another"
    yield "rate", _rate(info.sample_rate), origin("sample_rate", "--rate gives it")
    yield "centre", _center(info.center_freq), origin("center_freq", "--center gives it")
    yield "start", _time(info.start_time), origin("start_time", "--start-time gives it")
    partial = f"and {recording.partial_bytes} B of a partial one" if recording.partial_bytes else ""
    yield "samples", f"{recording.length:,}", partial
    if info.sample_rate:
        yield "duration", f"{seconds(recording.segments):.6g} s", ""


def _segments(recording: Recording) -> Iterator[Row]:
    segments = recording.segments
    if len(segments) == 1:
        return
    missed = sum(segment.missed for segment in segments)
    yield "segments", f"{len(segments):,}", f"{missed:,} samples were lost between them" if missed else ""
    for segment in segments[:_SEGMENTS_SHOWN]:
        gap = f", after a gap of {segment.missed:,}" if segment.missed else ""
        tuning = f"centre {_center(segment.center_freq)}, rate {_rate(segment.sample_rate)}"
        yield "", f"from sample {segment.start:,}{gap}: {tuning}, time {_time(segment.time)}", ""
    if len(segments) > _SEGMENTS_SHOWN:
        yield "", f"and {len(segments) - _SEGMENTS_SHOWN:,} more", ""


def _levels(levels: SampleLevels, recording: Recording) -> Iterator[Row]:
    part, floats = recording.part, recording.format.kind == "f"
    if levels.samples < recording.length:
        spread = "spread over " if levels.samples < len(part) else ""
        yield "measured", f"{levels.samples:,} samples", f"{spread}samples {part.start:,} to {part.stop:,}"
    yield "level", _db(levels.power), "mean power" if levels.peak else "all samples are zero"
    yield "peak", _db(levels.peak * levels.peak), "the largest value"
    yield "DC", _db(levels.dc_power), ""
    share = f"{_samples(levels.clipped)} ({format_share(levels.clipped, levels.samples)})"
    cause = (
        "at or beyond full scale; floats are scaled, so nothing is lost" if floats else "on the rails: lower the gain"
    )
    yield ("clipping", share, cause) if levels.clipped else ("clipping", "none", "")
    if levels.nonfinite:
        yield "not finite", _samples(levels.nonfinite), "NaN or infinity, taken as zero: is the format right?"


def _samples(count: int) -> str:
    return f"{count:,} sample{'s' * (count != 1)}"


def _db(power: float) -> str:
    return f"{10 * math.log10(max(power, 1e-20)):.2f} dBFS" if math.isfinite(power) else "beyond measure"


def _center(hz: float | None) -> str:
    return "unknown" if hz is None else format_frequency(hz)


def _rate(rate: float | None) -> str:
    return _center(rate).replace("Hz", "S/s")


def _time(time: float | None) -> str:
    return format_time(time) if time is not None and 0 <= time < LAST_TIME else "unknown"
