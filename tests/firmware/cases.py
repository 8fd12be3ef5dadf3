"""What the tests of the firmware and of the host's side share."""

import numpy as np
import scipy.signal

from sdrfft.board import wire
from sdrfft.board.program import configuration, pack, precision_of, read_partials
from sdrfft.transform.coefficients import coefficient_memory
from sdrfft.transform.model import transform
from sdrfft.transform.plan import root_of
from tests.firmware.native import Stream


def branch_of(plan):
    """The first partial DFT, or the whole transform where there is no split."""
    return (root_of(plan).children or [root_of(plan)])[0]


def assert_model(branch, words, got):
    want = transform(branch, words, coefficient_memory(branch.size, precision_of(branch)))
    np.testing.assert_array_equal(got.words, want.words)
    np.testing.assert_array_equal(got.scale, want.scale)


def converse(firmware, requests):
    """A new node's replies to raw bytes, or to pairs of kind and payload."""
    if not isinstance(requests, bytes):
        requests = b"".join(wire.Frame(kind, 1, payload).encode() for kind, payload in requests)
    stream = Stream(requests)
    firmware.node.Node(stream, stream).serve()
    return wire.Decoder().feed(bytes(stream.written))[1:]  # less its greeting


def node_partials(firmware, branch, words):
    requests = [configuration(branch)] + [(wire.PARTIAL, pack(branch, frame)) for frame in words]
    return read_partials(branch, [reply.payload for reply in converse(firmware, requests)[1:]])


def windowed_signals(size, real):
    """A full-scale tone on a bin, a weak tone between two, and noise."""
    turns = 2 * np.pi * np.arange(size)[:, None] / size
    noise = np.random.default_rng(0).normal(0, 3000, (size, 2))
    signals = [32767 * np.cos(turns * (size // 8) - [0, np.pi / 2]), 40 * np.cos(turns * 2.3 + [0, np.pi / 2]), noise]
    return [np.rint(signal[:, 0] if real else signal).astype(np.int16) for signal in signals]


def expected_power(samples, window):
    name = {"rectangular": "boxcar", "blackman-harris": "blackmanharris", "flat-top": "flattop"}.get(window, window)
    weights = scipy.signal.get_window(name, len(samples))
    weights /= weights.sum() * 32768
    if samples.ndim == 2:
        return abs(np.fft.fftshift(np.fft.fft(samples @ [1, 1j] * weights))) ** 2
    power = abs(np.fft.rfft(samples * weights)) ** 2
    power[1:-1] *= 4
    return power


def adc_signals(size, frames):
    """ADC codes shaped (frames, size), by name: from silence to both rails."""
    rng, n = np.random.default_rng(size), np.arange(frames * size).reshape(frames, size)
    sine = np.sin(2 * np.pi * 0.137 * n)
    signals = {
        "silence": 0 * n,
        "one bit": n % size == 5,
        "lower rail": 0 * n - 2048,
        "both rails": np.where(n & 1, -2048, 2047),
        "square wave": np.where(n & 2, -2048, 2047),
        "pulses": np.where(n % size == size // 2, 2047, 0),
        "quiet noise": rng.normal(0, 2, n.shape),
        "loud noise": rng.normal(0, 1200, n.shape),
        "sine": 1026 * sine + rng.normal(0, 1, n.shape),
        "fading sine": 2500 * sine * 0.1 ** (n // size) + 30,
    }
    return {name: np.clip(np.rint(2048 + signal), 0, 4095).astype(np.uint16) for name, signal in signals.items()}


def adc_spectrum(codes, window, gather=np.mean):
    """In float64, from NumPy and SciPy alone."""
    return gather([expected_power(16 * (frame - 2048.0), window) for frame in codes], axis=0)


def adc_playing(codes, step=64):
    """Code for Unix MicroPython: an ADC that loops over `codes`, and writes round its ring as the DMA does.

    Its time moves only when it is asked, by `step` samples, or by a call of `Adc.last.run`. So no load can change it.
    """
    return f"""
import emulated_sensor
from array import array
class Adc(emulated_sensor.Capture):
    codes = array('H', {np.ravel(codes).tolist()})
    def __init__(self, pin, period, length):
        self.ring, self.count, Adc.last = array('H', range(length)), 0, self
    def start(self):
        self.count = 0
    def run(self, samples):
        for n in range(max(self.count, self.count + samples - len(self.ring)), self.count + samples):
            self.ring[n % len(self.ring)] = self.codes[n % len(self.codes)]
        self.count += samples
    def position(self):
        self.run({step})
        return self.count % emulated_sensor.LAP
emulated_sensor.Capture = Adc
"""


def frames_at(codes, size, first, count):
    """Of an ADC that loops over `codes`."""
    return np.ravel(codes).take(first * size + np.arange(count * size), mode="wrap").reshape(count, size)
