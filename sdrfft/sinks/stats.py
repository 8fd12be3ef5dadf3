"""`--stats FILE`: the run's counters, as one JSON object."""

from contextlib import closing
from typing import Any

from ..feed.wire import to_json
from ..spectrum.spectra import Spectra
from .growing_file import GrowingFile


class StatsSink:
    def __init__(self, path: str) -> None:
        self._path = path

    def write(self, spectra: Spectra) -> None:
        pass

    def close(self, stats: dict[str, Any]) -> None:
        with closing(GrowingFile(self._path)) as file:
            file.append(to_json(stats, indent=2).encode() + b"\n")
