"""Builds the emulated radio's driver, and keeps SoapySDR from loading any other: some probe the network."""

import ctypes
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from sdrfft.sources.radios.soapy_library import library
from tests.support import ROOT, need

SOURCE = Path(__file__).with_name("soapy_driver.cpp")


def built(source, compiler, *flags):
    """A shared library, alone in its folder."""
    folder = ROOT / "build" / "radios" / hashlib.sha256(source.read_bytes()).hexdigest()[:16]
    library = folder / f"{source.stem}.so"
    if not library.exists():
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"draft-{os.getpid()}"
        subprocess.run([compiler, "-shared", "-fPIC", source, "-o", draft, *flags], check=True)
        draft.replace(library)
    return library


@pytest.fixture
def soapy_driver(monkeypatch):
    need(shutil.which("g++") and Path("/usr/include/SoapySDR").exists(), "g++ and libsoapysdr-dev")
    module = built(SOURCE, "g++", "-std=c++17", "-lSoapySDR")
    folder = module.parent
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(folder))  # where the stock drivers would be
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(folder))
    # Listing loads nothing, so this is checked before any driver could run.
    count = ctypes.c_size_t()
    library().SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
    assert library().SoapySDR_listModules(ctypes.byref(count))[: count.value] == [bytes(module)]
