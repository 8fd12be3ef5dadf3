"""A recording on disk: what is known of it, from where, and any range of its samples."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._errors import SdrfftError, UsageError, warn
from ...kernels.tables import empty_aligned
from ..base import Missed, PartialSample, Retune, Skipped, SourceInfo, SourceOptions
from ..formats import read_contents
from ..formats.names import facts_from_name
from ..formats.storage import Storage
from ..samples import SampleFormat
from . import choices, doubts
from .segments import Segment


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Holds no open file, so it pickles and goes to any process that sees the same path."""

    info: SourceInfo
    container: str
    format: SampleFormat
    segments: tuple[Segment, ...]  # they cover samples 0 to `length`
    length: int
    part: range  # the samples that --start and --duration pick
    overrun: int  # samples that --duration asks for beyond the end
    partial_bytes: int  # left over after the last whole sample
    channels: int
    channel: int
    storage: Storage
    interleaved: int  # channels that share `storage`

    @property
    def frame_size(self) -> int:
        """The bytes of `storage` for each instant."""
        return self.format.width if self.storage.q_distance else self.format.item_size * self.interleaved

    def read(self, start: int, count: int) -> np.ndarray:
        """Samples as `SpectrumBlock.push` takes them, in a new array. There are fewer at the end of the recording."""
        with Reader(self) as reader:
            return reader.read(start, count)

    def extent(self, start: int, count: int) -> tuple[str, int, np.dtype] | None:
        """The path, byte offset and component type of samples that lie on disk just as the block takes them."""
        if not (self.is_direct and count > 0 and 0 <= start <= self.length - count):
            return None
        offset, size = next(self.storage.pieces(start * self.frame_size, count * self.frame_size))
        return (self.storage.path, offset, np.dtype(self.format.component)) if size == count * self.frame_size else None

    @property
    def is_direct(self) -> bool:
        """Whether the stored bytes need no unpacking or converting."""
        return self.format.unchanged and self.frame_size == self.format.item_size and not self.storage.compression

    def timeline(self) -> Iterator[range | Retune | Missed | Skipped | PartialSample]:
        """The whole recording in order: a range for each stretch to transform, and an event for all else."""
        for segment in self.segments:
            if segment.start >= self.part.stop:
                break
            if segment.missed:
                yield Missed(segment.missed)
            if segment.start:
                yield Retune(segment.center_freq, segment.sample_rate, segment.time)
            if segment.start < self.part.start:
                yield Skipped(min(segment.stop, self.part.start) - segment.start)
            if stretch := range(max(segment.start, self.part.start), min(segment.stop, self.part.stop)):
                yield stretch
        if self.part.stop < self.length:
            yield Skipped(self.length - self.part.stop)
        if self.partial_bytes:
            yield PartialSample(self.partial_bytes)


class Reader:
    """An open recording. What `read` returns is valid until the next call, which reuses its buffer."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._buffer = np.empty(0, np.uint8)
        self.file = recording.storage.open()

    def read(self, start: int, count: int) -> np.ndarray:
        recording, storage = self._recording, self._recording.storage
        if start < 0 or count < 0:
            raise ValueError(f"cannot read {count} samples from sample {start}")
        count = max(0, min(count, recording.length - start))
        size = count * recording.frame_size
        pieces = list(storage.pieces(start * recording.frame_size, size))
        if storage.q_distance:
            pieces += [(offset + storage.q_distance, taken) for offset, taken in pieces]
            size *= 2
        if len(self._buffer) < size:
            self._buffer = empty_aligned((size,), np.uint8)  # or the copy from the page cache is far slower
        data = self._buffer[:size]
        storage.fill(self.file, pieces, data.data)
        if storage.q_distance:
            data = data.view(f"V{recording.format.width}").reshape(2, count).T.ravel()
        elif recording.interleaved > 1:
            data = data.view(f"V{recording.format.item_size}")[recording.channel :: recording.interleaved].copy()
        return recording.format.decode(data.view(np.uint8))

    def close(self) -> None:
        self.file.close()

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_recording(path: str | os.PathLike[str], options: SourceOptions | None = None) -> Recording:
    """Read a recording's header and name. The options override both."""
    name, options = os.fspath(path), options or SourceOptions()
    flags = choices.facts_from_flags(options)
    contents = read_contents(name, options)
    named = facts_from_name(contents.storage.path)
    if not flags.format:
        contents = doubts.as_audio_if_it_is(contents, named, name)
    likely = flags.format or contents.facts.format or named.format
    if likely and likely.real and flags.center_freq is None:
        contents, named = doubts.without_the_dial(contents, named, name)
    facts, origins = choices.merge(flags, contents.facts, named)
    if not facts.format:
        raise UsageError(
            f"{name} does not say what its samples are: give --format "
            "(cu8 from rtl_sdr, cs8 from hackrf_transfer, cs16, cf32 from GNU Radio, ...)"
        )
    stored, bits = choices.full_scale(facts.format, facts.bits, name)
    channels, channel = choices.pick_channel(contents, stored, options.channel, name)
    storage = replace(
        contents.storage,
        path=os.path.abspath(contents.storage.path),
        runs=tuple(r._replace(offset=r.offset + channel * contents.channel_distance) for r in contents.storage.runs),
    )
    interleaved = 1 if contents.channel_distance else channels
    length, partial = divmod(storage.size, stored.width if storage.q_distance else stored.item_size * interleaved)
    if not length:
        raise SdrfftError(f"{name} holds no whole sample of {stored.name}: check that the recorder wrote to it")
    if partial:
        left = f"{partial} byte{'s' if partial > 1 else ''}"
        warn(f"{name} ends in a partial sample ({left}, left out): it was cut short, or it is not {stored.name}")
    doubts.check_sign(storage, stored, name)
    segments = choices.find_segments(contents, facts, flags, length, name)
    part = choices.pick_part(segments, options, name)
    info = SourceInfo(
        name=name,
        sample_rate=segments[0].sample_rate,
        center_freq=segments[0].center_freq,
        start_time=segments[0].time,
        real=stored.real,
        bits=bits,
        length=length,
        format=stored.name,
        origins=origins,
        paths=tuple(dict.fromkeys([storage.path, *map(os.path.abspath, contents.other_paths)])),
    )
    return Recording(
        info=info,
        container=contents.container,
        format=stored,
        segments=segments,
        length=length,
        part=range(part.start, min(part.stop, length)),
        overrun=max(part.stop - length, 0),
        partial_bytes=partial,
        channels=channels,
        channel=channel,
        storage=storage,
        interleaved=interleaved,
    )
