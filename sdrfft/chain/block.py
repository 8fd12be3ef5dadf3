"""`SpectrumBlock`: chunks of samples in, averaged spectra out."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from threading import get_ident
from typing import Any, Self

from .._errors import UsageError
from ..settings import BLOCK, TABLE, Settings
from ..spectrum.spectra import Spectra
from .chain import Chain
from .stages import Stages


class SpectrumBlock:
    """Turns a stream of IQ samples into power spectra. Chunking, kernel and nodes never change the result.

    One thread at a time may use a block: a second gets an error. If an exception such as Ctrl-C's cuts a `push` short,
    the samples that it had not reached count as dropped. `flush` then returns the spectra before them, and all goes on.

    Frequencies are numbers in Hz, so what a flag writes as 2.4M is 2.4e6 here. Times are in seconds.
    """

    def __init__(
        self,
        size: int = 1024,
        window: Any = "hann",
        overlap: float = 0.0,
        average: int | str = 16,
        precision: int | str = "auto",
        workers: int | str = 0,
        sample_rate: float | None = None,
        center_freq: float = 0.0,
        *,
        interval: float | None = None,
        real: bool = False,
        hold: str | None = None,
        smoothing: float | None = None,
        density: bool = False,
        remove_dc: bool = False,
        swap_iq: bool = False,
        bits: int | None = None,
        offset_db: float = 0.0,
        zoom: tuple[float, float] | None = None,
        taps: int = 1,
        calibration: str | PathLike[str] | tuple[Any, Any] | None = None,
        baseline: str | PathLike[str] | None = None,
        bands: Mapping[str, tuple[float, float]] | tuple[()] | None = (),
        radix: int | tuple[int, ...] = 4,
        split: tuple[Any, ...] | None = None,
        decimation: str = "dit",
        schedule: str = "partials",
        boards: Sequence[str] = (),
        board_verify: bool = False,
        start_time: float | None = None,
    ) -> None:
        arguments = locals()
        self._chain = Chain(Stages(Settings(**{name: arguments[name] for name in BLOCK})))
        self._callers: dict[int, None] = {}  # the threads that are inside a call

    def push(self, chunk: Any) -> Spectra:
        """Take integers (n, 2) or complex (n,), of any length, and return the spectra finished so far."""
        return self._alone(self._chain.push, chunk)

    def wait(self) -> Spectra:
        """Return the spectra that workers and boards still hold. Call it when the source has nothing just now."""
        return self._alone(self._chain.wait)

    def flush(self) -> Spectra:
        """Return all remaining spectra, the last with fewer frames. Samples pushed later start a new frame."""
        return self._alone(self._chain.flush)

    def retune(
        self, center_freq: float | None = None, sample_rate: float | None = None, time: float | None = None
    ) -> Spectra:
        """Flush, and give the samples that follow a new centre, rate or time."""
        return self._alone(self._chain.retune, center_freq, sample_rate, time)

    def gap(self, missed: int) -> Spectra:
        """Flush, and count samples that were lost before they reached the block."""
        return self._alone(self._chain.gap, missed)

    def drop(self, count: int) -> Spectra:
        """Flush, and count samples that were shed under load."""
        return self._alone(self._chain.drop, count)

    def skip(self, count: int) -> Spectra:
        """Flush, and count samples that were left out on purpose."""
        return self._alone(self._chain.skip, count)

    @property
    def stats(self) -> dict[str, Any]:
        """What `--stats` writes. Samples that wait for the rest of their run count as tail."""
        return self._chain.stats

    def close(self) -> None:
        """Stop the workers and release the boards. Call `flush` first for the last spectra."""
        self._chain.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _alone(self, method: Callable[..., Spectra], *arguments: Any) -> Spectra:
        """Unlike a lock, this can be undone wherever Ctrl-C lands."""
        thread = get_ident()
        try:
            self._callers[thread] = None
            if len(self._callers) > 1:
                raise UsageError("another thread is using this SpectrumBlock: give each its own, or share a lock")
            return method(*arguments)
        finally:
            self._callers.pop(thread, None)


SpectrumBlock.__doc__ = f"{SpectrumBlock.__doc__}" + "".join(f"\n    {name}: {TABLE[name].help}." for name in BLOCK)
