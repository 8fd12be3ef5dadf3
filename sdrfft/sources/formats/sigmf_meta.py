"""SigMF metadata, as real writers bend it. The `sigmf` package would refuse many such files, and is slow to import."""

import json
import math
import re
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..._errors import SdrfftError, UsageError
from ..._units import parse_frequency
from .contents import plausible_rate, plausible_time
from .storage import one_line

MAX_BYTES = 64 << 20
MAX_VALUES = 4_000_000
MAX_DEPTH = 100
MAX_CAPTURES = 100_000

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


class Fields:
    """One JSON object. Keys lose their case and their `core:`, and a null or an empty string is a missing value."""

    def __init__(self, values: Any, path: str) -> None:
        if not isinstance(values, dict):
            raise SdrfftError(f"{path} is not SigMF metadata: it needs a 'global' object and a list of 'captures'")
        self.path = path
        self.values = {
            key.strip().lower().removeprefix("core:"): value for key, value in values.items() if value not in (None, "")
        }

    def text(self, key: str) -> str | None:
        value = self.values.get(key)
        if value is not None and not isinstance(value, str):
            raise self._wrong(key, "a string")
        return value

    def number(self, key: str) -> float | None:
        value = self.values.get(key)
        if value is None:
            return None
        try:
            number = parse_frequency(value) if isinstance(value, str) else float(value)
        except (UsageError, TypeError, OverflowError):
            number = math.nan
        if isinstance(value, bool) or not math.isfinite(number):
            raise self._wrong(key, "a number")
        return number

    def rate(self, key: str) -> float | None:
        rate = self.number(key) or None  # writers put 0 for unknown
        if rate is not None and not plausible_rate(rate):
            raise self._wrong(key, "a sample rate above zero")
        return rate

    def count(self, key: str) -> int | None:
        number = self.number(key)
        if number is None:
            return None
        if not (0 <= number <= 2**64 and number.is_integer()):
            raise self._wrong(key, "a whole number, zero or more")
        return self.values[key] if isinstance(self.values[key], int) else int(number)

    def time(self, key: str) -> float | None:
        """Spectra are of use without their time, so one that cannot be read is None, and no error."""
        value = self.values.get(key)
        if value is None:
            return None
        try:
            text = re.sub(r"(?<=[+-]\d\d:\d\d)Z$| ?UTC$", "", value.strip().upper())
            moment = datetime.fromisoformat(text)
            return plausible_time(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        except (ValueError, AttributeError, OverflowError):
            return None

    def _wrong(self, key: str, wanted: str) -> SdrfftError:
        name = key if ":" in key else f"core:{key}"
        return SdrfftError(f"{self.path}: {name} is {one_line(json.dumps(self.values[key]), 40)}; make it {wanted}")


def load(data: bytes, path: str) -> tuple[Fields, list[Fields]]:
    """The global object and the captures, of which there is at least one."""
    top = Fields(_decode(data, path), path).values
    captures = top.get("captures") or top.get("capture") or [{}]
    if not isinstance(captures, list):
        captures = [captures]
    if len(captures) > MAX_CAPTURES:
        raise SdrfftError(f"{path} has more than {MAX_CAPTURES:,} captures: split the recording")
    return Fields(top.get("global"), path), [Fields(capture, path) for capture in captures]


def _decode(data: bytes, path: str) -> Any:
    if len(data) > MAX_BYTES:
        raise SdrfftError(f"{path} has more than {MAX_BYTES >> 20} MiB of metadata: take out its annotations")
    cure = "mend it in an editor"
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("latin-1").removeprefix("\xef\xbb\xbf")  # some code page: what we read of it is ASCII
        cure = "it is not UTF-8 either, so save it as that"
    _check_structure(text.encode(errors="replace"), path)
    try:
        return json.loads(text.lstrip("\ufeff").rstrip("\0\x1a \t\r\n"), strict=False)
    except ValueError as error:
        fault = one_line(error) if text.strip() else "it is empty"
        raise SdrfftError(f"{path} is not valid JSON ({fault}): {cure}") from None


def _check_structure(text: bytes, path: str) -> None:
    """Bound the parser's memory and recursion before it runs."""
    marks = np.frombuffer(text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    marks = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    closes = (marks == ord("]")) | (marks == ord("}"))
    if len(marks) - np.count_nonzero(closes) > MAX_VALUES:
        raise SdrfftError(f"{path} has more than {MAX_VALUES:,} values of metadata: take out its annotations")
    opens = (marks == ord("[")) | (marks == ord("{"))
    if np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise SdrfftError(f"{path} nests its metadata more than {MAX_DEPTH} deep: take out the nested part")
