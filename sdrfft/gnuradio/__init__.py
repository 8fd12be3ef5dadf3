"""GNU Radio blocks: `spectrum` turns IQ into vectors of dB, and `fft_vcc` stands in for GNU Radio's block of that name.

They load on first use, since only they need GNU Radio. `sdrfft grc install` adds them to Companion.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .._errors import SdrfftError

if TYPE_CHECKING:
    from ._fft import fft_vcc
    from ._spectrum import spectrum

_HOMES = {"fft_vcc": "._fft", "spectrum": "._spectrum"}

__all__ = ["fft_vcc", "spectrum"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdrfft.gnuradio' has no attribute {name!r}")
    try:
        import_module("gnuradio.gr")
    except ImportError as error:
        raise SdrfftError(
            f"this Python cannot import GNU Radio ({error}): run  sdrfft grc install  for the cure"
        ) from None
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
