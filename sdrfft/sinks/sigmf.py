"""One SigMF recording that grows. Its metadata is replaced whole, and never speaks of samples that are not on disk."""

import os
from bisect import bisect_right, insort
from contextlib import suppress
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from .._errors import SdrfftError
from .._version import __version__
from ..feed.wire import to_json
from ..spectrum.events import Event
from ..spectrum.stream import Stream
from .growing_file import GrowingFile, named_errors
from .whole_file import write_whole

DATA, META = ".sigmf-data", ".sigmf-meta"
EXTENSION = {"name": "sdrfft", "version": "1.0.0", "optional": True}  # the version of the keys that start sdrfft:
_SPARE_BYTES = 1 << 16  # of samples, given up on a full disk to make room for the metadata


class _Capture(NamedTuple):
    global_index: int
    sample_start: int
    text: str


def kind_of(dtype: np.dtype, source: Stream) -> dict[str, Any]:
    """What all the samples of one recording must share."""
    width = f"{dtype.kind}{8 * dtype.itemsize}{'_le' if dtype.itemsize > 1 else ''}"
    kind = {"core:datatype": "cr"[source.real] + width, "core:sample_rate": source.sample_rate}
    return {key: value for key, value in (kind | {"sdrfft:bits": source.bits}).items() if value}


class SigmfWriter:
    """It takes the first free name of STEM, STEM_2 and so on."""

    def __init__(self, stem: str, kind: dict[str, Any]) -> None:
        self.kind = kind
        self.stem = next(filter(_reserve, (stem + f"_{number}" * (number > 1) for number in count(1))))
        self._data = GrowingFile(self.stem + DATA)
        self._captures: list[_Capture] = []
        self._annotations: list[tuple[int, str]] = []
        self._samples = self._metadata_bytes = 0
        self._next: tuple[int, float] | None = None  # the index and the centre that would go on from the last sample
        self._changed = False

    @property
    def size(self) -> int:
        return self._data.length + self._metadata_bytes

    @property
    def entries(self) -> int:
        return len(self._captures) + len(self._annotations)

    def append(self, samples: np.ndarray, global_index: int, center_freq: float, date: datetime | None) -> None:
        """After a gap or a retune, a new capture segment begins."""
        self._data.append(samples.astype(samples.dtype.newbyteorder("<"), copy=False).data.cast("B"))
        if self._next != (global_index, center_freq):
            capture: dict[str, Any] = {"core:sample_start": self._samples, "core:global_index": global_index}
            capture |= {"core:frequency": center_freq} if center_freq else {}
            capture |= {"core:datetime": f"{date:%Y-%m-%dT%H:%M:%S.%fZ}"} if date else {}
            self._captures.append(_Capture(global_index, self._samples, to_json(capture)))
            self._changed = True
        self._samples += len(samples)
        self._next = global_index + len(samples), center_freq

    def annotate(self, event: Event) -> None:
        """Mark as much of the event as this recording holds."""
        start, end = self._place(event["first_sample"]), self._place(event["first_sample"] + event["samples"])
        if end > start:
            note = {"core:sample_start": start, "core:sample_count": end - start, "core:label": "event"}
            if "core:sample_rate" in self.kind:  # without it, frequencies are not in Hz
                note |= {"core:freq_lower_edge": event["low_freq"], "core:freq_upper_edge": event["high_freq"]}
            insort(self._annotations, (start, to_json(note | {"sdrfft:event": event})))
            self._changed = True

    def save(self) -> None:
        if self._changed:
            self._write_metadata()

    def close(self) -> bool:
        """Returns whether there is a recording. One with no samples, or no room for its metadata, is removed."""
        with suppress(SdrfftError):
            self.save()
        if not self._metadata_bytes and self._samples:
            self._give_up_samples()
        with suppress(SdrfftError):
            self._data.close()
        if not self._metadata_bytes:
            with suppress(OSError):
                os.unlink(self.stem + DATA)
        return bool(self._metadata_bytes)

    def _give_up_samples(self) -> None:
        if self._data.length > _SPARE_BYTES:
            self._data.cut(self._data.length - _SPARE_BYTES)
            self._captures, self._annotations = self._captures[:1], []
            with suppress(SdrfftError):
                self._write_metadata()

    def _place(self, global_index: int) -> int:
        """In this file. What was lost in a gap lies where the gap does."""
        after = bisect_right(self._captures, global_index, key=lambda capture: capture.global_index)
        if not after:
            return 0
        capture = self._captures[after - 1]
        end = self._captures[after].sample_start if after < len(self._captures) else self._samples
        return min(capture.sample_start + global_index - capture.global_index, end)

    def _write_metadata(self) -> None:
        about = {"core:version": "1.2.0", "core:recorder": f"sdrfft {__version__}", "core:extensions": [EXTENSION]}
        captures = ",".join(f"\n  {capture.text}" for capture in self._captures)
        annotations = ",".join(f"\n  {text}" for _, text in self._annotations)
        text = (
            f'{{"global": {to_json(self.kind | about)},\n"captures": [{captures}],\n"annotations": [{annotations}]}}\n'
        )
        write_whole(self.stem + META, text.encode())
        self._metadata_bytes, self._changed = len(text), False


def _reserve(stem: str) -> bool:
    """Create the data file, so that no other run can take the same name."""
    if os.path.lexists(stem + META):
        return False
    with named_errors(stem + DATA):
        try:
            open(stem + DATA, "xb").close()
        except FileExistsError:
            return False
    return True
