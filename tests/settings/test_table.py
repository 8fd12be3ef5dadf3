"""Whatever else names the settings agrees with their declaration."""

import inspect
import re

from sdrfft import SpectrumBlock
from sdrfft.chain.stages import POST, PRE
from sdrfft.settings import BLOCK, TABLE
from tests.settings import manual
from tests.support import ROOT


def test_the_block_takes_the_block_settings_with_their_defaults():
    defaults = {name: each.default for name, each in inspect.signature(SpectrumBlock).parameters.items()}
    assert defaults == {name: TABLE[name].default for name in BLOCK} | {"center_freq": 0.0}


def test_the_gnu_radio_block_has_a_parameter_for_each_and_passes_it_on():
    text = (ROOT / "sdrfft/gnuradio/sdrfft_spectrum.block.yml").read_text()
    parameters = set(re.findall(r"^- \{?id: (\w+)", text, re.MULTILINE))
    assert parameters == {*BLOCK, "input_type", "publish", "wait_for"} - {"real"}
    assert {name for name in parameters if not re.search(rf"\b{name}=.*\b{name}\b", text)} == set()


def test_the_manuals_tables_are_up_to_date():
    pages = dict(manual.pages())
    assert pages
    for path, text in pages.items():
        assert path.read_text() == text, "run  python -m tests.settings.manual"


def test_every_default_passes_its_own_check():
    for line in TABLE.values():
        if line.default not in (None, ()):
            assert line.kind.check(line.name, line.default) == line.default


def test_names_that_stand_for_settings_are_declared():
    named = {name for line in TABLE.values() for name in (line.needs, line.replaces) if name}
    assert {*named, *PRE, *POST} <= TABLE.keys()
