"""sdrfft board, and sdrfft run with boards, on real MicroPython."""

import json
import shutil

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from sdrfft.board import ports as board_ports
from sdrfft.board.ports import firmware_folder
from sdrfft.cli import main
from tests.firmware.rigs import need_micropython, repl, terminal
from tests.support import capture, cli


def usb_port(device, vid, pid, serial_number):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid, port.serial_number, port.product = vid, pid, serial_number, "Board in FS mode"
    return port


def test_list_finds_boards_by_usb_id(monkeypatch, capsys):
    ports = [usb_port("/dev/ttyACM1", 0x2E8A, 0x0005, "e661"), usb_port("/dev/ttyACM0", 0x2E8A, 0x000A, "other")]
    monkeypatch.setattr(board_ports, "comports", lambda: ports)
    assert main(["board", "list"]) == 0
    assert capsys.readouterr().out == "/dev/ttyACM1\te661\tBoard in FS mode\n"
    assert board_ports.port_of(board_ports.serial_number_of("/dev/ttyACM1")) == "/dev/ttyACM1"
    del ports[0]
    assert main(["board", "list"]) == 0
    out, err = capsys.readouterr()
    assert not out and "No board with USB ID 2E8A:0005" in err


def test_check_passes_on_the_emulated_board():
    need_micropython()
    done = cli("board", "check", "emulated")
    assert done.returncode == 0 and "samples a second" in done.stdout and "results equal the model's" in done.stdout


@pytest.mark.parametrize(
    ("module", "old", "new"),
    [
        ("bpe", "value -= value & 1", "pass"),
        ("processor", "= exponent + shift - 14", "= shift - 14"),
        ("bpe24", "under_half + (total & 1)", "under_half + 1"),
        ("bpe24", "0x1FFFFF + (total & 1)", "0x200000"),
    ],
)
def test_check_fails_on_a_board_that_is_wrong(tmp_path, module, old, new):
    path = shutil.copytree(firmware_folder() / "sdrfft_pico", tmp_path / "lib" / "sdrfft_pico") / f"{module}.py"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with repl(tmp_path) as port:
        done = cli("board", "check", port)
    assert done.returncode == 1 and "DIFFER" in done.stdout and "differ from the model's" in done.stderr


def test_install_leaves_the_owners_files_alone(tmp_path):
    (tmp_path / "main.py").write_text("print('mine')")
    with repl(tmp_path) as port:
        done = cli("board", "install", port)
        assert done.returncode == 0, done.stderr
        assert cli("board", "check", port, "--frames", 0).returncode == 0
    assert (tmp_path / "main.py").read_text() == "print('mine')"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lib", "main.py"]
    for path in (firmware_folder() / "sdrfft_pico").glob("*.py"):
        assert (tmp_path / "lib" / "sdrfft_pico" / path.name).read_bytes() == path.read_bytes()


def test_an_install_that_fails_says_so_in_one_line(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "sdrfft_pico").touch()  # a file, where the folder must go
    with repl(tmp_path) as port:
        done = cli("board", "install", port)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "was not copied" in done.stderr


def test_install_names_a_busy_port(capsys):
    with terminal() as (_, _, port), board_ports.open_port(port):
        assert main(["board", "install", port]) == 1
    assert "is busy" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [["install", "emulated"], ["check", "emulated", "--frames=-1"]])
def test_bad_usage(capsys, arguments):
    assert main(["board", *arguments]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_boards_give_the_spectra_of_a_run_with_none(tmp_path):
    need_micropython()

    def run(*more):
        out, stats = tmp_path / f"{len(more)}.npy", tmp_path / f"{len(more)}.json"
        flags = ["--precision", 16, "--average", 16, "--out", out, "--stats", stats]
        done = cli("run", capture("homematic.complex32s"), *flags, *more)
        assert done.returncode == 0, done.stderr
        return np.load(out), json.loads(stats.read_text())

    expected, _ = run()
    assert len(expected)
    for boards, more in [(1, []), (2, ["--workers", 1])]:
        spectra, stats = run(*["--board", "emulated"] * boards, *more)
        np.testing.assert_array_equal(spectra, expected)
        assert [stats["partials"][f"board{n}"] for n in range(boards)] == [stats["frames"]] * boards
