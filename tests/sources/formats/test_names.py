from datetime import datetime

import pytest

from sdrfft.sources.formats.names import facts_from_name
from tests.sources.recordings import NAMES


@pytest.mark.parametrize("name", NAMES)
def test_names_in_any_letter_case(name):
    *expected, start = NAMES[name]
    for spelling in (name, name.lower(), name.upper()):
        facts = facts_from_name(f"folder_100M_1k.cu8/{spelling}")
        assert [facts.format and facts.format.name, facts.sample_rate, facts.center_freq] == expected
        assert facts.start_time == (start and datetime.fromisoformat(start).timestamp())


@pytest.mark.parametrize(
    ("name", "center"), [("g001_40M_250k.cu8", 40e6), ("wwv_5M.cf32", 5e6), ("door_at_5m.cu8", None), ("40M.cu8", None)]
)
def test_metres_and_megahertz(name, center):
    assert facts_from_name(name).center_freq == center
