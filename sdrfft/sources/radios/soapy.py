"""Any radio that SoapySDR drives, in its native integer format and at its own full scale."""

import contextlib
import math
import time
from collections.abc import Iterator
from ctypes import byref, c_int, c_longlong, c_size_t, c_void_p

import numpy as np

from ..._errors import SdrfftError, UsageError, warn
from ..._units import format_frequency
from ..base import Event, Missed, Retune, Source, SourceInfo, SourceOptions
from ..live import IDLE, TICK
from ..samples import SampleFormat, sample_format
from .radio import check_radio_options, estimate_gap, serve
from .soapy_library import CORRUPTION, HAS_TIME, OVERFLOW, RX, TIMEOUT, Device

SILENCE = 10.0  # seconds without a sample after which the radio is taken for gone
_FORMATS = {"CU8", "CS8", "CS16", "CS32", "CF32"}
_BIAS_TEES = ["biastee", "biastee_rx", "bias_tx", "biasT_ctrl"]  # RTL-SDR and Airspy, bladeRF, HackRF, SDRplay
_READ = 1 << 14  # samples: the least that one read asks for


def open(spec: str, options: SourceOptions) -> Source:
    check_radio_options(spec, options)
    if options.format:
        raise UsageError(f"{spec} is read in the radio's own format: leave --format out")
    arguments = spec.partition("://")[2]
    if arguments and "=" not in arguments:
        arguments = f"driver={arguments}"
    with contextlib.ExitStack() as undo:
        radio = _Soapy(spec, Device(spec, arguments), options, undo)
        radio.undo = undo.pop_all()
    return serve(radio, options)


def _stream_format(native: str, full_scale: float) -> tuple[SampleFormat, int | None]:
    """The format to ask for, and the bits of its full scale. Every driver can convert a packed format to floats."""
    format = sample_format(native if native in _FORMATS else "CF32")
    if format.kind != "i" or not full_scale >= 2:
        return format, None
    bits = round(math.log2(full_scale))
    if abs(full_scale - 2**bits) > 1 or bits >= 8 * format.width:
        return sample_format("CF32"), None
    return format, None if bits + 1 == 8 * format.width else bits + 1


class _Soapy:
    def __init__(self, name: str, device: Device, options: SourceOptions, undo: contextlib.ExitStack) -> None:
        self.undo = undo
        self._name = name
        self._device = device
        self._stopped = False
        self._at_close("unmake")
        self._channel = options.channel or 0
        self._rx = (RX, self._channel)
        channels = device.call("getNumChannels", RX)
        if not 0 <= self._channel < channels:
            raise UsageError(f"{name} has {channels} receive channel(s), counted from 0: change --channel")
        self._configure(options)
        self._rate = device.call("getSampleRate", *self._rx)
        if not 0 < self._rate < math.inf:
            raise UsageError(f"{name} has no sample rate set: give --rate")
        if options.sample_rate and not math.isclose(self._rate, options.sample_rate, rel_tol=1e-4):
            asked, given = format_frequency(options.sample_rate), format_frequency(self._rate)
            warn(f"{name} cannot sample at {asked}, and runs at {given}: frequencies follow the true rate")
        self._format, bits = _stream_format(*device.native_format(self._channel))
        channel = byref(c_size_t(self._channel))
        self._stream = device.call("setupStream", RX, self._format.name.upper().encode(), channel, 1, None)
        self._at_close("closeStream", self._stream)
        self._read = max(_READ, device.call("getStreamMTU", self._stream))
        self.in_flight = 2 * self._read
        self.info = SourceInfo(
            name=name,
            sample_rate=self._rate,
            center_freq=device.call("getFrequency", *self._rx),
            start_time=time.time(),
            bits=options.bits or bits,
            live=True,
        )

    def _at_close(self, function: str, *arguments: object) -> None:
        @self.undo.callback
        def call() -> None:
            with contextlib.suppress(SdrfftError):  # the radio may be gone
                self._device.call(function, *arguments)

    def _configure(self, options: SourceOptions) -> None:
        device, name = self._device, self._name
        # Some drivers accept a frequency that they cannot reach, and stay where they were.
        wanted = options.sweep or ([] if options.center_freq is None else [options.center_freq])
        reach = device.frequency_range(self._channel)
        if reach and not all(reach[0] <= frequency <= reach[1] for frequency in wanted):
            low, high = map(format_frequency, reach)
            raise UsageError(f"{name} tunes from {low} to {high}: keep --center and --sweep within that")
        if options.sample_rate:
            device.call("setSampleRate", *self._rx, options.sample_rate)
        if options.ppm and device.call("hasFrequencyCorrection", *self._rx):
            device.call("setFrequencyCorrection", *self._rx, options.ppm)
        elif options.ppm:
            raise UsageError(f"the driver of {name} has no frequency correction: leave --ppm out")
        if wanted:
            self.tune(wanted[0])
        if device.call("hasGainMode", *self._rx):
            device.call("setGainMode", *self._rx, options.gain is None)
        if options.gain is not None:
            device.call("setGain", *self._rx, options.gain)
        if options.bias_tee:
            settings = device.setting_names()
            key = next((key.encode() for key in _BIAS_TEES if key in settings), None)
            if not key:
                raise UsageError(f"the driver of {name} has no bias tee: leave --bias-tee out")
            device.call("writeSetting", key, b"true")
            self._at_close("writeSetting", key, b"false")

    def tune(self, center_freq: float) -> float:
        self._device.call("setFrequency", *self._rx, center_freq, None)
        return self._device.call("getFrequency", *self._rx)

    def _failure(self, code: int) -> SdrfftError:
        return SdrfftError(f"{self._name} gives no samples ({self._device.describe(code)}): check its cable and power")

    def __iter__(self) -> Iterator[Event]:
        if code := self._device.call("activateStream", self._stream, 0, 0, 0):
            raise self._failure(code)
        self._at_close("deactivateStream", self._stream, 0, 0)
        size = self._format.item_size
        buffer = np.empty(self._read * size, np.uint8)
        address, flags, stamp = c_void_p(buffer.ctypes.data), c_int(), c_longlong()
        arguments = (self._stream, byref(address), self._read, byref(flags), byref(stamp), round(TICK * 1e6))
        heard, started, overflowed, warned = time.monotonic(), False, False, False
        due = None  # the next sample's time stamp, in nanoseconds
        while not self._stopped:
            flags.value = 0
            count = self._device.call("readStream", *arguments)
            if count <= 0:
                if count not in (0, TIMEOUT, OVERFLOW, CORRUPTION) or time.monotonic() - heard > SILENCE:
                    raise self._failure(count or TIMEOUT)
                overflowed |= count in (OVERFLOW, CORRUPTION)
                yield IDLE
                continue
            stamped = flags.value & HAS_TIME
            if overflowed:
                if stamped and due is not None and stamp.value > due:
                    yield Missed(max(1, round((stamp.value - due) * self._rate / 1e9)))
                else:
                    yield estimate_gap(heard, self._rate, count)
                if not warned:
                    warn(f"{self._name} overflowed, and the samples that it lost are counted: lower --rate")
                overflowed, warned = False, True
            if not started:
                started = True
                yield Retune(time=time.time() - count / self._rate)
            heard = time.monotonic()
            due = stamp.value + round(count * 1e9 / self._rate) if stamped else None
            yield self._format.decode(buffer[: count * size])

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.undo.close()
