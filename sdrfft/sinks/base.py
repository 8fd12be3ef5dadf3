"""What every output is."""

from typing import Any, Protocol

from ..stream.spectrum import Spectra


class Sink(Protocol):
    def write(self, spectra: Spectra) -> None: ...

    def close(self, stats: dict[str, Any]) -> None:
        """Finish the output. `stats` is the object that `--stats` writes."""
