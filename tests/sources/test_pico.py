"""`sdrfft run pico://`, against the real firmware on Unix MicroPython. tests/firmware/test_chip.py has the chip."""

import json
import shutil
import signal
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.signal
import serial

import sdrfft
from sdrfft.board import sensor, sensor_model, wire
from sdrfft.board.emulator import Emulator
from sdrfft.board.node import Board
from sdrfft.board.ports import firmware_folder
from sdrfft.cli import main
from tests.cli.helpers import complaint
from tests.firmware.cases import adc_playing, adc_signals, frames_at
from tests.firmware.rigs import need_micropython, repl
from tests.sources.streams import balanced_stats, running

CODES = np.concatenate([adc_signals(256, 3)[name].ravel() for name in ("sine", "loud noise")])[:1499]


@pytest.fixture(autouse=True)
def _micropython():
    need_micropython()


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Returns the levels. `first` is code that the emulated board runs before its server."""

    def run(*flags, source="pico://emulated", first=adc_playing(CODES), status=0):  # noqa: B008
        monkeypatch.setattr(sensor, "EMULATED_SERVER", f"{first}\n{sensor.SERVER.command}")
        outputs = ["--out", tmp_path / "out.npy", "--stats", tmp_path / "stats.json"]
        assert main(["run", *map(str, [source, "--size", 256, *outputs, *flags])]) == status
        if (tmp_path / "out.npy").exists():
            run.stats, run.rows = balanced_stats(tmp_path / "stats.json"), rows_of(tmp_path / "out.npy")
            return np.load(tmp_path / "out.npy")

    return run


def rows_of(path):
    rows = json.loads(path.with_suffix(".npy.json").read_text())["spectra"]
    return SimpleNamespace(**{key: np.array([row[key] for row in rows]) for key in rows[0]})


def assert_model(levels, rows, window="hann", hold=None):
    table = sensor_model.window_table(scipy.signal.get_window(window, 256))
    for got, first, count in zip(levels, rows.first_sample, rows.frames, strict=True):
        want = sensor_model.spectrum(frames_at(CODES, 256, first // 256, count), table, hold)
        np.testing.assert_allclose(got, 10 * np.log10(want), rtol=0, atol=0.001)


@pytest.mark.parametrize(
    ("flags", "settings", "frames"),
    [
        ([], {}, [16, 16, 7]),
        (["--average", 5, "--hold", "max"], {"average": 5, "hold": "max"}, [5] * 7 + [4]),
        (["--interval", "0.8", "--hold", "min"], {"interval": 0.8, "hold": "min"}, [31, 8]),
        (["--average", "all", "--window", "kaiser:7"], {"average": "all", "window": ("kaiser", 7)}, [39]),
        (["--average", 25, "--window", "boxcar"], {"average": 25, "window": "boxcar"}, [25, 14]),
    ],
    ids=["default", "max", "interval", "all", "pieces"],
)
def test_levels_are_the_models_and_the_blocks_on_the_same_samples(run, flags, settings, frames):
    """At this rate a report holds 20 frames at most."""
    levels = run("--rate", "10k", "--duration", 1, *flags)
    assert run.rows.frames.tolist() == frames
    assert_model(levels, run.rows, settings.get("window", "hann"), settings.get("hold"))
    with sdrfft.SpectrumBlock(256, real=True, bits=12, precision=32, sample_rate=1e4, **settings) as block:
        want = [*block.push(frames_at(CODES, 256, 0, 39).ravel().astype(np.int16) - 2048), *block.flush()]
    for got, floor_db, spectrum in zip(levels, run.rows.floor_db, want, strict=True):
        clear = spectrum.power_db > floor_db + 50
        assert clear.any() and abs(got - spectrum.power_db)[clear].max() < 0.1
    assert run.rows.clipped.tolist() == [spectrum.clipped for spectrum in want]
    assert run.rows.first_sample.tolist() == [spectrum.first_sample for spectrum in want]
    assert run.stats["clipped"] == run.rows.clipped.sum() > 0
    assert (run.stats["samples"], run.stats["samples_used"], run.stats["samples_missed"]) == (39 * 256, 39 * 256, 0)
    assert (run.rows.floor_db > -125).all() and (run.rows.floor_db < -90).all()
    assert abs(run.rows.time[0] - time.time()) < 30


def test_stages_after_the_transform_apply(run):
    plain, floor_db = run("--duration", "20ms"), run.rows.floor_db
    shifted = run("--duration", "20ms", "--density", "--offset-db", 3)
    shift = 3 - 10 * np.log10(1.5 * 500e3 / 256)
    np.testing.assert_allclose(shifted - plain, shift, atol=1e-3)
    np.testing.assert_allclose(run.rows.floor_db - floor_db, shift, atol=0.01)


def test_the_rate_is_the_one_that_the_divider_gives(run, tmp_path, capsys):
    run("--rate", "44.1k", "--duration", "0.2")
    assert "the rate is 44117.647" in capsys.readouterr().err
    assert np.diff(run.rows.time)[0] == pytest.approx(16 * 256 * 1088 / 48e6, abs=1e-6)


def assert_drops_are_accounted_for(run, levels, samples):
    assert_model(levels, run.rows)
    assert run.stats["samples"] == samples and run.stats["samples_dropped"] == samples - 256 * run.rows.frames.sum() > 0
    np.testing.assert_allclose(np.diff(run.rows.time), np.diff(run.rows.first_sample) / 500e3, atol=1e-6)


def test_a_board_that_falls_behind_drops_whole_frames_and_times_stay_true(run, capsys):
    levels = run("--duration", "0.256", "--average", 12, first=adc_playing(CODES, step=500))
    assert_drops_are_accounted_for(run, levels, 128_000)
    assert "fallen behind" in capsys.readouterr().err and run.rows.frames.max() == 12


def test_a_report_that_the_line_damaged_counts_as_dropped(run, monkeypatch):
    feed, seen = wire.Decoder.feed, iter(range(1000))

    def lossy(decoder, data):
        return [None if f and f.kind == ord("r") and next(seen) % 5 == 2 else f for f in feed(decoder, data)]

    monkeypatch.setattr(wire.Decoder, "feed", lossy)
    levels = run("--rate", "500k", "--duration", "0.256", "--average", 12)
    assert_drops_are_accounted_for(run, levels, 128_000)


class Socket:
    """A port that a board can leave and come back to."""

    def __init__(self, folder, stack):
        self.port, self._stack = folder / "ttyACM0", stack
        self.plug()

    def plug(self):
        self._board = self._stack.enter_context(closing(Emulator(sensor.EMULATED_SERVER)))
        with serial.Serial(self._board.port) as line:
            line.write(wire.Frame(wire.DESCRIBE, 1).encode())
            line.read(1)
        self.port.symlink_to(self._board.port)

    def unplug(self):
        self.port.unlink()
        self._board.close()


@pytest.fixture
def socket(tmp_path):
    with ExitStack() as stack:
        yield Socket(tmp_path, stack)


def test_an_unplugged_board_is_taken_back_and_ctrl_c_ends_the_run_whole(socket, tmp_path):
    endpoint, stats = f"ipc://{tmp_path}/feed", tmp_path / "stats.json"
    flags = ["--rate", "8k", "--size", 64, "--publish", endpoint, "--stats", stats, "--wait-for", 1]
    with running(f"pico://{socket.port}", *flags, text=True) as process:
        spectra = sdrfft.subscribe(endpoint, timeout=60)
        before = next(spectra)
        assert before.frequencies[before.power_db.argmax()] == 1000
        assert before.floor_db + 10 < before.spur_db < -60
        assert before.power_db.max() == pytest.approx(-6, abs=0.02)
        socket.unplug()
        assert "was unplugged" in process.stderr.readline()
        socket.plug()
        after = next(spectrum for spectrum in spectra if spectrum.samples_missed)
        assert 0 < time.time() - after.time < 5
        assert (after.first_sample - before.first_sample) / 8000 == pytest.approx(after.time - before.time, abs=1)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
        socket._board.process.wait(30)  # it was told to quit
    counts = balanced_stats(stats)
    assert (counts["gaps"], counts["samples_missed"], counts["interrupted"]) == (1, after.samples_missed, True)


def test_a_board_that_stays_away_for_the_rest_of_the_duration_is_an_error(socket, run, monkeypatch, capsys):
    parse = sensor.Sensor._parse

    def parse_and_unplug(*arguments):
        if socket.port.is_symlink():
            socket.unplug()
        return parse(*arguments)

    monkeypatch.setattr(sensor.Sensor, "_parse", parse_and_unplug)
    run("--rate", "12.8k", "--duration", 1, "--average", 2, source=f"pico://{socket.port}", status=1)
    assert "was lost" in complaint(capsys.readouterr().err)
    assert run.stats["samples"] + run.stats["samples_missed"] == 12800 and run.stats["spectra"]


def test_a_board_whose_host_dies_stops_its_adc_and_its_server(monkeypatch):
    monkeypatch.setattr(sensor, "_SIGNAL_EVERY", 0.1)
    code = """
