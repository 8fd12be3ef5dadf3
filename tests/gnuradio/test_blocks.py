import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.gnuradio import system

CHECKS = Path(__file__).with_name("checks.py")


@pytest.mark.parametrize("name", re.findall(r"^def check_(\w+)", CHECKS.read_text(), re.MULTILINE))
def test_in_gnu_radio(name, tmp_path):
    assert "Traceback" not in system.run(tmp_path, CHECKS, name).stderr


def test_without_gnu_radio_the_package_imports_and_its_blocks_name_the_cure():
    script = "import sys; sys.modules['gnuradio'] = None; import sdrfft.gnuradio as g; print('imported'); g.spectrum"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "imported\n"
    assert "sdrfft grc install" in result.stderr.splitlines()[-1]
