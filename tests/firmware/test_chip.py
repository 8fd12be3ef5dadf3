"""The whole emulated chip: the DMA, the ADC, USB and Ctrl-C, which nothing else has."""

import json
import os

import numpy as np
import pytest
import scipy.signal

import sdrfft
from sdrfft.board import sensor_model, wire
from sdrfft.board.check import random_frames
from sdrfft.board.node import Board
from sdrfft.board.sensor import Adc, Sensor
from sdrfft.transform.plan import Plan
from sdrfft.transform.stimuli import stimulus
from tests.firmware.cases import assert_model, branch_of, frames_at
from tests.firmware.chip import SLOW, chip, mpremote, reach_the_repl
from tests.sources.streams import balanced_stats
from tests.support import cli

# A sine of -6 dBFS on bin 200 of 1024, with noise that makes every frame differ.
_TURNS = 2 * np.pi * 200 / 1024 * np.arange(1 << 17)
CODES = np.rint(2048 + 1026.4 * np.sin(_TURNS) + np.random.default_rng(0).normal(0, 1, len(_TURNS))).astype(int)
IS_STILL = """
from machine import mem32
import rp2
busy = [mem32[0x4004C000] & 8] + [mem32[0x50000010 + 64 * n] & 1 << 24 for n in range(12)]
spare = rp2.DMA()
print(not any(busy) and spare.channel == 0)
spare.close()
"""


@pytest.fixture
def port():
    with chip(CODES) as port:
        yield port


def at_the_repl(port, code):
    return mpremote(port, "resume", "exec", code)


def assert_sensor_keeps_up(port, folder, spectra):
    """Only if no sample is lost, repeated or out of its time can the levels be the model's."""
    outputs = ["--out", folder / "pico.npy", "--stats", folder / "pico.json"]
    passes("run", f"pico://{port}", "--average", 32, "--duration", spectra * 32 * 1024 / 500e3, *outputs)
    stats, levels = balanced_stats(folder / "pico.json"), np.load(folder / "pico.npy")
    assert (stats["samples"], stats["samples_used"], stats["samples_missed"]) == (spectra * 32768, spectra * 32768, 0)
    table = sensor_model.window_table(scipy.signal.get_window("hann", 1024))
    want = [sensor_model.spectrum(frames_at(CODES, 1024, 32 * n, 32), table) for n in range(spectra)]
    np.testing.assert_allclose(levels, 10 * np.log10(want), rtol=0, atol=0.001)
    np.testing.assert_allclose(levels[:, 200], -6, rtol=0, atol=0.01)


@pytest.mark.timeout(SLOW)
def test_the_sensor_keeps_up_and_stays_in_its_ring_and_stops(tmp_path):
    with chip(CODES, installed=True) as port:
        assert_sensor_keeps_up(port, tmp_path, spectra=3)

        # The interpreter comes back after the ring has gone round, and after the DMA's count has run out.
        late = """
import machine, time, uctypes
from sdrfft_pico import capture, sensor, sensor_server
capture.LAP = sensor.LAP = 16384
s = sensor.Sensor(16, rate=500_000, window='rectangular', average=1)
ring = uctypes.addressof(s._capture.ring)
beside = [uctypes.bytearray_at(ring - 64, 64), uctypes.bytearray_at(ring + 16384, 64)]
before = [bytes(each) for each in beside]
with s:
    time.sleep_ms(55)
    machine.mem32[0x4004C000] = 1
    count = s._capture.position()
    s.read()
print([count, s.dropped, int(before == [bytes(each) for each in beside]), list(s.integrator.power)])
capture.LAP = sensor.LAP = 1 << 29
sensor_server.LEASE_MS = 100
"""
        count, dropped, untouched, power = json.loads(at_the_repl(port, late))
        assert untouched and 27_000 - 16384 <= count < 28_500 - 16384 and dropped == count // 16 - 1
        want = sensor_model.spectrum(frames_at(CODES, 16, 1024 + dropped, 1), np.full(16, 32767))
        np.testing.assert_allclose(power, want, rtol=1e-5)

        for dies in (True, False):
            sensor = Sensor(port, Adc(rate=8000, pin=27), np.ones(16), None, timeout=30)
            report = next(filter(None, sensor.stream(2)))
            assert report.power[0] == pytest.approx(((27 - 2048) / 2048) ** 2, rel=1e-3)
            line = sensor._link._serial
            line.timeout = SLOW
            line.write(b"" if dies else b"\x03\x03")
            line.read_until(b">>> ")
            line.close()
            assert at_the_repl(port, IS_STILL) == "True"


