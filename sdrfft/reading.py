"""`sdrfft.read_spectra` and `sdrfft.spectra_array`."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

from ._errors import UsageError, import_extra
from .chain.chain import Chain
from .chain.run import Run, source_options, stages_for
from .chain.stages import Stages
from .cluster.array import lazy_array
from .cluster.batches import RecordingRange
from .cluster.run import cluster_run
from .settings import BLOCK, Settings
from .sources import is_recording
from .sources.base import SourceOptions
from .sources.recording import Recording, open_recording
from .sources.recording.source import RecordingSource
from .spectrum.spectra import Spectra

if TYPE_CHECKING:
    import dask.array
    import distributed

_KNOWN = {*BLOCK, "format", "channel", "start", "duration"} - {"real"}


class Reading:
    """An iterator of `Spectra`, and a context manager. It closes itself at its end."""

    def __init__(self, run: Run, *closers: Callable[[], None]) -> None:
        self._run, self._stack = run, ExitStack()
        for close in (*closers, run.chain.close):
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


def _batches(run: Run, stack: ExitStack) -> Iterator[Spectra]:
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
    recording, stages = _open(path, settings)
    if client is not None:
        return Reading(cluster_run(client, recording, RecordingRange.whole(recording), stages))
    chain = Chain(stages)
    source = RecordingSource(recording, SourceOptions(ranges=stages.framing.nodes.workers > 0))
    return Reading(Run(source, chain), source.close)


def spectra_array(path: str | os.PathLike[str], **settings: Any) -> "dask.array.Array":
    """A recording's levels as a lazy float32 array (spectra, bins), the one that `--out x.npy` would hold.

    The settings are those of `read_spectra`, smoothing aside. Only the spectra that are asked for are computed.
    """
    _refuse_nodes(settings)
    return lazy_array(*_open(path, settings))


def _refuse_nodes(settings: dict[str, Any]) -> None:
    for name in ("workers", "boards"):
        if settings.get(name):
            raise UsageError(f"Dask decides who computes, so {name} has no meaning here: leave it out")


def _open(path: str | os.PathLike[str], settings: dict[str, Any]) -> tuple[Recording, Stages]:
    """The recording, and its stages."""
    if unknown := sorted(settings.keys() - _KNOWN):
        raise UsageError(f"there is no setting {unknown[0]!r}: choose from {', '.join(sorted(_KNOWN))}")
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"give a recording's path, not {type(path).__name__}: samples in memory go to SpectrumBlock")
    if not is_recording(os.fspath(path)):
        raise UsageError(f"{path} is a live source, and this needs a recording: save it to a file first")
    checked = Settings(**settings)
    recording = open_recording(path, source_options(checked))
    return recording, stages_for(recording.info, checked, len(recording.part))
