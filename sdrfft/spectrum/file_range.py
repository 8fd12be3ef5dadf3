"""Samples that are still on disk, for a worker process to read by itself."""

import os
from dataclasses import dataclass, field, replace

import numpy as np

from .._errors import SdrfftError


@dataclass(frozen=True)
class FileRange:
    """`count` consecutive samples, from byte `offset` of a file. The offset need not be aligned.

    `dtype` is that of one component: "u1", "i1", "<i2", "<i4", "<f4" or "<f8".
    A complex sample has two components, I then Q, and a real sample has one. The block sets `components`.
    """

    path: str
    offset: int
    count: int
    dtype: str
    components: int = 2
    inode: int | None = field(default=None, compare=False)  # tells the file from a later one of the same name

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, part: slice) -> "FileRange":
        start, stop, _ = part.indices(self.count)
        skipped = start * self.components * np.dtype(self.dtype).itemsize
        return type(self)(**{**vars(self), "offset": self.offset + skipped, "count": max(stop - start, 0)})

    def followed_by(self, other: object) -> "FileRange | None":
        """The two as one range, if the other starts where this one ends."""
        if type(other) is not type(self) or vars(other) | {"count": 0} != vars(self[self.count :]):
            return None
        return replace(self, count=self.count + vars(other)["count"])

    def read(self, out: np.ndarray | None = None) -> np.ndarray:
        samples = np.empty((self.count, self.components), self.dtype) if out is None else out
        room = samples.reshape(-1).view(np.uint8).data
        try:
            with open(self.path, "rb", buffering=0) as file:
                if self.inode not in (None, os.fstat(file.fileno()).st_ino):
                    raise SdrfftError(f"{self.path} was replaced while it was read: run again on the new file")
                file.seek(self.offset)
                while room and (got := file.readinto(room)):
                    room = room[got:]
        except OSError as error:
            raise SdrfftError(f"cannot read {self.path}: {error.strerror}") from None
        if room:
            raise SdrfftError(f"{self.path} shrank while it was read: run again once nothing else writes to it")
        return samples
