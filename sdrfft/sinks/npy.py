"""`--out x.npy`: float32 (spectra, bins), with its frequencies and times in x.npy.json.

Rows are appended first, and counted in the header afterwards, so the file opens whenever the run stops.
"""

import json
import os
import struct
from contextlib import closing
from typing import Any

import numpy as np

from .._errors import UsageError
from ..spectrum.spectra import Spectra
from .base import StreamInfo
from .file_sink import FileSink, append_what_fits
from .growing_file import GrowingFile

VERSION = 1
MAX_LISTED_BINS = 1 << 20  # beyond it `frequencies` is null: the list would take longer than the transform
_HEADER_BYTES = 128
_SHARED = ("size", "real", "unit", "sample_rate", "center_freq", "window", "noise_bandwidth")
_SELDOM = ("span", "bands_unit")
_OWN = {"time": "%r", "first_sample": "%d", "frames": "%d", "precision": "%d", "floor_db": "%.2f", "clipped": "%d"}
_ENTRY = ",\n{" + "".join(f'"{name}":{form},' for name, form in _OWN.items())


class NpySink(FileSink):
    companions = (".json",)

    def __init__(self, path: str, info: StreamInfo) -> None:
        super().__init__(path)
        for name in (path, f"{path}.json"):
            if os.path.exists(name) and not os.path.isfile(name):
                raise UsageError(f"cannot write to {name}, which is not a regular file: use --out - for a pipe")
        self._array = GrowingFile(path)
        self._sidecar = GrowingFile(f"{path}.json", closing=b"\n]}\n")
        self._bins = info.bins
        self._rows = 0
        self._begun = False

    def _add(self, spectra: Spectra) -> None:
        if not self._begun:
            self._bins = spectra.power_db.shape[1]  # a sweep keeps fewer than the transform has
            self._begin(spectra)
        append_what_fits(self._append, spectra)

    def _append(self, spectra: Spectra) -> None:
        before = self._array.length
        self._array.append(np.ascontiguousarray(spectra.power_db, "<f4").data.cast("B"))
        try:
            entries = _entries(spectra)
            self._sidecar.append(entries if self._rows else entries.removeprefix(b","))
        except BaseException:
            self._array.cut(before)
            raise
        self._rows += len(spectra)
        self._array.overwrite(0, self._header())

    def _finish(self, stats: dict[str, Any]) -> None:
        with closing(self._array), closing(self._sidecar):
            if not self._begun:
                self._begin(None)

    def _begin(self, first: Spectra | None) -> None:
        self._begun = True
        self._array.append(self._header())
        facts: dict[str, Any] = {"version": VERSION, "bins": self._bins}
        facts.update((name, getattr(first, name, None)) for name in _SHARED)
        facts.update((name, value) for name in _SELDOM if (value := getattr(first, name, None)))
        facts["frequencies"] = first.frequencies.tolist() if first and self._bins <= MAX_LISTED_BINS else None
        self._sidecar.append(json.dumps(facts).encode()[:-1] + b',\n"spectra": [')

    def _header(self) -> bytes:
        """NumPy's format 1.0, at a length that any count of rows fits."""
        text = repr({"descr": "<f4", "fortran_order": False, "shape": (self._rows, self._bins)})
        return b"\x93NUMPY\x01\x00" + struct.pack("<H", _HEADER_BYTES - 10) + f"{text:<{_HEADER_BYTES - 11}}\n".encode()


def _entries(spectra: Spectra) -> bytes:
    template = f'{_ENTRY}"center_freq":{float(spectra.center_freq)!r},"sample_rate":{float(spectra.sample_rate)!r}}}'
    columns = [getattr(spectra, name).tolist() for name in _OWN]
    if spectra.bands is not None:
        template, columns = f'{template[:-1]},"bands":%s}}', [*columns, map(json.dumps, spectra.bands)]
    return "".join([template % own for own in zip(*columns, strict=True)]).encode()
