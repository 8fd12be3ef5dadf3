"""Samples that are still on disk, for a worker process to read by itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileRange:
    """`count` consecutive samples, from byte `offset` of a file. The offset need not be aligned.

    `dtype` is that of one component: "u1", "i1", "<i2", "<i4", "<f4" or "<f8".
    A complex sample has two components, I then Q, and a real sample has one.
    """

    path: str
    offset: int
    count: int
    dtype: str
