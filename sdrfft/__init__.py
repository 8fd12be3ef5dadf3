"""A streaming fixed-point FFT block for software-defined radio.

The names in `__all__`, and `sdrfft.gnuradio`, are the public interface. Every other module is private.
Names load on first use, so that a worker process or a short command imports only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._errors import SdrfftError, SdrfftWarning
    from .chain.block import SpectrumBlock
    from .feed.publisher import Publisher
    from .feed.subscriber import subscribe, subscribe_events
    from .kernels.api import FFTResult, fft, ifft
    from .post.detection.detector import Detector
    from .reading import read_spectra, spectra_array
    from .spectrum.spectra import Spectra, Spectrum
    from .transform.combination import jaber_product
    from .transform.plan import Plan

_HOMES = {
    "Detector": "post.detection.detector",
    "FFTResult": "kernels.api",
    "Plan": "transform.plan",
    "Publisher": "feed.publisher",
    "SdrfftError": "_errors",
    "SdrfftWarning": "_errors",
    "Spectra": "spectrum.spectra",
    "Spectrum": "spectrum.spectra",
    "SpectrumBlock": "chain.block",
    "fft": "kernels.api",
    "ifft": "kernels.api",
    "jaber_product": "transform.combination",
    "read_spectra": "reading",
    "spectra_array": "reading",
    "subscribe": "feed.subscriber",
    "subscribe_events": "feed.subscriber",
}

__all__ = [
    "Detector",
    "FFTResult",
    "Plan",
    "Publisher",
    "SdrfftError",
    "SdrfftWarning",
    "Spectra",
    "Spectrum",
    "SpectrumBlock",
    "__version__",
    "fft",
    "ifft",
    "jaber_product",
    "read_spectra",
    "spectra_array",
    "subscribe",
    "subscribe_events",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdrfft' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
