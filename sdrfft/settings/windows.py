"""The names of windows, as people write them."""

from typing import Any

from .._errors import UsageError
from .kinds import Kind, did_you_mean

NAMES = ("rectangular", "hann", "hamming", "blackman", "blackman-harris", "flat-top")
WINDOWS = f"{', '.join(NAMES)} or kaiser:BETA"
_SPELLINGS = {name.replace("-", ""): name for name in NAMES}
_SPELLINGS |= {"hanning": "hann", "rect": "rectangular", "boxcar": "rectangular", "none": "rectangular"}
_KAISER_BETA = 8.6


def check_window(spec: Any) -> Any:
    """One of `NAMES`, or a name like "kaiser:8.6". What is no name is left for `make_window` to judge as an array."""
    if isinstance(spec, tuple | list) and len(spec) == 2 and isinstance(spec[0], str):
        spec = f"{spec[0]}:{spec[1]}"
    if not isinstance(spec, str):
        return "rectangular" if spec is None else spec
    name, _, beta = spec.lower().partition(":")
    name = "".join(filter(str.isalnum, name))
    if name == "kaiser":
        return f"kaiser:{_check_beta(beta)!r}".removesuffix(".0")
    if beta or name not in _SPELLINGS:
        raise UsageError(f"there is no window {spec!r}: choose from {WINDOWS}{did_you_mean(name, (*NAMES, 'kaiser'))}")
    return _SPELLINGS[name]


def _check_beta(text: str) -> float:
    try:
        beta = float(text or _KAISER_BETA)
    except ValueError:
        beta = -1.0
    if not 0 <= beta <= 100:
        raise UsageError(f"a Kaiser window's beta must be from 0 to 100, as in kaiser:8.6, not {text!r}")
    return beta


WINDOW = Kind("NAME", convert=check_window, join=lambda parts: ":".join(map(str, parts)))
