"""SigMF: a metadata file and a data file, or an archive of the two."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from ..._errors import SdrfftError, UsageError, warn
from ..base import SourceOptions
from ..samples import SampleFormat, find_format, sample_format
from . import sigmf_meta
from .contents import Capture, Contents, Facts, plausible_time
from .sigmf_files import DATA, META, Halves, in_archive, in_folder
from .sigmf_meta import Fields
from .storage import Pieces, Storage, add_piece, file_size, one_line, sibling

_ORIGIN = "the SigMF metadata"


def complete(name: str) -> str | None:
    """The file that a bare name stands for, also where the shell's completion stopped, at `x.sigmf-`."""
    stem = re.sub(r"\.(sigmf-?)?$", "", name, flags=re.IGNORECASE)
    return sibling(stem, META, ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", DATA)


def metadata_for(path: str) -> str | None:
    """The metadata file beside this one, if it names it as its core:dataset."""
    if meta_path := sibling(os.path.splitext(path)[0], META) or sibling(path, META):
        with suppress(SdrfftError):  # metadata that cannot be read names nothing
            header, _ = sigmf_meta.load(in_folder(meta_path).metadata, meta_path)
            if header.text("dataset") == os.path.basename(path):
                return meta_path
    return None


def parse(file: BinaryIO, path: str, options: SourceOptions) -> Contents:
    if path.lower().endswith(META):
        return _contents("SigMF", in_folder(path), options)
    if not path.lower().endswith(DATA):
        return _contents("SigMF archive", in_archive(file, path), options)
    stem = path[: -len(DATA)]
    if meta_path := sibling(stem, META):
        return _contents("SigMF", in_folder(meta_path, path), options)
    if not options.format:
        raise UsageError(
            f"{path} has no metadata beside it: put {os.path.basename(stem)}{META} in the same folder, or give --format"
        )
    return Contents("SigMF data with no metadata", Facts(_ORIGIN), Storage.span(path, 0, file_size(file)))


def _contents(container: str, halves: Halves, options: SourceOptions) -> Contents:
    header, captures = sigmf_meta.load(halves.metadata, halves.path)
    datatype = header.text("datatype")
    stated = find_format(datatype or "")
    used = sample_format(options.format) if options.format else stated
    if not used:
        fault = f"its core:datatype, '{one_line(datatype, 40)}', is unknown" if datatype else "it has no core:datatype"
        raise UsageError(f"{halves.path}: {fault}; give --format (cu8, cs8, cs16, cf32, ...)")
    components = (header.count("num_channels") or 1) * (1 if (stated or used).real else 2)
    frame_size = used.item_size * max(1, components // (1 if used.real else 2))

    placed = _placed(header, captures)
    dataset = halves.dataset(header.text("dataset"))
    storage = _without_headers(dataset, placed, frame_size, header.count("trailing_bytes") or 0)
    first, *rest = _changes(placed)
    if any("datetime" in fields.values and fields.time("datetime") is None for fields in (header, *captures)):
        warn(f"{halves.path}: a core:datetime is ignored, as it is not a time like 2024-01-31T12:00:00Z")
    rate = options.sample_rate or first.sample_rate or header.rate("sample_rate")  # the flag spares a bad field
    center = header.number("frequency") if first.center_freq is None else first.center_freq
    time = header.time("datetime") if first.time is None else first.time
    if time is not None and first.start:
        time = plausible_time(time - first.start / rate) if rate else None
    facts = Facts(_ORIGIN, stated, rate, center, time, _bits(header, captures[0], stated))
    return Contents(container, facts, storage, components, captures=tuple(rest), other_paths=(halves.path,))


def _bits(header: Fields, capture: Fields, stated: SampleFormat | None) -> int | None:
    """Our own recordings say it. SDRangel's ci32 always holds 24 bits, whatever sdrangel:rx_bits says."""
    if (bits := header.count("sdrfft:bits")) and stated and stated.kind == "i" and 2 <= bits <= 8 * stated.width:
        return bits
    marks = [str(header.values.get("recorder")).lower(), *header.values, *capture.values]
    by_sdrangel = any(mark.startswith("sdrangel") for mark in marks)
    return 24 if by_sdrangel and stated and (stated.kind, stated.width) == ("i", 4) else None


def _placed(header: Fields, captures: list[Fields]) -> list[tuple[int, Fields]]:
    """The captures in order, each with the index in this file of its first sample."""
    starts: list[int] = []
    for index, capture in enumerate(captures):
        start = capture.count("sample_start")
        if start is None and index:
            length = captures[index - 1].count("length")
            if length is None:
                raise SdrfftError(f"{header.path}: capture {index} does not say where it begins; add core:sample_start")
            start = starts[-1] + length
        starts.append(start or 0)
    # Writers differ on whether indices include core:offset. They do not if any is below it.
    offset = header.count("offset") or 0
    if offset > min(starts):
        offset = 0
    return sorted(zip((start - offset for start in starts), captures, strict=True), key=lambda pair: pair[0])


def _without_headers(dataset: Storage, placed: list[tuple[int, Fields]], frame_size: int, trailing: int) -> Storage:
    position = dataset.runs[0].offset if dataset.runs else 0
    end = position + dataset.size - trailing
    runs: list[Pieces] = []
    previous = 0
    for start, capture in placed:
        size = (start - previous) * frame_size
        add_piece(runs, position, min(size, end - position))
        position += size + (capture.count("header_bytes") or 0)
        previous = start
    add_piece(runs, position, end - position)
    return replace(dataset, runs=tuple(runs))


def _changes(placed: list[tuple[int, Fields]]) -> list[Capture]:
    changes: list[Capture] = []
    lead = None  # of the original stream's index over this file's
    for start, capture in placed:
        index = capture.count("global_index")
        if lead is None:
            lead = 0 if index is None else index - start
        missed = 0 if index is None else index - start - lead
        lead += missed
        rate = capture.rate("sdrangel:sample_rate") or capture.rate("sample_rate")
        changes.append(Capture(start, capture.number("frequency"), rate, capture.time("datetime"), missed))
    return changes
