import time
from datetime import datetime

import pytest

from sdrfft.sources.formats.names import facts_from_name
from tests.sources.recordings import NAMES


@pytest.fixture(autouse=True)
def far_from_greenwich(monkeypatch):
    if not hasattr(time, "tzset"):
        yield
        return
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("name", NAMES)
def test_names_in_any_letter_case(name):
    *expected, start = NAMES[name]
    for spelling in (name, name.lower(), name.upper()):
        facts = facts_from_name(f"folder_100M_1k.cu8/{spelling}")
        assert [facts.format and facts.format.name, facts.sample_rate, facts.center_freq] == expected
        assert facts.start_time == (start and datetime.fromisoformat(start).timestamp())
