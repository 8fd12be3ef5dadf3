"""The sensor's library and server on real MicroPython, with stand-ins for the ADC and the Thumb code."""

import struct
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import serial

from sdrfft.board import sensor_model as model
from sdrfft.board import wire
from sdrfft.board.emulator import Emulator
from sdrfft.board.sensor import SERVER
from tests.firmware.cases import adc_playing, adc_signals, adc_spectrum, frames_at
from tests.firmware.rigs import need_micropython, on_micropython

NOISE = np.random.default_rng(0).integers(0, 4096, 1009)  # a prime count, so that no two frames are alike
TABLE = model.window_table(np.hanning(65)[:-1])
START = f"""
from sdrfft_pico.sensor import Sensor
def show(sensor):
    power = sensor.read()
    print([sensor.first_frame, sensor.frames, sensor.dropped, sensor.clipped, list(array('I', bytes(power)))])
table = array('h', {TABLE.tolist()})
"""


def spectra_of(code, codes=NOISE, hold=None, step=16):
    """Each spectrum's first frame, frames and the drops so far, once its levels are seen to be those frames' own."""
    shown = on_micropython(adc_playing(codes, step) + START + code)
    for first, count, _, clipped, bits in shown:
        frames = frames_at(codes, len(TABLE), first, count)
        assert bits == model.spectrum(frames, TABLE, hold).view(np.uint32).tolist()
        assert clipped == np.isin(frames, (0, 4095)).sum()
    return [tuple(each[:3]) for each in shown]


@pytest.mark.parametrize("hold", [None, "max", "min"])
def test_spectra_follow_each_other_with_no_gap_and_equal_the_model(hold):
    codes = np.concatenate(list(adc_signals(64, 3).values()))
    code = f"with Sensor(64, window=table, average=3, hold={hold!r}) as s:\n for _ in range(50): show(s)"
    assert spectra_of(code, codes, hold) == [(3 * n, 3, 0) for n in range(50)]


def test_a_late_program_loses_whole_frames_and_is_told():
    code = """
with Sensor(64, window=table, average=4) as s:
    for pause in (0, 7900, 0, 100_000, 0):
        Adc.last.run(pause)
        show(s)
"""
    spectra = spectra_of(code)
    assert spectra[:3] == [(0, 4, 0), (4, 4, 0), (8, 4, 0)]  # the ring holds 8192 samples
    (first, _, dropped), last = spectra[3:]
    assert first == 12 + dropped > 107_900 // 64 and last == (first + 4, 4, dropped)


def test_a_board_that_is_too_slow_ends_each_spectrum_at_the_gap():
    spectra = spectra_of("with Sensor(64, window=table, average=500) as s:\n for _ in range(4): show(s)", step=200)
    assert all(count < 500 for _, count, _ in spectra)
    assert [first - dropped for first, _, dropped in spectra] == np.cumsum([0] + [s[1] for s in spectra[:-1]]).tolist()


def test_a_pause_longer_than_the_dmas_count_is_measured_by_the_clock():
    code = """
import sdrfft_pico.sensor
class Clock:
    def ticks_ms(): return Adc.last.count // 500
    def ticks_diff(a, b): return a - b
    def sleep_ms(ms): pass
sdrfft_pico.sensor.time = Clock
with Sensor(64, window=table, average=2) as s:
    for pause in (0, 2**29 - 100, 2**29 + 64, 3600 * 500_000):
        Adc.last.run(pause)
        show(s)
"""
    firsts = [first for first, _, _ in spectra_of(code)]
    np.testing.assert_allclose(np.diff(firsts), [2**23, 2**23, 3600 * 500_000 // 64], rtol=0, atol=5)


@pytest.mark.parametrize("window", ["rectangular", "hann", "hamming", "blackman", "blackman-harris", "flat-top"])
def test_named_windows_give_scipys_levels(window):
    codes = adc_signals(256, 2)["sine"]
    code = f"""
with Sensor(256, 44100, {window!r}, 2) as s:
    print(list(s.read()))
    print([s.rate, s.frequency(s.strongest())])
"""
    power, (rate, strongest) = on_micropython(adc_playing(codes) + START + code)
    want = adc_spectrum(codes, window) ** 0.5
    np.testing.assert_allclose(np.sqrt(power), want, rtol=0, atol=want.max() * 10 ** (-70 / 20))
    assert (rate, strongest) == pytest.approx((48e6 / 1088, 35 * 48e6 / 1088 / 256))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("Sensor(1000)", "power of two from 16 to 4096"),
        ("Sensor(8192)", "power of two from 16 to 4096"),
        ("Sensor(rate=500_001)", "from 732 to 500000"),
        ("Sensor(rate=700)", "from 732 to 500000"),
        ("Sensor(pin=25)", "26, 27, 28"),
        ("Sensor(average=4001)", "1 to 4000"),
        ("Sensor(hold='peak')", "'max'"),
        ("Sensor(window='kaiser')", "blackman"),
        ("Sensor(128, window=table)", "array('h')"),
        ("Sensor(16, window=array('h', [0] * 16))", "with a sum"),
        ("Sensor(16).read()", "with Sensor() as"),
    ],
)
def test_bad_arguments(call, cause):
    code = f"{adc_playing([0])}{START}try:\n {call}\nexcept ValueError as e:\n print(json.dumps(str(e)))"
    assert cause in on_micropython(code)[0]


