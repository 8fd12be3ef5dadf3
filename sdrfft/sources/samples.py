"""Sample formats: their names, and the way from their bytes to the arrays that the block takes.

A name is `c` (complex, I then Q) or `r` (real); `u`, `s` or `f`; the bits of one component; and `_be` if big-endian.
"""

import re
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import UsageError
from ..settings.kinds import did_you_mean

_NAME = re.compile(r"([cr])([usif])(\d{1,2})(?:[_-]?([lb])e)?", re.ASCII)
_WIDTHS = {"u": (1, 2, 4), "i": (1, 2, 3, 4), "f": (2, 4, 8)}
_UNCHANGED = {"u1", "i1", "<i2", "<i4", "<f4", "<f8"} if sys.byteorder == "little" else {"u1", "i1"}

ALIASES = {
    # URH counts the bits of I and Q together.
    "complex16u": "cu8",
    "complex16s": "cs8",
    "complex32u": "cu16",
    "complex32s": "cs16",
    "complex": "cf32",
    # NumPy
    "complex64": "cf32",
    "complex128": "cf64",
    # UHD
    "sc8": "cs8",
    "sc16": "cs16",
    "fc32": "cf32",
    "fc64": "cf64",
    # GNU Radio and GNSS-SDR
    "cfile": "cf32",
    "gr_complex": "cf32",
    "ibyte": "cs8",
    "ishort": "cs16",
    # PortaPack
    "c8": "cs8",
    "c16": "cs16",
}


@dataclass(frozen=True)
class SampleFormat:
    kind: str  # "u", "i" or "f"
    width: int  # bytes a component
    real: bool = False
    big_endian: bool = False
    bits: int | None = None  # where full scale is not that of the decoded dtype

    @property
    def name(self) -> str:
        order = "_be" if self.big_endian and self.width > 1 else ""
        return f"{'r' if self.real else 'c'}{self.kind.replace('i', 's')}{8 * self.width}{order}"

    @property
    def item_size(self) -> int:
        """Bytes a sample."""
        return self.width if self.real else 2 * self.width

    @property
    def component(self) -> str:
        """One stored component, in NumPy's notation."""
        order = "" if self.width == 1 else ">" if self.big_endian else "<"
        return f"{order}{self.kind}{self.width}"

    @property
    def unchanged(self) -> bool:
        """Whether the block takes the stored bytes as they are, so that `decode` gives a view."""
        return self.component in _UNCHANGED

    def decode(self, buffer: Any) -> np.ndarray:
        """The whole samples in a buffer, as `SpectrumBlock.push` takes them. The buffer is never written to."""
        data = np.frombuffer(buffer, np.uint8)
        values = self._components(data[: len(data) - len(data) % self.item_size])
        if self.real:
            return values
        return values.view(f"c{2 * values.itemsize}") if self.kind == "f" else values.reshape(-1, 2)

    def _components(self, data: np.ndarray) -> np.ndarray:
        if self.width == 3:  # into the high bytes of 32 bits, which keeps the sign and the full scale
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            for byte in range(3):
                wide[:, 3 - byte if self.big_endian else 1 + byte] = data[byte::3]
            return wide.view("<i4").reshape(-1).astype(np.int32, copy=False)
        values = data.view(self.component)
        if self.kind == "u" and self.width > 1:  # offset binary
            zero = values.dtype.type(1 << (self.bits or 8 * self.width) - 1)
            return (values - zero).view(f"i{self.width}")
        native = "f4" if self.kind == "f" and self.width == 2 else f"{self.kind}{self.width}"
        return np.require(values, native, "A")


def find_format(name: str) -> SampleFormat | None:
    plain = name.strip().lower()
    if plain == "sc16q11":  # bladeRF
        return SampleFormat("i", 2, bits=12)
    match = _NAME.fullmatch(ALIASES.get(plain, plain))
    if not match:
        return None
    kind, bits = match[2].replace("s", "i"), int(match[3])
    if bits % 8 or bits // 8 not in _WIDTHS[kind]:
        return None
    return SampleFormat(kind, bits // 8, real=match[1] == "r", big_endian=match[4] == "b" and bits > 8)


def sample_format(name: str) -> SampleFormat:
    """The format of this name: ours, SigMF's or another tool's, in any letter case."""
    if found := find_format(name):
        return found
    bare = name.strip().lower().replace("uint", "u").replace("int", "s").replace("float", "f")
    if found := find_format(f"c{bare}"):
        raise UsageError(
            f"the format {name!r} could be IQ or real: say {found.name} for IQ, or r{found.name[1:]} for real samples"
        )
    usual = ("cu8", "cs8", "cu16", "cs16", "cs24", "cu32", "cs32", "cf32", "cf64")
    raise UsageError(
        f"unknown sample format {name[:40]!r}: use one of {', '.join(usual)}, "
        f"with r in place of c for real samples and _be at the end for big-endian{did_you_mean(name, usual)}"
    )
