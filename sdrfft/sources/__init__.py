"""Where samples come from: a file for each format or transport. Each is imported only when it is used."""

import os
import re
import stat
from contextlib import closing
from importlib import import_module
from typing import TYPE_CHECKING

from .._errors import UsageError, warn
from .base import Source, SourceOptions

if TYPE_CHECKING:
    from .radios.capabilities import Capabilities

# Each module has `open(spec, options) -> Source`. One that tunes also has `connect(spec, options) -> Driver`.
SCHEMES = {
    "tcp": "radios.zeromq",
    "ipc": "radios.zeromq",
    "rtl_tcp": "radios.rtl_tcp",
    "soapy": "radios.soapy",
    "pico": "pico",
}
_TUNABLE = {"radios.rtl_tcp", "radios.soapy"}


def open_source(spec: str, options: SourceOptions) -> Source:
    """Open a recording, `-`, a pipe, a radio or a socket."""
    if options.sweep and not is_radio(spec):
        raise UsageError(f"--sweep needs a radio that it can tune, and {spec} is none: use rtl_tcp:// or soapy://")
    if options.pin is not None and _module_for(spec) != "pico":
        raise UsageError(f"--pin chooses the input of a board on pico://, and {spec} is none: leave it out")
    source: Source = import_module(f".{_module_for(spec)}", __name__).open(spec, options)
    center, rate = options.center_freq or 0, source.info.sample_rate or 0
    if 1 <= center < 10e3 and rate >= 100e3 and not source.info.tuner:  # a tuner knows its range, and says more
        warn(f"--center is taken in hertz, as {center:.10g} Hz. Did you mean --center {center:.10g}M?")
    if options.live and not source.info.live:
        source = import_module(".live", __name__).shed(source)
    return source


def probe_radio(spec: str, options: SourceOptions) -> "Capabilities":
    """What a radio offers. Nothing in it is changed."""
    with closing(import_module(f".{_module_for(spec)}", __name__).connect(spec, options)) as driver:
        return driver.capabilities


def is_recording(spec: str) -> bool:
    """Whether `spec` stands for a file, which can be read in any order, and not for a stream."""
    return _module_for(spec) == "recording.source"


def is_radio(spec: str) -> bool:
    """Whether `spec` stands for something that sdrfft can tune."""
    return _module_for(spec) in _TUNABLE


def _module_for(spec: str) -> str:
    if url := re.match(r"([A-Za-z][\w+.-]+)://", spec):
        if module := SCHEMES.get(url[1].lower()):
            return module
        known = ", ".join(f"{scheme}://" for scheme in SCHEMES)
        raise UsageError(f"cannot read from {url[0]}: a source is a file, - for standard input, or one of {known}")
    return "pipe" if spec == "-" or _is_stream(spec) else "recording.source"


def _is_stream(path: str) -> bool:
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return False  # opening it as a recording says what is wrong
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode) or stat.S_ISSOCK(mode)
