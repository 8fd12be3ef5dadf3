"""`--stats FILE`: the run's counters, as one JSON object."""

from typing import Any

from ..feed.wire import to_json
from ..spectrum.spectra import Spectra
from .file_sink import FileSink
from .whole_file import write_whole


class StatsSink(FileSink):
    def _add(self, spectra: Spectra) -> None:
        pass

    def _finish(self, stats: dict[str, Any]) -> None:
        write_whole(self.path, to_json(stats, indent=2).encode() + b"\n")
