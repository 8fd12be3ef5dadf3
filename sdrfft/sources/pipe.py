"""Standard input, FIFOs and devices. Nothing is lost: a writer that outruns the block waits, unless `--live`."""

import contextlib
import io
import os
import select
import sys
import time
from collections.abc import Iterator

from .._errors import SdrfftError, UsageError, warn
from .base import Event, PartialSample, Source, SourceInfo, SourceOptions
from .byte_stream import ByteStream
from .excerpt import check_stream_options, excerpt
from .formats import check_stream
from .formats.contents import Facts
from .formats.names import facts_from_name
from .formats.signatures import HEAD_BYTES
from .live import IDLE, TICK, shed
from .pace import Pace
from .recording.choices import facts_from_flags, full_scale, merge
from .samples import SampleFormat

_PIPE_BYTES = 1 << 20


def open(spec: str, options: SourceOptions) -> Source:
    name = "standard input" if spec == "-" else spec
    check_stream_options(name, options)
    if options.channel:
        raise UsageError(f"{name} has one channel: leave --channel out")
    facts, origins = merge(facts_from_flags(options), Facts(""), Facts("") if spec == "-" else facts_from_name(spec))
    if not facts.format:
        raise UsageError(f"{name} does not say its sample format: give --format (rtl_sdr writes cu8, HackRF cs8)")
    format, bits = full_scale(facts.format, facts.bits, name)
    if not facts.sample_rate and (options.start or options.duration or options.realtime):
        raise UsageError(f"--start, --duration and --realtime need the sample rate of {name}: give --rate")
    if on_arrival := options.live and facts.sample_rate and options.start_time is None:
        origins["start_time"] = "this machine's clock"
    info = SourceInfo(
        name=name,
        sample_rate=facts.sample_rate,
        center_freq=facts.center_freq,
        start_time=time.time() if on_arrival else facts.start_time,
        real=format.real,
        bits=bits,
        live=options.live and not options.realtime,
        format=format.name,
        origins=origins,
        # Redirected input may be a file, which an output could name.
        paths=("/dev/stdin",) if spec == "-" else (spec,),
    )
    source = excerpt(_Pipe(_open_file(spec, name), format, info), options)
    return shed(source) if options.live else source


def _open_file(spec: str, name: str) -> io.FileIO:
    try:
        # Without O_NONBLOCK, opening a FIFO waits for its writer, deaf to a stop.
        descriptor = os.dup(0) if spec == "-" else os.open(spec, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0))
        file = io.FileIO(descriptor)
    except OSError as error:
        raise SdrfftError(f"cannot read {name}: {error.strerror}") from None
    if spec == "-" and file.isatty():
        file.close()
        raise UsageError("standard input is a terminal: pipe samples in, as in  rtl_sdr - | sdrfft run - --format cu8")
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):  # not a pipe, or over the user's quota
            fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return file


class _Pipe:
    def __init__(self, file: io.FileIO, format: SampleFormat, info: SourceInfo) -> None:
        self.info = info
        self._file = file
        self._bytes = ByteStream(format, _PIPE_BYTES)
        self._head = b""
        self._stopped = False

    def _readable(self, timeout: float) -> bool:
        # Windows cannot wait on a pipe, so there the read itself waits, until the writer writes or ends.
        return sys.platform == "win32" or bool(select.select([self._file], [], [], timeout)[0])

    def _read_into(self, buffer: memoryview) -> int:
        try:
            count = self._file.readinto(buffer)
        except OSError as error:
            raise SdrfftError(f"cannot read {self.info.name}: {error.strerror}") from None
        if count is None:
            raise BlockingIOError
        if len(self._head) < HEAD_BYTES:
            self._head += buffer[: min(count, HEAD_BYTES - len(self._head))]
            # Taken for samples, a header would spoil the first spectrum, and could misalign all the others.
            check_stream(self.info.name, self._head)
        return count

    def __iter__(self) -> Iterator[Event]:
        return Pace(self.info.name, self.info.sample_rate).follow(self._read()) if self.info.live else self._read()

    def _read(self) -> Iterator[Event]:
        patience = TICK
        while not self._stopped:
            if not self._readable(patience):
                patience = TICK
                yield IDLE
                continue
            try:
                samples = self._bytes.read(self._read_into)
            except BlockingIOError:  # another reader of the FIFO was quicker
                continue
            if samples is None:
                if left := len(self._bytes.unfinished):
                    warn(f"{self.info.name} ended {left} byte(s) into a sample, which is left out: check --format")
                    yield PartialSample(left)
                return
            patience = TICK if self.info.live else 0.0  # the live buffer sees a pause for itself
            if len(samples):
                yield samples

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self._file.close()
