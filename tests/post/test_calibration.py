"""Calibration tables as people save them, and what they do to levels."""

import numpy as np
import pytest

from sdrfft import SdrfftWarning, SpectrumBlock
from sdrfft._errors import UsageError
from sdrfft.settings.calibration import as_calibration
from tests.signals import CENTER, TUNED, noise, one

TABLE = ((100e6, 433.925e6, 1090e6), (-12.5, -10.25, 3.0))


def saved(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        "100000000,-12.5\n433925000,-10.25\n1090000000,3\n",
        "\ufeffhz,db\r\n1.09E+09,+3\r\n\r\n,\r\n1e8,-12.5\r\n433925000,-10.25\r\n1e8,-12.5",
        "At 2.4 MHz,\n2024\nSerial,1234\n\nFrequency (MHz),Offset (dB)\n100,-12.5\n433.925,-10.25\n1090,3\nBy Jo\n",
        "sep=;\nFrequenz [MHz];Korrektur [dB]\n100;-12,5\n433,925;-10,25\n1.090;3\n",
        "Fréquence;Écart\nkHz;dB\n100 000;-12,5\n433\u00a0925;-10,25\n1 090 000;3\n".encode("cp1252"),
        "freq_ghz\tgain_db\n0.1\t−12.5\n0.433925\t−10.25\n1.09\t3\n".encode("utf-16"),
        "# MHz dB\n# measured in May\nMHz dB\n100   -12,5\n433,925  -10,25 # the remote\n 1090 3\n",
        "# f/MHz dB\n100 -12.5\n433.925 -10.25\n1090 3\n",
        "Frequency (MHz) Correction (dB)\n100 -12.5\n433.925 -10.25\n1090 3\n",
        "Frequency in MHz  Correction in dB\n100,0 -12,5\n433,925 -10,25\n1090,0 3,0\n",
        "100 MHz -12.5 dB\n433925 kHz -10.25 dB\n1.09 GHz 3 dB\n",
        "Frequency (kHz),dB\n100M, -12.5dB\n433925, -10.25\n1.09GHz, 3\n",
        '"100,000,000","-12.5"\r"433,925,000",(10.25)\r"1,090,000,000","3"\r',
        'MHz,dB\n100,"-12,5"\n"433,925","-10,25"\n1090,3\n',
        ",dB,MHz,Note\n,-12.5,100,FM\n,-10.25,433.925,\n,3,1090,ADS-B\n",
        ",freq_mhz,correction_db\n0,100,-12.5\n1,433.925,-10.25\n2,1090,3\n",
        "MHz,dB\n100,-12.5\nMHz,dB\n433.925,-10.25\n1090,3\n",
        "Calibration in MHz\nFrequency,Offset\n100,-12.5\n433.925,-10.25\n1090,3\n",
    ],
    ids=range(18),
)
def test_each_way_of_saving_reads_as_the_clean_file(tmp_path, content):
    assert as_calibration(saved(tmp_path, content))[:2] == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row has two numbers"),
        ("MHz,dB\n", "no row has two numbers"),
        ("MHz,dB\n100,abc\n200,1\n", "line 2: 'abc' is no level"),
        ("MHz,dB\nabout 100,2\n200,1\n", "line 2: 'about 100' is no frequency"),
        ("MHz,dB\n1O0,2\n200,1\n", "line 2: '1o0' is no frequency"),
        ("100,2\n\n200,#DIV/0!\n", "line 3: '#div/0!' is no level"),
        ("hz,db\n100,2-\n200,3-\n", "line 2: '2-' is no level"),
        ("100,2\n200,\n", "line 2: there is no level"),
        ("100,2\nnan,3\n", "line 2: 'nan' is no frequency"),
        ("100,2\n200,3\n100,4\n", "line 3: 100 Hz has 4 dB here, and 2 dB at line 1"),
        ("100,5,-2,5\n200,5,-3,5\n", "line 1: there are 4 numbers.*semicolons"),
        ("MHz,dB\n100,5,-2,5\n200,5,-3,5\n", "line 2: there are 4 numbers.*semicolons"),
        ("MHz,dB\n100,-2\n200,-3,5\n", "line 3: there are 3 numbers"),
        ("MHz\tdB\n1,090\t3\n", "line 2: '1,090' could be 1090 or 1.090"),
        ("1.2.3,4\n", "line 1: '1.2.3' is not one number"),
        ("3,100000000\n", "line 1: 1e\\+08 dB at 3 Hz"),
        ("100,3\n200,3 MHz\n", "line 2: '3 mhz' is in the wrong column"),
        ("1e999,3\n", "line 1: 3 dB at inf Hz"),
        (b"PK\3\4...", "a workbook"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(UsageError, match=message):
        as_calibration(saved(tmp_path, content))


@pytest.mark.parametrize("value", [5, ([1, 2], [1]), ([], []), ([1], [np.nan]), (["a"], [1]), "no such file"])
def test_what_is_no_table_is_refused(value):
    with pytest.raises(UsageError, match="calibration"):
        SpectrumBlock(calibration=value)


@pytest.mark.parametrize("settings", [{}, {"density": True}, {"zoom": (99.9e6, 100.2e6)}, {"real": True}], ids=str)
def test_levels_gain_the_table_interpolated_and_held(settings):
    samples = noise(4000).real if "real" in settings else noise(4000)
    plain = one(samples, **settings)
    spectrum = one(samples, calibration=(np.array([100.1e6, 99.9e6]), [-10, -30]), **settings)
    expected = np.clip((plain.frequencies - CENTER) / 1e4 - 20, -30, -10)
    np.testing.assert_allclose(spectrum.power_db - plain.power_db, expected, atol=1e-4)
    assert spectrum.unit == ("dBm/Hz" if "density" in settings else "dBm")
    assert spectrum.spur_db == pytest.approx(plain.spur_db - 10)


def test_silence_stays_silence_so_that_detection_passes_over_it():
    spectrum = one(np.zeros(64, complex), calibration=([0], [40]))
    assert (spectrum.power_db.max(), spectrum.floor_db, spectrum.spur_db) == (-200, -200, -200)


def test_it_follows_a_retune():
    with SpectrumBlock(64, calibration=([100e6, 200e6], [0, -20]), **TUNED) as block:
        first = block.push(np.ones(1024, complex))
        block.retune(150e6)
        second = block.push(np.ones(1024, complex))
    assert (first.power_db[0, 32], second.power_db[0, 32]) == pytest.approx((0, -10), abs=0.001)


def test_a_table_in_megahertz_that_does_not_say_so_gets_a_warning():
    with pytest.warns(SdrfftWarning, match="ends at 1.09 kHz, far below the spectrum: name its unit"):
        one(noise(64), calibration=([100, 1090], [1, 2]))
