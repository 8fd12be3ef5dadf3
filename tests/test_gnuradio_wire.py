import contextlib
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdrfft._gnuradio_wire import MAX_DEPTH, MAX_VALUES, Tag, TagError, decode, encode_header
from tests.sources.gnuradio_messages import NIL, double, message, rx_time, symbol


def prefixed(prefix, count):
    return st.binary(min_size=count, max_size=count).map(lambda data: prefix + data)


def uniform(element, count):
    width = [1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16][element]
    return prefixed(struct.pack(">BBIBB", 10, element, count, 1, 0), count * width)


def containers(values):
    lists = st.lists(values, max_size=4)
    return st.one_of(
        st.tuples(st.just(b"\x07"), values, values).map(b"".join),
        st.tuples(st.sampled_from([8, 12]), lists).map(lambda x: struct.pack(">BI", x[0], len(x[1])) + b"".join(x[1])),
        lists.map(lambda items: b"".join(b"\x09\x07" + symbol("key") + item for item in items) + NIL),
    )


ATOMS = st.one_of(
    *(prefixed(bytes([kind]), size) for kind, size in {0: 0, 1: 0, 6: 0, 3: 4, 13: 8, 11: 8, 4: 8, 5: 16}.items()),
    st.text("abc_", max_size=9).map(symbol),
    st.tuples(st.integers(0, 11), st.integers(0, 5)).flatmap(lambda x: uniform(*x)),
)
VALUES = st.lists(st.recursive(ATOMS, containers, max_leaves=8), max_size=3)


@given(VALUES, st.binary(max_size=20))
def test_every_type_is_passed_over(values, items):
    decoded = decode(message(7, items, [*((7, "other", value) for value in values), (9, "rx_freq", double(1e8))]))
    assert (decoded.offset, decoded.tags[-1], decoded.items) == (7, Tag(9, "rx_freq", 1e8), items)


@given(VALUES, st.data())
def test_a_header_that_is_cut_short_is_refused(values, data):
    whole = message(0, b"", [(0, "other", value) for value in values])
    with pytest.raises(TagError):
        decode(whole[: data.draw(st.integers(0, len(whole) - 1))])


@given(VALUES, st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_header_is_read_or_refused(values, changes):
    data = bytearray(message(0, b"items", [(0, "other", value) for value in values]))
    for position, byte in changes:
        data[position % len(data)] = byte
    with contextlib.suppress(TagError):
        assert data.endswith(decode(bytes(data)).items)


def test_the_limits():
    def nested(depth):
        return message(0, b"items", [(0, "deep", b"\x0c\0\0\0\x01" * depth + NIL)])

    def chain(length):
        return message(0, b"items", [(0, "long", (b"\x07" + NIL) * length + NIL)])

    assert decode(nested(MAX_DEPTH)).items == decode(chain(10_000)).items == b"items"
    for data, reason in [
        (nested(100_000), "nested more than 64"),
        (chain(MAX_VALUES), "more than 262144 values"),
        (message(0, b"", [(0, "huge", b"\x08\xff\xff\xff\xff")]), "ends inside"),
        (message(0, b"", [(0, "huge", b"\x0a\x0b\xff\xff\xff\xff\x01\0")]), "ends inside"),
        (message(0)[:-8] + b"\xff" * 8, "ends inside"),
    ]:
        with pytest.raises(TagError, match=reason):
            decode(data)


def test_what_we_write():
    header = encode_header(3, [Tag(3, "rx_freq", 1e8), Tag(4, "rx_time", (17, 0.25))])
    assert header == message(3, b"", [(3, "rx_freq", double(1e8)), (4, "rx_time", rx_time(17, 0.25))])
