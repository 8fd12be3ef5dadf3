"""The feed's bytes: fixed at version 1, and safe to parse whatever they hold."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdrfft.feed import wire
from tests.sinks.helpers import make_spectra

GOLDEN_HEADER = (
    b'{"version":1,"stream":"0123456789abcdef","bins":4,"size":4,"sample_rate":2000000.0,"center_freq":100000000.0,'
    b'"real":false,"unit":"dBFS","samples_dropped":0,"samples_missed":0,"partials":{"local":64},"sequence":1,'
    b'"first_sample":64,"time":3.2e-05,"frames":16,"precision":16,"floor_db":-110.5,"spur_db":-95.25,"clipped":0}'
)
GOLDEN_PAYLOAD = bytes.fromhex("000080bf 0000a0bf 0000c0bf 0000e0bf")
HEADER = json.loads(GOLDEN_HEADER)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


def check_message(parts):
    """Whatever the parser accepts can be used, and published again unchanged."""
    spectrum = wire.decode(parts)
    if isinstance(spectrum, wire.FeedSpectrum):
        assert len(spectrum.frequencies) == spectrum.bins
        assert np.isfinite(spectrum.power_db).all()
        [(header, payload)] = wire.encode_spectra(spectrum, spectrum.stream)
        np.testing.assert_equal(vars(wire.decode([b"spectrum", header, payload.tobytes()])), vars(spectrum))


def message(header, payload=GOLDEN_PAYLOAD):
    return [b"spectrum", json.dumps(header).encode(), payload]


def test_version_1_is_fixed():
    [(header, payload)] = wire.encode_spectra(make_spectra(1, 1, 4), "0123456789abcdef")
    assert (header, payload.tobytes()) == (GOLDEN_HEADER, GOLDEN_PAYLOAD)
    spectrum = wire.decode([b"spectrum", GOLDEN_HEADER, GOLDEN_PAYLOAD])
    assert spectrum.power_db.tolist() == [-1, -1.25, -1.5, -1.75]
    assert spectrum.frequencies.tolist() == [99e6, 99.5e6, 100e6, 100.5e6]


def test_unknown_keys_are_ignored_and_optional_ones_have_defaults():
    least = {key: value for key, value in HEADER.items() if key not in ("real", "spur_db", "stream", "partials")}
    assert wire.decode(message(least | {"weather": ["fine"], "power_db": 3})).sequence == 1


@pytest.mark.parametrize(
    "parts",
    [
        [b"spectrum", b"[" * 100_000, b""],
        [b"end", b"{}" + b" " * wire.MAX_HEADER_BYTES, b""],
        [b"end", b'{"a":' + b"9" * 5000 + b"}", b""],
        [b"end", b"\xff", b""],
        message(HEADER | {"size": 1 << 40, "bins": 1 << 40}),
        message(HEADER | {"sample_rate": 0}),
        message(HEADER | {"sequence": True}),
        message(HEADER, np.full(4, np.nan, "<f4").tobytes()),
    ],
)
def test_refusals(parts):
    with pytest.raises(wire.MalformedMessage):
        wire.decode(parts)


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(sorted(HEADER)), VALUES, max_size=2), st.binary(min_size=15, max_size=17))
def test_any_header_is_refused_or_usable(changes, payload):
    try:
        check_message(message(HEADER | changes, payload))
    except (wire.MalformedMessage, wire.UnknownVersion) as error:
        assert "\n" not in str(error)
