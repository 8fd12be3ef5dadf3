"""The manual's tables of settings, made from their declaration.

python -m tests.settings.manual    rewrites them
"""

import re

from sdrfft.settings import BLOCK, TABLE, table
from tests.support import ROOT

_MARKED = re.compile(r"(<!-- settings: ([A-Z ]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _cell(text):
    return text.replace("|", r"\|")


def _flag_row(line):
    value = f"[{line.kind.metavar}]" if line.bare is not None else line.kind.metavar
    flags = ", ".join(f"`{flag} {value}`".replace(" `", "`") for flag in line.flags)
    return f"| {_cell(flags)} | {f'`{line.default}`' if line.default else ''} | {_cell(line.meaning)} |\n"


def _argument_row(line):
    meaning = line.help + "; a list of them" * line.many
    return f"| `{line.name}` | {'' if line.default is None else f'`{line.default!r}`'} | {_cell(meaning)} |\n"


def _table(marker):
    """A marker is BLOCK, or the names of groups."""
    if marker == "BLOCK":
        heading, rows = "Setting", [_argument_row(TABLE[name]) for name in BLOCK]
    else:
        groups = [getattr(table, name) for name in marker.split()]
        heading, rows = "Flag", [_flag_row(line) for line in TABLE.values() if line.group in groups]
    return f"| {heading} | Default | Meaning |\n|---|---|---|\n{''.join(rows)}"


def pages():
    """Each page that has such tables, and what it should hold."""
    for path in sorted((ROOT / "docs").rglob("*.md")):
        text, tables = _MARKED.subn(lambda found: found[1] + _table(found[2]) + found[3], path.read_text())
        if tables:
            yield path, text


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text)