@pytest.mark.timeout(SLOW)
def test_the_node_equals_the_model():
    with chip(installed=True) as port, Board(port, timeout=30) as board:
        assert board.hello.fast_path and board.hello.is_rp2040
        for precision in (16, 24):
            branch = branch_of(Plan(256, precision=precision))
            words = random_frames(branch, 2, np.random.default_rng(0))
            assert_model(branch, words, board.compute(branch, words))


def passes(*arguments):
    done = cli(*arguments, timeout=SLOW)
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    return done.stdout


@pytest.mark.skipif(not os.environ.get("SDRFFT_SLOW"), reason="it takes ten minutes: set SDRFFT_SLOW=1")
@pytest.mark.timeout(4 * SLOW)
def test_from_a_new_pico_to_a_spectrum(port, tmp_path):
    mpremote(port, "exec", "with open('main.py', 'w') as file: file.write('# mine')")
    assert "not sdrfft's firmware" in cli("board", "check", port, timeout=SLOW).stderr
    passes("board", "install", port)
    assert "Thumb fast path" in passes("board", "check", port, "--frames", 2)

    stimulus("noise", 4096, 16, -15, 0).astype("<i2").tofile(tmp_path / "noise.cs16")
    run = ["run", tmp_path / "noise.cs16", "--precision", 16, "--average", 2, "--workers", 0, "--out"]
    passes(*run, tmp_path / "host.npy")
    passes(*run, tmp_path / "board.npy", "--board", port, "--stats", tmp_path / "stats.json")
    np.testing.assert_array_equal(np.load(tmp_path / "board.npy"), np.load(tmp_path / "host.npy"))
    assert json.loads((tmp_path / "stats.json").read_text())["partials"]["board0"] == 4

    # Only the chip turns 0x03 into an interrupt: as noise in a frame, and as its owner's way in after a host died.
    board, largest = Board(port, timeout=30), branch_of(Plan(16384))
    cut = wire.Frame(wire.PARTIAL, 0, bytes(100)).encode()[:50]
    board.counters()
    board._link._serial.write(cut + b"\x03" + wire.FILLER)
    words = random_frames(largest, 1, np.random.default_rng(0))
    assert_model(largest, words, board.compute(largest, words))
    board._link._serial.write(cut)
    board._link.close(quit=False)
    reach_the_repl(port)

    library = """
from array import array
from sdrfft_pico.fft import FFT
import time
fft, samples = FFT(1024), array('h', (n * n * 7919 % 16001 - 8000 for n in range(2048)))
def timed():
    start = time.ticks_us()
    exponent = fft.transform(samples)
    return exponent, time.ticks_diff(time.ticks_us(), start)
exponent, microseconds = min(timed() for _ in range(3))
print([exponent, microseconds, sum(n * value for n, value in enumerate(fft.mantissa))])
"""
    exponent, microseconds, weighted_sum = json.loads(at_the_repl(port, library))
    want = sdrfft.fft((np.arange(2048) ** 2 * 7919 % 16001 - 8000).astype(np.int16).reshape(-1, 2))
    assert (exponent, weighted_sum) == (want.exponent, np.arange(2048) @ want.mantissa.ravel().astype(np.int64))
    print(f"1024 points, called from MicroPython: {microseconds} microseconds")

    # Each server takes over from the other, which a dead host has left running.
    Board(port, timeout=30)._link.close(quit=False)
    abandoned = Sensor(port, Adc(8000), np.ones(64), None, timeout=30)
    next(filter(None, abandoned.stream(2)))
    abandoned._link.close(quit=False)
    Board(port, timeout=30).close()
    assert_sensor_keeps_up(port, tmp_path, spectra=16)
    passes("run", f"pico://{port}", "--size", 4096, "--duration", 0.1, "--out", tmp_path / "large.npy")
    assert at_the_repl(port, IS_STILL) == "True"
    assert mpremote(port, "cat", ":main.py") == "# mine"
