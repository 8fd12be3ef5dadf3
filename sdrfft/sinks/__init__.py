"""Where spectra go: a file for each output. Each is imported only when it is used."""

import os
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import NamedTuple

from .._errors import UsageError
from .base import Sink, StreamInfo
from .paths import STANDARD_OUTPUT, check_paths


class Output(NamedTuple):
    module: str
    make: Callable[..., Sink]  # from the module, the path and the StreamInfo
    companions: tuple[str, ...] = ()  # what it adds to the path, for each further file that it writes


OUTPUTS = {
    ".npy": Output("npy", lambda module, path, info: module.NpySink(path, info), (".json",)),
    ".csv": Output("rtl_power", lambda module, path, info: module.CsvSink(path, info)),
    ".png": Output("png", lambda module, path, info: module.PngSink(path, info.title)),
}


def check_outputs(paths: Sequence[str], stats: str | None, inputs: Iterable[str]) -> None:
    """Refuse outputs of no known kind, and any that cannot be written or would overwrite an input or another."""
    files = [path + suffix for path in paths for suffix in ("", *_output_for(path).companions)]
    check_paths(files if stats is None else [*files, stats], inputs)


def open_sink(path: str, info: StreamInfo) -> Sink:
    output = _output_for(path)
    return output.make(import_module(f".{output.module}", __name__), path, info)


def _output_for(path: str) -> Output:
    extension = ".csv" if path == STANDARD_OUTPUT else os.path.splitext(path)[1].lower()
    if extension not in OUTPUTS:
        raise UsageError(f"cannot tell what to write to {path!r}: end it in {', '.join(OUTPUTS)}, or give - for CSV")
    return OUTPUTS[extension]
