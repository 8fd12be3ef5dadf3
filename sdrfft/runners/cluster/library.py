"""`sdrfft.read_spectra` and `sdrfft.spectra_array`."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from inspect import signature
from typing import TYPE_CHECKING, Any, Self

from ..._errors import UsageError, import_extra
from ...sources import is_recording
from ...sources.base import SourceOptions
from ...sources.recording import Recording, open_recording
from ...sources.recording.source import RecordingSource
from ...spectrum.block import SpectrumBlock, settings_of
from ...spectrum.settings import check_number
from ...spectrum.spectra import Spectra
from ..delivery import too_short
from ..local import LocalRun
from .array import lazy_array
from .run import ClusterRun, settings_for

if TYPE_CHECKING:
    import dask.array
    import distributed

_NUMBERS = ("sample_rate", "center_freq", "start", "duration")
_OF_RECORDING = ("format", "bits", "channel", *_NUMBERS)


class Reading:
    """An iterator of `Spectra`, and a context manager. It closes itself at its end."""

    def __init__(self, run: LocalRun, *closers: Callable[[], None]) -> None:
        self._run, self._stack = run, ExitStack()
        for close in closers:
            self._stack.callback(close)
        self._batches = _batches(run, self._stack)

    @property
    def stats(self) -> dict[str, Any]:
        """The counters so far, as `--stats` gives them."""
        return self._run.stats

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Spectra:
        return next(self._batches)

    def close(self) -> None:
        """Drop the work that is under way."""
        self._batches = iter(())
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _batches(run: LocalRun, stack: ExitStack) -> Iterator[Spectra]:
    with stack:
        yield from filter(len, run)


def read_spectra(path: str | os.PathLike[str], client: "distributed.Client | None" = None, **settings: Any) -> Reading:
    """A recording's spectra, in order and in batches: from the cluster of a Dask client, or with none, from here.

    settings: `format`, `channel`, `start` and `duration` (seconds), and those of `SpectrumBlock`, where
    `sample_rate`, `center_freq` and `bits` override the recording's own.
    """
    if client is not None:
        dask = import_extra("distributed", "cluster", "a client")
        if not isinstance(client, dask.Client) or client.asynchronous or client.status != "running":
            raise UsageError(f"client must be an open, blocking distributed.Client(ADDRESS), not {client!r}")
        _refuse_nodes(settings)
    recording, options = _open(path, settings)
    if client is not None:
        run = ClusterRun(client, recording, options)
        return Reading(run, run.close)
    block = SpectrumBlock(**options)
    source = RecordingSource(recording, SourceOptions(ranges=settings_of(block).crew.workers > 0))
    return Reading(LocalRun(source, block), source.close, block.close)


def spectra_array(path: str | os.PathLike[str], **settings: Any) -> "dask.array.Array":
    """A recording's levels as a lazy float32 array (spectra, bins), the one that `--out x.npy` would hold.

    The settings are those of `read_spectra`, smoothing aside. Only the spectra that are asked for are computed.
    """
    _refuse_nodes(settings)
    recording, options = _open(path, settings)
    return lazy_array(recording, settings_for(options), options.get("window", "hann"))


def _refuse_nodes(settings: dict[str, Any]) -> None:
    for name in ("workers", "boards"):
        if settings.get(name):
            raise UsageError(f"Dask decides who computes, so {name} has no meaning here: leave it out")


def _open(path: str | os.PathLike[str], settings: dict[str, Any]) -> tuple[Recording, dict[str, Any]]:
    """The recording, and the arguments of its block."""
    known = {*signature(SpectrumBlock).parameters, *_OF_RECORDING} - {"real"}
    if unknown := sorted(settings.keys() - known):
        raise UsageError(f"there is no setting {unknown[0]!r}: choose from {', '.join(sorted(known))}")
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"give a recording's path, not {type(path).__name__}: samples in memory go to SpectrumBlock")
    if not is_recording(os.fspath(path)):
        raise UsageError(f"{path} is a live source, and this needs a recording: save it to a file first")
    given = {name: value for name in _OF_RECORDING if (value := settings.get(name)) is not None}
    given |= {name: check_number(name, given[name]) for name in _NUMBERS if name in given}
    recording = open_recording(path, SourceOptions(**given))
    options = {
        name: getattr(recording.info, name) for name in ("sample_rate", "center_freq", "start_time", "real", "bits")
    }
    options |= {name: value for name, value in settings.items() if name not in _OF_RECORDING}
    if isinstance(size := options.get("size", 1024), int) and len(recording.part) < size:
        raise too_short(recording.info.name, len(recording.part), size)
    return recording, options