def test_neither_the_library_nor_the_server_allocates_for_a_spectrum(tmp_path):
    (tmp_path / "in").write_bytes(set_up(piece=2).encode() + wire.FLAG * 3)
    code = f"""
import micropython, sdrfft_pico.sensor_server as module
module.LEASE_MS = 10**8
def main(out):
    server = module.Server(open({str(tmp_path / "in")!r}, 'rb'), out)
    server._set_up(server._line.receive())
    server._is_readable()  # poll makes its one tuple
    server._is_readable = lambda real=server._is_readable: not real()  # a file is always readable
    with server._sensor as sensor:
        micropython.heap_lock()
        server._stream(sensor, 3, 300)
        Adc.last.run(10_000)
        sensor.read()
        sensor.strongest()
        micropython.heap_unlock()
    print(sensor.dropped)
with open({str(tmp_path / "out")!r}, 'wb') as out:
    main(out)
"""
    assert on_micropython(adc_playing(NOISE, 16) + code)[0] > 0
    frames = wire.Decoder().feed((tmp_path / "out").read_bytes())
    assert [frame.kind for frame in frames if frame.kind != ord("a")] == [*b"w" + b"r" * 200]


def set_up(period=96, piece=4, pin=26, hold=0, table=TABLE):
    return wire.Frame(wire.SET_UP, 1, struct.pack("<IHHBB", period, len(table), piece, pin, hold) + table.tobytes())


def replies_to(requests, last):
    """The server's frames after its greeting, up to one of the kind `last`."""
    need_micropython()
    with closing(Emulator(adc_playing(NOISE, 16) + SERVER.command)) as board, serial.Serial(board.port) as port:
        decoder, frames, unasked = wire.Decoder(), [], [(ord("d"), 0), (ord("a"), 3)]
        port.write(requests)
        while not frames or frames[-1].kind != last:
            frames += [
                frame for frame in decoder.feed(port.read(1)) if frame and (frame.kind, frame.sequence) not in unasked
            ]
        return frames


def test_requests_that_cannot_work_are_refused():
    start = wire.Frame(wire.START, 1, bytes(16))
    bad = [set_up(period=95), set_up(period=0), set_up(piece=0), set_up(pin=3), set_up(hold=3), set_up(table=TABLE[1:])]
    requests = [start, wire.Frame(wire.HELLO, 1), wire.Frame(wire.SET_UP, 1), wire.Frame(wire.START, 1), *bad, start]
    line = b"\x7eno frame at all\x7e" + b"".join(frame.encode() for frame in [*requests, wire.Frame(wire.QUIT, 1)])
    assert [frame.payload for frame in replies_to(line, ord("q"))] == [
        *map(bytes, zip(b"\1\4\2" + b"\3" * 8 + b"\4")),
        b"",
    ]


def test_the_golden_conversation():
    """Version 1 of the sensor's requests, which every release must answer so."""
    lines = [line.split(maxsplit=1) for line in (Path(__file__).parent / "sensor_v1.txt").read_text().splitlines()]
    sent, want = (b"".join(bytes.fromhex(data) for who, data in lines if who == side) for side in ("host", "board"))
    assert b"".join(frame.encode() for frame in replies_to(sent, ord("x"))) == want