import emulated_sensor, sdrfft_pico.sensor_server as server
server.LEASE_MS = 1500
emulated_sensor.Capture.stop = lambda self: print('stopped')
server.serve()
print('at the REPL')
input()
"""
    with closing(Emulator(code)) as board:
        client = sensor.Sensor(board.port, sensor.Adc(8000), np.ones(64), None)
        reports = filter(None, client.stream(16))
        assert [next(reports).first_frame for _ in range(16)][-1] >= 240  # which takes longer than a lease
        client._link._serial.timeout = 60
        assert client._link._serial.read_until(b"at the REPL").count(b"stopped") == 1
        client._link.close(quit=False)


@pytest.mark.parametrize(
    "end",
    [
        "server.LEASE_MS = 150",
        "finish = server.Sensor.finish; server.Sensor.finish = lambda s: finish(s) if s.next_frame < 40 else 1 / 0",
    ],
)
def test_a_board_that_went_back_to_its_repl_is_started_again(run, tmp_path, monkeypatch, end):
    """Whether it says so or not: the REPL echoes the host's signs of life, which must not pass for its own."""
    monkeypatch.setattr(sensor, "_SILENCES", 1)
    monkeypatch.setattr(sensor, "_SIGNAL_EVERY", 0.3)
    stream, streams = sensor.Sensor.stream, []

    def stop_at_the_second(client, *arguments):
        streams.append(client)
        if len(streams) == 2:
            client.stop()
        return stream(client, *arguments)

    monkeypatch.setattr(sensor.Sensor, "stream", stop_at_the_second)
    with repl(with_stand_ins(tmp_path), f"import sdrfft_pico.sensor_server as server; {end}") as port:
        run("--rate", "20k", "--average", 2, source=f"pico://{port}")
    assert run.stats["gaps"] == 1 and run.stats["samples_missed"] > 0.4 * 20e3


