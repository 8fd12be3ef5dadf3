"""`calibration`: a table of frequencies and the decibels to add, from two arrays or as a spreadsheet saved it."""

import csv
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import UsageError
from .text import read_text

_MOST_DB = 1000
_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}
_DELIMITERS = ("\t", ";", ",", "|", " ")
_CELL = re.compile(r"([+-]?) ?(\d[\d.,' ]*?|[.,]\d+)(?:e([+-]?\d{1,3}))? ?([kmg]?hz|[kmg]|db[a-z/]*)?", re.ASCII)
_SLIP = re.compile(r"\W*\d.*|\S+ \d[\d.,e+]*( ?[kmg]?hz)?|#.*|\W+|nan|n/a|[+-]?inf")  # where a frequency belongs
_COMMENT = re.compile(r"(?:^|\s)(?:#(?![a-z/0]+[!?]|n/a)|//)")  # and not a spreadsheet's #REF!
_UNIT = r"(?:[kmg]?hz|db[a-z/]*)"
_HERTZ = re.compile(
    r"(?<![a-z\d])(?<!\d )(?<!db/)(?<!dbm/)(?:freq[a-z]*?|f)?(k|m|g|kilo|mega|giga)?(?:hz|hertz)(?![a-z])"
)
_NAMES_FREQUENCY = re.compile(rf"freq|fréq|frec|^f$|{_HERTZ.pattern}")
_NAMES_LEVEL = re.compile(r"(?<![a-z])db|db$|corr|korr|offset|gain|level")


class Calibration(NamedTuple):
    hz: tuple[float, ...]  # ascending
    db: tuple[float, ...]
    path: str | None = None


class _Row(NamedTuple):
    line: int
    cells: dict[int, str]  # by column, in lower case, without the empty ones
    comment: bool  # never data, though it may name the columns

    @property
    def numbers(self) -> list[int]:
        return [] if self.comment else [column for column, cell in self.cells.items() if _CELL.fullmatch(cell)]


class _LineError(Exception):
    """A line's number, and what is wrong with it."""


def as_calibration(value: Any) -> Calibration:
    if isinstance(value, Calibration):
        return value
    if isinstance(value, str | os.PathLike):
        text = read_text(os.fspath(value), "calibration table", legacy="cp1252")
        try:
            return _sorted(_points(text), "line")._replace(path=os.fspath(value))
        except _LineError as error:
            line, cause = error.args
            raise UsageError(f"{os.fspath(value)}{f', line {line}' if line else ''}: {cause}") from None
    try:
        hz, db = (np.atleast_1d(np.asarray(column, float)) for column in value)
        if hz.ndim > 1 or hz.shape != db.shape or not hz.size:
            raise ValueError
        return _sorted(list(zip(hz.tolist(), db.tolist(), range(len(hz)), strict=True)), "entry")
    except (TypeError, ValueError, OverflowError):
        raise UsageError("a calibration is a file's path, or (hz, db): two lists of numbers, of one length") from None
    except _LineError as error:
        raise UsageError("the calibration, entry {}: {}".format(*error.args)) from None


def _sorted(points: list[tuple[float, float, int]], place: str) -> Calibration:
    table: dict[float, tuple[float, int]] = {}
    for hz, db, line in points:
        if not math.isfinite(hz) or not abs(db) <= _MOST_DB:
            raise _LineError(line, f"{db:g} dB at {hz:g} Hz: give a frequency, and then a level within ±{_MOST_DB} dB")
        if (other := table.setdefault(hz, (db, line)))[0] != db:
            raise _LineError(
                line, f"{hz:.12g} Hz has {db:g} dB here, and {other[0]:g} dB at {place} {other[1]}: keep one"
            )
    ascending = sorted(table)
    return Calibration(tuple(ascending), tuple(table[hz][0] for hz in ascending))


