import pytest

from sdrfft._errors import UsageError
from sdrfft._units import format_frequency, format_time, parse_duration, parse_frequency, parse_time


@pytest.mark.parametrize(
    ("spellings", "hz"),
    [
        (["2.4M", "2.4e6", "2.4m", "2400k", "2.4 Msps", "2.4MS/s", " 2400000 ", "2_400_000", "2,400,000"], 2_400_000),
        (["433.92MHz", "433.92 mhz", "0.43392G", "433920000Hz"], 433_920_000),
        (["250 kS/s", "250K", ".25M", "250 kSa/s"], 250_000),
        (["-125M"], -125_000_000),
    ],
)
def test_frequencies_parse_exactly(spellings, hz):
    assert [parse_frequency(text) for text in spellings] == [hz] * len(spellings)


@pytest.mark.parametrize("text", ["", "M", "2,4M", "1,234", "nan", "inf", "1e999", "2.4X", "1.2.3", "9" * 500])
def test_what_is_no_frequency_is_refused(text):
    with pytest.raises(UsageError, match="is not a frequency: write it like"):
        parse_frequency(text)


def test_durations():
    texts = {"10": 10, "1.5s": 1.5, "500ms": 0.5, "2 min": 120, "1h30m": 5400, "1:30": 90, "1:00:01.5": 3601.5}
    assert {text: parse_duration(text) for text in texts} == texts


@pytest.mark.parametrize("text", ["", "-1", "1h30", "1:75", "nan", "1e999", "soon"])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(UsageError, match="is not a duration"):
        parse_duration(text)


def test_frequencies_print_as_people_write_them():
    texts = {0: "0 Hz", 100: "100 Hz", -77500: "-77.5 kHz", 433.92e6: "433.92 MHz", 10_489_750_001: "10.489750001 GHz"}
    assert {hz: format_frequency(hz) for hz in texts} == texts


@pytest.mark.parametrize(
    "text",
    ["2024-03-09T12:00:00Z", "2024-03-09 13:00+01:00", "2024-03-09 12:00:00 utc", "20240309120000z", "1709985600.0"],
)
def test_times(text):
    assert parse_time(text) == 1709985600
    assert parse_time(format_time(parse_time(text) + 0.25)) == 1709985600.25


@pytest.mark.parametrize("text", ["", "noon", "12:00", "2024", "09/03/2024", "1969-01-01", "1709985600000", "1e999"])
def test_what_is_no_time(text):
    with pytest.raises(UsageError, match="2024-03-09T12:00:00Z"):
        parse_time(text)
