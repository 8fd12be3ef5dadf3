"""Where spectra go: a file for each output. Each is imported only when it is used."""

import os
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

from .._errors import UsageError
from .base import StreamInfo
from .file_sink import FileSink
from .paths import STANDARD_OUTPUT, check_paths
from .rotation import Rotation

# The module and the class of each extension. The class takes the path and the `StreamInfo`.
OUTPUTS = {
    ".npy": ("npy", "NpySink"),
    ".csv": ("rtl_power", "CsvSink"),
    ".png": ("png", "PngSink"),
}


def check_outputs(
    paths: Sequence[str],
    stats: str | None,
    inputs: Iterable[str],
    rotate: float | None = None,
    events: str | None = None,
) -> None:
    """Refuse outputs of no known kind, and any that cannot be written or would overwrite a recording or another."""
    if rotate is not None and all(path == STANDARD_OUTPUT for path in paths):
        raise UsageError("--rotate needs a file to rotate: add one, such as --out log.csv")
    files = [path + suffix for path in paths for suffix in ("", *_sink_for(path).companions)]
    if rotate is not None:  # the files of a series are new, so it is enough that such a file could be made
        files = [file if file == STANDARD_OUTPUT else "_TIME".join(os.path.splitext(file)) for file in files]
    check_paths([*files, *(path for path in (events, stats) if path is not None)], inputs)


def open_sink(path: str, info: StreamInfo, rotate: float | None = None) -> FileSink | Rotation:
    make = _sink_for(path)
    return make(path, info) if rotate is None or path == STANDARD_OUTPUT else Rotation(path, info, rotate, make)


def _sink_for(path: str) -> Any:
    extension = ".csv" if path == STANDARD_OUTPUT else os.path.splitext(path)[1].lower()
    if extension not in OUTPUTS:
        raise UsageError(f"cannot tell what to write to {path!r}: end it in {', '.join(OUTPUTS)}, or give - for CSV")
    module, name = OUTPUTS[extension]
    return getattr(import_module(f".{module}", __name__), name)
