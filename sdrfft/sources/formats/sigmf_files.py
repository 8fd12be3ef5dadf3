"""Finding a SigMF recording's two halves: side by side in a folder, or in an archive, which is never unpacked."""

import os
import posixpath
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

from ..._errors import SdrfftError
from .sigmf_meta import MAX_BYTES
from .storage import Storage, file_size, one_line, open_file, reading, sibling, whole_file

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_INDEX = 1 << 20  # bytes of an archive's own headers: about 500 members

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7": "lzma", b"PK": "zipfile"}


@dataclass(frozen=True)
class Halves:
    path: str  # of the metadata file, or of the archive
    metadata: bytes
    dataset: Callable[[str | None], Storage]  # from core:dataset, if there is one


def in_folder(meta_path: str, data_path: str | None = None) -> Halves:
    with reading(meta_path), open_file(meta_path) as file:
        metadata = file.read(min(file_size(file), MAX_BYTES + 1))

    def dataset(name: str | None) -> Storage:
        stem, folder = meta_path[: -len(META)], os.path.dirname(meta_path)
        path = data_path or sibling(stem, DATA) or stem + DATA
        if name is not None:
            named = os.path.join(folder, _plain(name, meta_path))
            if os.path.dirname(os.path.realpath(named)) != os.path.realpath(folder):
                raise _outside(name, meta_path)
            if os.path.exists(named) or not os.path.exists(path):  # a renamed pair keeps a stale name
                path = named
        return whole_file(path, described_by=meta_path)

    return Halves(meta_path, metadata, dataset)


def in_archive(file: BinaryIO, path: str) -> Halves:
    whole = Storage(path, (), _compression(file))
    try:
        members = _zip_members(file, whole) if whole.compression == "zipfile" else _tar_members(whole)
    except (ValueError, RuntimeError, IndexError, OverflowError, MemoryError) as error:
        raise SdrfftError(f"{path} is damaged, or is no SigMF archive ({one_line(error)}): copy it again") from None
    for name in members:
        if name.startswith("/") or ".." in name.split("/"):
            raise _outside(name, path)
    metas = [name for name in members if name.lower().endswith(META) and not posixpath.basename(name).startswith("._")]
    if len(metas) != 1:
        raise SdrfftError(
            f"{path} holds {len(metas)} SigMF recordings, and one is needed: unpack it, and name a {META} file"
        )
    meta = members[metas[0]]
    metadata = bytearray(min(meta.size, MAX_BYTES + 1))
    with meta.open() as packed:
        meta.fill(packed, meta.pieces(0, len(metadata)), memoryview(metadata))

    def dataset(name: str | None) -> Storage:
        names = [metas[0][: -len(META)] + suffix for suffix in (DATA, DATA.upper())]
        if name is not None:
            names.insert(0, posixpath.join(posixpath.dirname(metas[0]), _plain(name, path)))
        for candidate in names:
            if candidate in members:
                return members[candidate]
        raise SdrfftError(f"{path} lacks its samples, {one_line(names[0])}, as a plain file (links are not followed)")

    return Halves(path, bytes(metadata), dataset)


def _compression(file: BinaryIO) -> str | None:
    head = file.read(262)
    return None if head[257:] == b"ustar" else _COMPRESSIONS.get(head[:2])


def _tar_members(whole: Storage) -> dict[str, Storage]:
    import tarfile

    with whole.open() as file:
        metered: Any = _Metered(file, whole.path)
        with tarfile.open(fileobj=metered, mode="r:") as archive:
            return {
                posixpath.normpath(member.name): Storage.span(
                    whole.path, member.offset_data, member.size, compression=whole.compression
                )
                for member in archive
                if member.isreg() and not member.issparse()
            }


def _zip_members(file: BinaryIO, whole: Storage) -> dict[str, Storage]:
    import zipfile

    metered: Any = _Metered(file, whole.path)
    with zipfile.ZipFile(metered) as archive:
        members = {}
        for member in archive.infolist():
            # Python unpacks the other methods with no bound on memory.
            if member.flag_bits & 0x61 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise SdrfftError(f"{whole.path} is encrypted, or packed by a rare method: unpack it first")
            storage = Storage.span(whole.path, 0, member.file_size, compression="zipfile")
            members[posixpath.normpath(member.filename)] = replace(storage, member=member.filename)
        return members


class _Metered:
    """A file that gives only so many bytes, since archive readers believe whatever length a header states."""

    def __init__(self, file: BinaryIO, path: str) -> None:
        self.file, self.path, self.left = file, path, MAX_INDEX
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int = -1) -> bytes:
        data = self.file.read(self.left + 1 if size < 0 else min(size, self.left + 1))
        self.left -= len(data)
        if self.left < 0:
            raise SdrfftError(
                f"{self.path} has more than {MAX_INDEX >> 20} MiB of archive headers: unpack it, and name a {META} file"
            )
        return data


def _plain(name: str, path: str) -> str:
    plain = name.removeprefix("./")
    # A colon names a drive on Windows.
    if plain in ("", ".", "..") or plain[1:2] == ":" or not plain.isprintable() or {"/", "\\"} & set(plain):
        raise _outside(name, path)
    return plain


def _outside(name: str, path: str) -> SdrfftError:
    return SdrfftError(
        f"{path} names '{one_line(name)}', which is outside its folder: keep the samples beside their metadata"
    )
