"""Each example is compiled by grcc with the definitions that `sdrfft grc install` put in place, and then run."""

import json
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import sdrfft
from tests.gnuradio import system
from tests.inputs import float_levels
from tests.sources.radios.soapy_module import soapy_driver  # noqa: F401
from tests.sources.streams import band, running
from tests.support import ROOT, need

EXAMPLES = sorted((ROOT / "flowgraphs").glob("*.grc"))
NOISE_DB = 10 * np.log10(0.01**2 * 1.5)  # the examples' noise, through a Hann window's bandwidth of 1.5 bins


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    system.run(home, "-m", "sdrfft", "grc", "install")
    system.run(home, shutil.which("grcc"), "-o", home, *EXAMPLES, Path(__file__).with_name("every_setting.grc"))
    return home


def watch(folder, name, count, feeder="spectrum", **parameters):
    script = Path(__file__).with_name("watch_flowgraph.py")
    result = system.run(folder, script, name, feeder, count, json.dumps(parameters))
    return np.load(folder / "watched.npy"), json.loads(result.stdout.splitlines()[-1])


def assert_tone_in_noise(spectra):
    size = spectra.shape[1]
    np.testing.assert_allclose(spectra[:, size // 2 + size // 8], -6.02, atol=0.05)
    noise = 10 * np.log10(np.mean(10 ** (spectra[:, : size // 2] / 10)))
    assert noise == pytest.approx(NOISE_DB - 10 * np.log10(size), abs=0.5)


def test_every_example_compiles_and_is_in_the_readme(compiled):
    assert len(EXAMPLES) == 5
    for example in EXAMPLES:
        assert (compiled / f"{example.stem}.py").exists()
        assert example.name in (example.parent / "README.md").read_text()


def test_qt_display(compiled):
    assert_tone_in_noise(watch(compiled, "qt_display", 8)[0])


def test_file_to_feed(compiled):
    samples = band(10 * 16384 + 3000)
    samples.tofile(compiled / "samples.cf32")
    command = [system.PYTHON, "file_to_feed.py", "--endpoint", f"ipc://{compiled}/feed", "--freq", "433M"]
    with subprocess.Popen(command, cwd=compiled, env=system.environment(compiled)) as process:
        try:
            spectra = list(sdrfft.subscribe(f"ipc://{compiled}/feed", timeout=60))
            assert process.wait(60) == 0
        finally:
            process.kill()
    np.testing.assert_allclose([spectrum.power_db for spectrum in spectra], float_levels(samples), atol=0.25)
    assert (spectra[-1].frames, spectra[-1].center_freq) == (2, 433e6)


def test_zeromq_round_trip(compiled):
    options = ["--rate", "1M", "--publish-gr", "ipc://spectra", "--workers", 0, "--out", "rows.csv"]
    with running("ipc://iq", *options, cwd=compiled) as process:
        endpoints = {"iq_endpoint": "ipc://iq", "spectra_endpoint": "ipc://spectra"}
        spectra, _ = watch(compiled, "zeromq_round_trip", 30, "spectra_in", **endpoints)
        process.terminate()
        process.communicate(timeout=60)
    rows = (compiled / "rows.csv").read_text().splitlines()
    assert_tone_in_noise(spectra[-8:])
    assert [int(field) for field in rows[-1].split(",")[2:4]] == [99_500_000, 100_500_000]  # the centre came in a tag


@pytest.mark.usefixtures("soapy_driver")
def test_rtl_sdr_on_an_emulated_radio(compiled):
    spectra, _ = watch(compiled, "rtl_sdr", 4, device="carrier=100.3e6", endpoint="ipc://radio")
    np.testing.assert_allclose(spectra[:, 640], -6.02, atol=0.05)


def test_board_in_the_loop_on_an_emulated_board(compiled):
    # These are lent to GNU Radio's Python one by one, since its NumPy must stay its own.
    version = system.run(compiled, "-c", "import sys; print(sys.implementation.cache_tag)").stdout.strip()
    need(version == sys.implementation.cache_tag, "the same Python version as GNU Radio's, to lend it the emulator")
    for name in ["micropython_unix", "micropython_run", "serial"]:
        spec = need(find_spec(name), "the emulator extra")
        path = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
        (compiled / path.name).symlink_to(path)
    spectra, stats = watch(compiled, "board_in_the_loop", 4)
    assert_tone_in_noise(spectra)
    assert any(name.startswith("board") and count > 0 for name, count in stats["partials"].items())


def test_every_setting_of_both_definitions_reaches_its_block(compiled):
    shorts = np.rint(band(64 * 64).view(np.float32) * 2048).astype(np.int16)
    shorts.tofile(compiled / "samples.cs16")
    system.run(compiled, "every_setting.py")
    settings = {"window": "kaiser:9", "overlap": 0.5, "average": 4, "precision": 32, "hold": "max", "smoothing": 0.5}
    levels = {"density": True, "remove_dc": True, "swap_iq": True, "offset_db": 3, "bits": 12, "sample_rate": 1e3}
    with sdrfft.SpectrumBlock(64, **settings, **levels) as block:
        expected = np.concatenate([block.push(shorts.reshape(-1, 2)).power_db, block.flush().power_db])
    np.testing.assert_allclose(np.fromfile(compiled / "spectra.f32", "f4").reshape(-1, 64), expected, atol=0.001)
    frames = (shorts.reshape(-1, 64, 2) @ [1, 1j]) * np.hanning(64)
    transforms = np.fromfile(compiled / "transforms.cf32", "c8").reshape(-1, 64)
    np.testing.assert_allclose(transforms, np.fft.fftshift(np.fft.fft(frames), axes=1), atol=0.02)
