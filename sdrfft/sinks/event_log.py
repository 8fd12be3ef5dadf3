"""`--events FILE`: each event as a line of JSON, written as it ends."""

from typing import Any

from ..feed.wire import to_json
from ..spectrum.events import Event
from ..spectrum.spectra import Spectra
from .file_sink import FileSink
from .growing_file import GrowingFile


class EventLog(FileSink):
    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._file = GrowingFile(path)

    def write_events(self, events: list[Event]) -> None:
        self._file.append("".join(to_json(event) + "\n" for event in events).encode())

    def _add(self, spectra: Spectra) -> None:
        if not self._file.length:
            self._file.append(b"")  # so that the file can be followed before the first event

    def _finish(self, stats: dict[str, Any]) -> None:
        self._file.append(b"")
        self._file.close()
