"""The part of SoapySDR's C API that we use, through ctypes. Its Python bindings exist only as system packages."""

import ctypes
import functools
import os
from collections.abc import Iterator
from ctypes import POINTER, byref, c_bool, c_char_p, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p
from typing import Any

from ..._errors import SdrfftError
from ..base import Span

RX = 1
HAS_TIME = 1 << 2
TIMEOUT, CORRUPTION, OVERFLOW = -1, -3, -4
_LOG_WARNINGS = 4
_NAMES = ["libSoapySDR.so.0.8", "libSoapySDR.0.8.dylib", "/opt/homebrew/lib/libSoapySDR.dylib", "SoapySDR.dll"]


class _Range(ctypes.Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


class Kwargs(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("vals", POINTER(c_char_p)))

    @classmethod
    def of(cls, key: bytes, value: bytes) -> "Kwargs":
        return cls(1, (c_char_p * 1)(key), (c_char_p * 1)(value))


class _ArgInfo(ctypes.Structure):
    _fields_ = (
        *((name, c_char_p) for name in ["key", "value", "name", "description", "units"]),
        ("type", c_int),
        ("range", _Range),
        ("numOptions", c_size_t),
        ("options", c_void_p),
        ("optionNames", c_void_p),
    )


_CHANNEL = [c_int, c_size_t]
_LENGTH = POINTER(c_size_t)
# Each function's result, and its arguments after the device.
_FUNCTIONS: dict[str, tuple[Any, list[Any]]] = {
    "unmake": (c_int, []),
    "getDriverKey": (c_void_p, []),
    "getHardwareKey": (c_void_p, []),
    "getNumChannels": (c_size_t, [c_int]),
    "getSettingInfo": (POINTER(_ArgInfo), [_LENGTH]),
    "writeSetting": (c_int, [c_char_p, c_char_p]),
    "getNativeStreamFormat": (c_void_p, [*_CHANNEL, POINTER(c_double)]),
    "setSampleRate": (c_int, [*_CHANNEL, c_double]),
    "getSampleRate": (c_double, _CHANNEL),
    "setFrequency": (c_int, [*_CHANNEL, c_double, c_void_p]),
    "getFrequency": (c_double, _CHANNEL),
    "getFrequencyComponent": (c_double, [*_CHANNEL, c_char_p]),
    "setBandwidth": (c_int, [*_CHANNEL, c_double]),
    "setAntenna": (c_int, [*_CHANNEL, c_char_p]),
    **dict.fromkeys(["listAntennas", "listGains", "listFrequencies"], (POINTER(c_char_p), [*_CHANNEL, _LENGTH])),
    **dict.fromkeys(
        ["getFrequencyRange", "getSampleRateRange", "getBandwidthRange"], (POINTER(_Range), [*_CHANNEL, _LENGTH])
    ),
    "hasFrequencyCorrection": (c_bool, _CHANNEL),
    "setFrequencyCorrection": (c_int, [*_CHANNEL, c_double]),
    "hasGainMode": (c_bool, _CHANNEL),
    "setGainMode": (c_int, [*_CHANNEL, c_bool]),
    "setGain": (c_int, [*_CHANNEL, c_double]),
    "getGain": (c_double, _CHANNEL),
    "getGainRange": (_Range, _CHANNEL),
    "setGainElement": (c_int, [*_CHANNEL, c_char_p, c_double]),
    "getGainElement": (c_double, [*_CHANNEL, c_char_p]),
    "getGainElementRange": (_Range, [*_CHANNEL, c_char_p]),
    "setupStream": (c_void_p, [c_int, c_char_p, _LENGTH, c_size_t, c_void_p]),
    "closeStream": (c_int, [c_void_p]),
    "getStreamMTU": (c_size_t, [c_void_p]),
    "activateStream": (c_int, [c_void_p, c_int, c_longlong, c_size_t]),
    "deactivateStream": (c_int, [c_void_p, c_int, c_longlong]),
    "readStream": (c_int, [c_void_p, POINTER(c_void_p), c_size_t, POINTER(c_int), POINTER(c_longlong), c_long]),
}


def _candidates() -> Iterator[str]:
    yield from _NAMES
    from ctypes.util import find_library  # slow: it runs other programs

    if found := find_library("SoapySDR"):
        yield found


@functools.cache
def library() -> ctypes.CDLL:
    for name in _candidates():
        try:
            found = ctypes.CDLL(name)
            break
        except OSError:
            continue
    else:
        raise SdrfftError(
            "soapy:// needs the SoapySDR library and your radio's driver: on Debian, "
            "apt install libsoapysdr0.8 soapysdr-module-hackrf (or -rtlsdr, -airspy, -uhd, ...)"
        )
    for name in ["SoapySDR_getAPIVersion", "SoapySDR_errToStr", "SoapySDRDevice_lastError"]:
        getattr(found, name).restype = c_char_p
    version = found.SoapySDR_getAPIVersion().decode()
    if [int(part) for part in version.split(".")[:2]] < [0, 8]:  # setupStream had another signature
        raise SdrfftError(f"SoapySDR {version} is too old: install 0.8 or later")
    for name, (result, arguments) in _FUNCTIONS.items():
        function = getattr(found, f"SoapySDRDevice_{name}")
        function.restype, function.argtypes = result, [c_void_p, *arguments]
    found.SoapySDRDevice_makeStrArgs.restype = c_void_p
    found.SoapySDR_free.argtypes = [c_void_p]
    found.SoapySDRStrings_clear.argtypes = [c_void_p, c_size_t]
    found.SoapySDRArgInfoList_clear.argtypes = [c_void_p, c_size_t]
    if "SOAPY_SDR_LOG_LEVEL" not in os.environ:
        found.SoapySDR_setLogLevel(_LOG_WARNINGS)
    return found


class Device:
    """An open device. A call that the driver refuses raises `SdrfftError` with the driver's reason."""

    def __init__(self, name: str, arguments: str) -> None:
        self._name = name
        self._library = library()
        self._handle = self._library.SoapySDRDevice_makeStrArgs(os.fsencode(arguments))
        if not self._handle:
            raise SdrfftError(
                f"cannot open {name} ({self._reason()}): check that the radio is plugged in and free, "
                "and that  SoapySDRUtil --find  lists it"
            )

    def _reason(self) -> str:
        return " ".join(self._library.SoapySDRDevice_lastError().decode(errors="replace").split())

    def call(self, function: str, *arguments: Any) -> Any:
        result = getattr(self._library, f"SoapySDRDevice_{function}")(self._handle, *arguments)
        if self._library.SoapySDRDevice_lastStatus():
            raise SdrfftError(f"{self._name} failed in {function} ({self._reason()}): check the radio and its settings")
        return result

    def describe(self, code: int) -> str:
        return self._library.SoapySDR_errToStr(code).decode()

    def text(self, function: str, *arguments: Any) -> str:
        address = self.call(function, *arguments)
        text = ctypes.string_at(address).decode(errors="replace")
        self._library.SoapySDR_free(address)
        return text

    def names(self, function: str, *arguments: Any) -> list[str]:
        count = c_size_t()
        strings = self.call(function, *arguments, byref(count))
        names = [name.decode(errors="replace") for name in strings[: count.value]]
        self._library.SoapySDRStrings_clear(byref(strings), count)
        return names

    def ranges(self, function: str, *arguments: Any) -> list[Span]:
        """Without those of nothing but zero, which stand for no answer."""
        count = c_size_t()
        found = self.call(function, *arguments, byref(count))
        ranges = sorted((span.minimum, span.maximum) for span in found[: count.value] if span.maximum > 0)
        self._library.SoapySDR_free(found)
        return ranges

    def span(self, function: str, *arguments: Any) -> Span:
        span = self.call(function, *arguments)
        return span.minimum, span.maximum

    def setting_names(self) -> list[str]:
        count = c_size_t()
        settings = self.call("getSettingInfo", byref(count))
        names = [setting.key.decode(errors="replace") for setting in settings[: count.value]]
        self._library.SoapySDRArgInfoList_clear(settings, count)
        return names
