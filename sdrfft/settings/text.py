"""A small text file, however an editor or a spreadsheet saved it."""

import codecs
import re

from .._errors import UsageError

_MOST_BYTES = 1 << 20


def read_text(path: str, what: str, legacy: str = "utf-8") -> str:
    """With plain newlines. `legacy` is the encoding to try where the file is not Unicode."""
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UsageError(f"cannot read the {what} {path}: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise UsageError(f"{path} is too large for a {what}: a recording goes before the flags, as the source")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise UsageError(f"{path} is a workbook or a document, and a {what} is plain text: save it as that")
    # Windows starts a file with a byte-order mark, and its PowerShell writes UTF-16.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or data[1:4:2] == b"\0\0"
    for encoding in ("utf-16",) if wide else ("utf-8-sig", legacy):
        try:
            return re.sub(r"\r\n?", "\n", data.decode(encoding))
        except UnicodeError:
            continue
    raise UsageError(f"{path} is not UTF-8 text: save it as that")
