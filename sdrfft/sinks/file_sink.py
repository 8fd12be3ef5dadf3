"""What the outputs that write files share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from .._errors import SdrfftError
from ..spectrum.spectra import Spectra
from .paths import STANDARD_OUTPUT


class FileSink(ABC):
    """Touches nothing before the first spectrum. A run with none makes the files that are missing, and empties none."""

    companions: tuple[str, ...] = ()  # what is added to the path, for each further file

    def __init__(self, path: str) -> None:
        self.path = path
        self.written: list[str] = []  # for the summary

    def write(self, spectra: Spectra) -> None:
        if len(spectra):
            self.written = [self.path]
            self._add(spectra)

    def close(self, stats: dict[str, Any]) -> None:
        files = [self.path + suffix for suffix in ("", *self.companions) if self.path != STANDARD_OUTPUT]
        if self.written or not any(os.path.isfile(file) and os.path.getsize(file) for file in files):
            self.written = [self.path]
            self._finish(stats)

    @abstractmethod
    def _add(self, spectra: Spectra) -> None: ...

    @abstractmethod
    def _finish(self, stats: dict[str, Any]) -> None: ...


def append_what_fits(append: Callable[[Spectra], None], spectra: Spectra) -> None:
    """`append` takes all of a batch or none of it. On a disk that fills, the spectra that fit are still wanted."""
    try:
        append(spectra)
    except SdrfftError:
        for index in range(len(spectra)):
            append(spectra[index : index + 1])
