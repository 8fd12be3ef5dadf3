import os

from tests.gnuradio import system
from tests.support import cli

DEFINITIONS = ["sdrfft_fft_vcc.block.yml", "sdrfft_spectrum.block.yml"]


def grc(home, *arguments, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "GRC_"))}
    return cli("grc", *arguments, env={**kept, "HOME": str(home), **variables})


def test_install_and_uninstall(tmp_path):
    assert grc(tmp_path, "install").returncode == 0
    assert sorted(os.listdir(tmp_path / ".grc_gnuradio")) == DEFINITIONS
    (tmp_path / ".grc_gnuradio" / "mine.block.yml").touch()
    assert grc(tmp_path, "uninstall").returncode == 0
    assert os.listdir(tmp_path / ".grc_gnuradio") == ["mine.block.yml"]


def test_a_later_gnu_radio_has_its_folder_elsewhere(tmp_path):
    (folder := tmp_path / ".local" / "state" / "gnuradio").mkdir(parents=True)
    grc(tmp_path, "install")
    assert sorted(os.listdir(folder)) == DEFINITIONS
    assert not (tmp_path / ".grc_gnuradio").exists()


def test_a_python_without_gnu_radio_is_told_the_cure(tmp_path):
    (tmp_path / "gnuradio.py").write_text("raise ImportError")
    result = grc(tmp_path, "install", "--dir", tmp_path / "blocks", PYTHONPATH=str(tmp_path))
    assert (result.returncode, len(result.stderr.splitlines())) == (0, 1)
    assert "-m venv --system-site-packages" in result.stderr
    assert sorted(os.listdir(tmp_path / "blocks")) == DEFINITIONS


def test_a_python_with_gnu_radio_is_told_how_to_start_companion(tmp_path):
    result = system.run(tmp_path, "-m", "sdrfft", "grc", "install")
    assert f"start Companion with:  {system.PYTHON} " in result.stdout
    assert result.stderr == ""


def test_a_folder_that_cannot_be_made_is_one_line(tmp_path):
    (tmp_path / "file").touch()
    result = grc(tmp_path, "install", "--dir", tmp_path / "file" / "blocks")
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
