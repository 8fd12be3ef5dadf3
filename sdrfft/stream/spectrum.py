"""Where pickles of version 0.1 look for these classes."""

from ..spectrum.spectra import Spectra, Spectrum

__all__ = ["Spectra", "Spectrum"]