def test_the_one_board_is_found_and_several_are_listed(socket, run, monkeypatch, capsys):
    def plugged(*devices):
        found = [SimpleNamespace(device=device, serial_number=None) for device in devices]
        monkeypatch.setattr("sdrfft.sources.pico.find_boards", lambda: found)

    plugged()
    run(source="pico://", status=1)
    assert "no board" in complaint(capsys.readouterr().err)
    plugged("COM3", "COM4")
    run(source="pico://", status=2)
    assert "pico://COM3, pico://COM4" in complaint(capsys.readouterr().err)
    plugged(str(socket.port))
    assert run("--rate", "8k", "--duration", 0.1, source="pico://").max() == pytest.approx(-6, abs=0.02)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rate 501k", "732 to 500k"),
        ("--rate 700", "732 to 500k"),
        ("--pin 25", "26, 27 or 28"),
        ("--size 1000", "16 to 4096"),
        ("--size 8192", "16 to 4096"),
        ("--duration 0.0001", "less than one frame"),
        ("--overlap 0.5", "needs samples"),
        ("--remove-dc", "needs samples"),
        ("--board emulated", "needs samples"),
        ("--precision 32", "16 bits"),
        ("--format cu8", "12-bit"),
        ("--loop", "needs a recording"),
    ],
)
def test_what_a_board_cannot_do_is_refused_with_the_limit(run, capsys, flags, cause):
    run(*flags.split(), status=2)
    assert cause in complaint(capsys.readouterr().err)


def test_only_a_pico_has_a_pin(run, capsys):
    run("--pin", 26, source="-", status=2)
    assert "pico://" in complaint(capsys.readouterr().err)


def test_another_chip_is_told_what_works_and_stays_a_node(run, tmp_path, capsys):
    with repl(tmp_path) as port:
        assert main(["board", "install", port]) == 0
        assert "cannot be a source" in capsys.readouterr().out
        run(source=f"pico://{port}", status=1)
        assert "needs an RP2040" in (said := complaint(capsys.readouterr().err)) and "can be a node" in said
        with Board(port) as board:
            assert board.counters().refused == 0


def test_older_firmware_is_named(run, tmp_path, capsys):
    (tmp_path / "lib" / "sdrfft_pico").mkdir(parents=True)
    (tmp_path / "lib" / "sdrfft_pico" / "__init__.py").touch()
    with repl(tmp_path) as port:
        run(source=f"pico://{port}", status=1)
    assert "older than this sdrfft: run  sdrfft board install" in complaint(capsys.readouterr().err)


def with_stand_ins(drive):
    """Install the firmware, with the emulated board's modules in place of those that need the chip."""
    shutil.copytree(firmware_folder() / "sdrfft_pico", drive / "lib" / "sdrfft_pico")
    shutil.copy(firmware_folder() / "emulated_sensor.py", drive / "lib")
    for name in ("capture", "integrator_thumb"):
        (drive / "lib" / "sdrfft_pico" / f"{name}.py").write_text("from emulated_sensor import *")
    return drive


def test_the_largest_size_starts_on_a_clean_heap_if_need_be(run, tmp_path):
    with repl(with_stand_ins(tmp_path), "import sdrfft_pico.sensor_server; mine = bytearray(100_000)") as port:
        levels = run("--size", 4096, "--rate", "100k", "--duration", 0.1, source=f"pico://{port}")
    assert levels[0, 512] == pytest.approx(-6, abs=0.02)


def test_a_size_that_never_fits_is_refused(run, tmp_path, capsys):
    (with_stand_ins(tmp_path) / "lib" / "sdrfft_pico" / "__init__.py").write_text("mine = bytearray(80_000)")
    with repl(tmp_path) as port:
        run("--size", 4096, source=f"pico://{port}", status=1)
    assert "too little memory for 4096 points: lower --size" in complaint(capsys.readouterr().err)
