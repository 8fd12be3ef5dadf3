"""Any radio that SoapySDR drives, in its native integer format and at its own full scale.

A driver's getters often give back what it was last told, or a default that never reached the radio. So the rate and the
centre are always written, and believed only within the ranges that the driver states.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from ctypes import byref, c_double, c_int, c_longlong, c_size_t, c_void_p

import numpy as np

from ..._errors import SdrfftError, UsageError, warn
from ..._units import format_frequency
from ..base import Event, Gain, Missed, Retune, Source, SourceInfo, SourceOptions
from ..live import IDLE, TICK
from ..pace import Pace, estimate_gap
from ..samples import SampleFormat, sample_format
from .capabilities import DIRECT_SAMPLING, Capabilities, describe, likely, nearest, within
from .radio import open_radio
from .soapy_library import CORRUPTION, HAS_TIME, OVERFLOW, RX, TIMEOUT, Device, Kwargs
from .time_stamps import TimeStamps

SILENCE = 10.0  # seconds without a sample after which the radio is taken for gone
_RATE = 2_048_000  # where the driver has no default that its radio can run at, the nearest to this
_FORMATS = {"CU8", "CS8", "CS16", "CS32", "CF32"}
_BIAS_TEES = ["biastee", "biastee_rx", "bias_tx", "biasT_ctrl"]  # RTL-SDR and Airspy, bladeRF, HackRF, SDRplay
_READ = 1 << 14  # samples: the least that one read asks for


def open(spec: str, options: SourceOptions) -> Source:
    if options.format:
        raise UsageError(f"{spec} is read in the radio's own format: leave --format out")
    return open_radio(connect, spec, options)


def connect(spec: str, options: SourceOptions) -> "Soapy":
    arguments = spec.partition("://")[2]
    if arguments and "=" not in arguments:
        arguments = f"driver={arguments}"
    with contextlib.ExitStack() as undo:
        radio = Soapy(spec, Device(spec, arguments), options.channel or 0, undo)
        radio.undo = undo.pop_all()
    return radio


def _stream_format(native: str, full_scale: float) -> tuple[SampleFormat, int | None]:
    """The format to ask for, and the bits of its full scale. Every driver can convert a packed format to floats."""
    format = sample_format(native if native in _FORMATS else "CF32")
    if format.kind != "i" or not full_scale >= 2:
        return format, None
    bits = round(math.log2(full_scale))
    if abs(full_scale - 2**bits) > 1 or bits >= 8 * format.width:
        return sample_format("CF32"), None
    return format, None if bits + 1 == 8 * format.width else bits + 1


class Soapy:
    """A `Driver`."""

    tune_time = busy_until = 0.0  # a call returns when it is done

    def __init__(self, name: str, device: Device, channel: int, undo: contextlib.ExitStack) -> None:
        self.undo = undo
        self.gain: Gain = None
        self._name = name
        self._device = device
        self._rx = rx = (RX, channel)
        self._stopped = False
        self._at_close("unmake")
        channels = device.call("getNumChannels", RX)
        if not 0 <= channel < channels:
            raise UsageError(f"{name} has {channels} receive channel(s), counted from 0: change --channel")
        driver, hardware = device.text("getDriverKey"), device.text("getHardwareKey")
        rates, settings = device.ranges("getSampleRateRange", *rx), device.setting_names()
        if driver == "HackRF" and rates:  # it lists whole megahertz, and runs at any rate between them
            rates = [(rates[0][0], rates[-1][1])]
        self._bias_tee = next((key for key in _BIAS_TEES if key in settings), None)
        self._corrected = "CORR" in device.names("listFrequencies", *rx)
        stages = device.names("listGains", *rx)
        self.capabilities = Capabilities(
            hardware=" ".join(dict.fromkeys(filter(None, [driver, hardware]))),
            stated=True,
            frequencies=device.ranges("getFrequencyRange", *rx),
            rates=rates,
            gain=device.span("getGainRange", *rx),
            stages={stage: device.span("getGainElementRange", *rx, stage.encode()) for stage in stages},
            automatic_gain=device.call("hasGainMode", *rx),
            antennas=device.names("listAntennas", *rx),
            bandwidths=device.ranges("getBandwidthRange", *rx),
            channels=channels,
            ppm=device.call("hasFrequencyCorrection", *rx),
            bias_tee=self._bias_tee is not None,
            direct_sampling="direct_samp" in settings,
        )

    def _at_close(self, function: str, *arguments: object) -> None:
        @self.undo.callback
        def call() -> None:
            with contextlib.suppress(SdrfftError):  # the radio may be gone
                self._device.call(function, *arguments)

    def configure(self, options: SourceOptions) -> None:
        device, rx = self._device, self._rx
        wanted = self._center() if options.center_freq is None else options.center_freq
        if options.center_freq is None and not within(wanted, self.capabilities.frequencies):
            raise UsageError(f"{self._name} has no frequency set: give --center")
        self._rate = self._set_rate(options.sample_rate)
        if options.ppm:
            device.call("setFrequencyCorrection", *rx, options.ppm)
        if options.direct_sampling:
            device.call("writeSetting", b"direct_samp", b"%d" % DIRECT_SAMPLING[options.direct_sampling])
        if options.bandwidth:  # after the rate, which resets it in some drivers
            device.call("setBandwidth", *rx, options.bandwidth)
        center = self.tune(wanted)
        if abs(center - wanted) > self._rate / 100:
            asked, given = format_frequency(wanted), format_frequency(center)
            warn(f"{self._name} cannot tune to {asked}, and is at {given}: frequencies follow the true centre")
        if options.antenna:
            device.call("setAntenna", *rx, options.antenna.encode())
        self.set_gain(options.gain)
        if options.bias_tee and self._bias_tee:
            device.call("writeSetting", self._bias_tee.encode(), b"true")
            self._at_close("writeSetting", self._bias_tee.encode(), b"false")
        full_scale = c_double()
        native = device.text("getNativeStreamFormat", *rx, byref(full_scale))
        self._format, bits = _stream_format(native, full_scale.value)
        self._stream = device.call(
            "setupStream", RX, self._format.name.upper().encode(), byref(c_size_t(rx[1])), 1, None
        )
        self._at_close("closeStream", self._stream)
        self._read = max(_READ, device.call("getStreamMTU", self._stream))
        self._stamps = TimeStamps(self._rate)
        self._pace = Pace(self._name, self._rate, lambda: self._stamps.trusted)
        self.burst = self._read / self._rate
        self.info = SourceInfo(
            name=self._name,
            sample_rate=self._rate,
            center_freq=center,
            start_time=time.time(),
            bits=options.bits or bits,
            live=True,
        )

    def _set_rate(self, asked: float | None) -> float:
        """The rate that the radio then runs at."""
        rates = self.capabilities.rates

        def write(rate: float) -> float:
            self._device.call("setSampleRate", *self._rx, rate)
            return self._device.call("getSampleRate", *self._rx)

        wanted = asked or self._device.call("getSampleRate", *self._rx)
        if not asked and not (0 < wanted < math.inf and within(wanted, rates)):
            if not rates:
                raise UsageError(f"{self._name} has no sample rate set: give --rate")
            wanted = nearest(_RATE, rates)
        guess = "" if within(wanted, rates) else likely("--rate", [wanted], lambda rate: within(rate, rates))
        try:
            rate = write(wanted)
        except SdrfftError as error:
            if within(wanted, rates):
                raise
            raise UsageError(f"{error}. Its rates are {describe(rates)}.{guess}") from None
        if not within(rate, rates):  # a mere echo
            rate = write(nearest(wanted, rates))
        if not 0 < rate < math.inf:
            raise SdrfftError(f"{self._name} does not say what rate it runs at: check its driver")
        if asked and not math.isclose(rate, asked, rel_tol=1e-4):
            warn(
                f"{self._name} cannot sample at {format_frequency(asked)}, and runs at {format_frequency(rate)}: "
                f"frequencies follow the true rate.{guess}"
            )
        return rate

    def _center(self) -> float:
        """SoapySDR adds up all parts of the tuning, even CORR, which is in ppm."""
        correction = self._device.call("getFrequencyComponent", *self._rx, b"CORR") if self._corrected else 0.0
        return self._device.call("getFrequency", *self._rx) - correction

    def tune(self, center_freq: float) -> float:
        # Left to itself, SoapySDR would give CORR the hertz that the tuner fell short by, in place of --ppm.
        arguments = byref(Kwargs.of(b"CORR", b"IGNORE")) if self._corrected else None
        self._device.call("setFrequency", *self._rx, center_freq, arguments)
        return self._center()

    def set_gain(self, gain: Gain) -> None:
        call, rx = self._device.call, self._rx
        if self.capabilities.automatic_gain:
            call("setGainMode", *rx, gain is None)
        if isinstance(gain, dict):
            for stage, value in gain.items():
                call("setGainElement", *rx, stage.encode(), value)
            self.gain = {stage: call("getGainElement", *rx, stage.encode()) for stage in self.capabilities.stages}
            return
        if gain is not None:
            call("setGain", *rx, gain)
        self.gain = None if gain is None and self.capabilities.automatic_gain else call("getGain", *rx)

    @property
    def taken(self) -> float:
        return self._pace.taken  # a driver's queue is short, so a lag that lasts is no backlog

    def _failure(self, code: int) -> SdrfftError:
        return SdrfftError(f"{self._name} gives no samples ({self._device.describe(code)}): check its cable and power")

    def __iter__(self) -> Iterator[Event]:
        return self._pace.follow(self._events())

    def _events(self) -> Iterator[Event]:
        if code := self._device.call("activateStream", self._stream, 0, 0, 0):
            raise self._failure(code)
        self._at_close("deactivateStream", self._stream, 0, 0)
        size = self._format.item_size
        buffer = np.empty(self._read * size, np.uint8)
        address, flags, stamp = c_void_p(buffer.ctypes.data), c_int(), c_longlong()
        arguments = (self._stream, byref(address), self._read, byref(flags), byref(stamp), round(TICK * 1e6))
        heard, started, overflowed, warned = time.monotonic(), False, False, False
        while not self._stopped:
            flags.value = 0
            count = self._device.call("readStream", *arguments)
            waited = time.monotonic() - heard
            if count <= 0:
                if count not in (0, TIMEOUT, OVERFLOW, CORRUPTION) or waited > SILENCE:
                    raise self._failure(count or TIMEOUT)
                overflowed |= count in (OVERFLOW, CORRUPTION)
                yield IDLE
                continue
            lost = self._stamps.lost_before(stamp.value if flags.value & HAS_TIME else None, count, waited)
            if lost or overflowed:
                yield Missed(lost) if lost else estimate_gap(heard, self._rate, count)
                if not warned:
                    warn(f"{self._name} overflowed, and the samples that it lost are counted: lower --rate")
                warned = True
            overflowed = False
            if not started:
                started = True
                yield Retune(time=time.time() - count / self._rate)
            heard = time.monotonic()
            yield self._format.decode(buffer[: count * size])

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.undo.close()
