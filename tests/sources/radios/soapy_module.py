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


@pytest.fixture
def soapy_driver(monkeypatch):
    need(shutil.which("g++") and Path("/usr/include/SoapySDR").exists(), "g++ and libsoapysdr-dev")
    folder = ROOT / "build" / "soapy" / hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:16]
    module = folder / "player.so"
    if not module.exists():
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"draft-{os.getpid()}"
        subprocess.run(["g++", "-std=c++17", "-shared", "-fPIC", SOURCE, "-o", draft, "-lSoapySDR"], check=True)
        draft.replace(module)
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(folder))  # where the stock drivers would be
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(folder))
    # Listing loads nothing, so this is checked before any driver could run.
    count = ctypes.c_size_t()
    library().SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
    assert library().SoapySDR_listModules(ctypes.byref(count))[: count.value] == [bytes(module)]