def _points(text: str) -> list[tuple[float, float, int]]:
    """Hertz, decibels and the line, of each row of data."""
    text = unicodedata.normalize("NFKC", text).lower().translate(str.maketrans("−–’“”", '--\'""', "\ufeff\u200b\x1a"))
    delimiter, rows = max(((each, list(_rows(text, each))) for each in _DELIMITERS), key=lambda way: _fit(way[1]))
    places = [n for n, row in enumerate(rows) if _is_data(row)]
    if not places:
        raise _LineError(0, "no row has two numbers: write a frequency and the dB to add on each, like  433.92M, -12.5")
    heading, data = rows[: places[0]], rows[places[0] : places[-1] + 1]  # what follows is notes
    hz_column, db_column, power = _columns(heading, data)
    repeats = [row.cells for row in heading]
    data = [row for row in data if not row.comment and row.cells not in repeats]
    for row in data:
        for column, what in ((hz_column, "frequency"), (db_column, "level in dB")):
            if column not in row.numbers:
                found = f"{row.cells[column][:40]!r} is no" if column in row.cells else "there is no"
                raise _LineError(row.line, f"{found} {what}: correct the row, or start it with # to leave it out")
    point = _decimal_mark(data, hz_column, db_column) or {",": ".", ";": ","}.get(delimiter, "")
    return [(_value(row, hz_column, point, power), _value(row, db_column, "", None), row.line) for row in data]


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    for number, line in enumerate(text.split("\n"), 1):
        line, *remark = _COMMENT.split(line, 1)
        if comment := bool(remark) and not line.strip():
            line = remark[0].lstrip()
        if delimiter == " ":
            line = re.sub(rf" (?=[(\[]?{_UNIT}\b)(?<=[\w.] )", "\0", " ".join(line.split()))  # a unit stays in its cell
        try:
            cells = next(csv.reader([line.replace("\0", "\u00a0")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
        cells = [" ".join(cell.split()).removeprefix("=").strip("\"' ") for cell in cells]
        cells = [re.sub(r"^\((\d[\d.,]*)\)$", r"-\1", cell) for cell in cells]  # as accountants write it
        if any(cells):
            yield _Row(number, {column: cell for column, cell in enumerate(cells) if cell}, comment)


def _fit(rows: list[_Row]) -> tuple[int, int]:
    """How well a delimiter suits a file. Splitting `1,5 2,5` at its commas makes numbers too, but not just two.

    Where every row has a slip, the one that finds most numbers lets the message name a line.
    """
    whole = [row for row in rows if len(row.numbers) >= 2]
    fit = sum(1 + (len(row.cells) == 2) for row in whole if not any(row.cells[n][-1] == "," for n in row.numbers))
    return fit, sum(len(row.numbers) for row in rows) * (not fit)


def _is_data(row: _Row) -> bool:
    """With a slip in it or not, since such a row must not pass for a title or a note."""
    (column, first), *others = row.cells.items()
    if not others:
        return bool(row.numbers) and not re.fullmatch(r"(19|20)\d\d", first)
    return len(row.numbers) > 1 or column in row.numbers or bool(row.numbers and _SLIP.fullmatch(first))


def _columns(heading: list[_Row], data: list[_Row]) -> tuple[int, int, int]:
    """Those of the frequency and of the level, and the power of ten of the frequency's unit."""
    widest = max(data, key=lambda row: len(row.numbers))
    columns = widest.numbers if len(widest.numbers) > 1 else [*data[0].cells, max(data[0].cells) + 1][:2]
    titles = [row for row in heading[-2:] if len(row.cells) > 1 or row.cells.keys() & columns[1:]]
    names = {column: " ".join(row.cells.get(column, "") for row in titles).strip() for column in columns}
    units = {column: re.sub(r"[^a-z]|e(?=[+\d-])", "", widest.cells.get(column, "")) for column in columns}
    hz = [n for n in columns if units[n].endswith("hz") or _NAMES_FREQUENCY.search(names[n])]
    db = [n for n in columns if n not in hz and (units[n].startswith("db") or _NAMES_LEVEL.search(names[n]))]
    if len(columns) == 2:
        hz, db = (hz, db) if db + hz == columns and db and hz else (columns[:1], columns[1:])
    elif not all(names[column] for column in columns[1:]):
        hz = []
    if len(hz) != 1 or len(db) != 1:
        cure = "keep a frequency and the dB to add, and with decimal commas, put semicolons between them"
        raise _LineError(widest.line, f"there are {len(columns)} numbers, not 2: {cure}")
    for row in reversed(heading):  # the nearest that names a unit
        if prefixes := {found[:1] for cell in row.cells.values() for found in _HERTZ.findall(cell)}:
            if len(prefixes) > 1:
                raise _LineError(row.line, "it names more than one unit of frequency: keep the column's own")
            return hz[0], db[0], _POWERS[prefixes.pop()]
    return hz[0], db[0], 0


def _decimal_mark(data: list[_Row], hz_column: int, db_column: int) -> str:
    """As the first number shows it that can be read in only one way. No level is in the thousands."""
    for column in (hz_column, db_column):
        for row in data:
            digits = _parts(row, column)[1]
            marks = re.findall(r"[.,]", digits)
            if len(marks) > 1 and len(set(marks)) == 1:
                return "," if marks[0] == "." else "."
            if marks and (column == db_column or not _is_ambiguous(digits)):
                return marks[-1]
    return ""


def _is_ambiguous(digits: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits))


def _parts(row: _Row, column: int) -> tuple[str, ...]:
    match = _CELL.fullmatch(row.cells[column])
    assert match
    return match.groups("")


def _value(row: _Row, column: int, point: str, power: int | None) -> float:
    """`point` is the file's decimal mark, if that is known. A level has no `power`."""
    sign, digits, exponent, unit = _parts(row, column)
    cell = repr(row.cells[column][:40])
    if unit and unit.startswith("db") != (power is None):
        raise _LineError(row.line, f"{cell} is in the wrong column: put the frequency first, and then the dB to add")
    if power is not None and _is_ambiguous(digits) and not exponent:
        if "," in digits and not point:
            both = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
            raise _LineError(row.line, f"{cell} could be {both}: write it as one of those")
        digits = digits.replace("." if point == "," else ",", "")
    number = re.fullmatch(r"(\d*|[1-9]\d{0,2}([.,' ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d*))?", digits)
    if not number:
        raise _LineError(row.line, f"{cell} is not one number: write it like 1234.5")
    scale = 0 if power is None else _POWERS[unit.removesuffix("hz")] if unit else power
    # Scaling the text, and not the float, keeps 433.92 MHz at exactly 433920000.
    return float(f"{sign}0{re.sub(r'[^0-9]', '', number[1])}.{number[3] or 0}e{int(exponent or 0) + scale}")
