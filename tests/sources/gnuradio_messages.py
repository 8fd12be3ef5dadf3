"""Messages of GNU Radio's ZeroMQ sinks, put together byte by byte."""

import struct

FALSE, NIL = b"\x01", b"\x06"


def symbol(text):
    return b"\x02" + struct.pack(">H", len(text)) + text.encode()


def double(value):
    return b"\x04" + struct.pack(">d", value)


def rx_time(seconds, fraction):
    return b"\x0c\0\0\0\x02\x0b" + struct.pack(">Q", seconds) + double(fraction)


def message(index, items=b"", tags=()):
    """Each tag is its index, its key, and the bytes of its value."""
    encoded = b"".join(struct.pack("<Q", at) + symbol(key) + value + FALSE for at, key, value in tags)
    return struct.pack("<HBQQ", 0x5FF0, 1, index, len(tags)) + encoded + bytes(items)
