"""The PortaPack's sidecar: beside the samples in BBD_0001.C16, BBD_0001.TXT has lines like `sample_rate=500000`."""

import os
import re

from ..._errors import UsageError, warn
from ..._units import parse_frequency
from .contents import Contents, Facts, plausible_rate
from .signatures import HEAD_BYTES, decode_text
from .storage import Storage, one_line, open_file, reading, sibling

_LINE = re.compile(r"(sample_rate|center_frequency)\s*[=:]([^#]*)", re.IGNORECASE)
_FLAGS = {"sample_rate": "--rate", "center_frequency": "--center"}


def samples_for(path: str) -> str | None:
    """The recording whose sidecar this is."""
    stem, extension = os.path.splitext(path)
    return sibling(stem, ".c16", ".c8") if extension.lower() == ".txt" and os.path.isfile(path) else None


def described(samples: Storage) -> Contents:
    """Raw samples, with what a sidecar says of them. A text file that has neither key is someone's notes."""
    path = sibling(os.path.splitext(samples.path)[0], ".txt")
    if not path or os.path.samefile(path, samples.path) or not (values := _values(path)):
        return Contents("raw samples", Facts("nothing"), samples)
    rate, center = plausible_rate(values.get("sample_rate")), values.get("center_frequency")
    facts = Facts(f"the sidecar {os.path.basename(path)}", sample_rate=rate, center_freq=center)
    return Contents("raw samples, with a PortaPack sidecar", facts, samples, other_paths=(path,))


def _values(path: str) -> dict[str, float | None]:
    with reading(path), open_file(path) as file:
        lines = decode_text(file.read(HEAD_BYTES)).replace("\0", "").replace("\x1a", "").splitlines()
    values: dict[str, float | None] = {}
    for match in filter(None, (_LINE.match(line.strip()) for line in lines)):
        key = match[1].lower()
        try:
            values[key] = parse_frequency(match[2].strip().strip("\"'"))
        except UsageError:
            values[key] = None
            warn(
                f"{path}: '{one_line(match[0], 60)}' is ignored, as it holds no number: mend it, or give {_FLAGS[key]}"
            )
    return values
