"""Shared memory with no name, so that it ends with the last process that holds it, however that process ends."""

import errno
import mmap
import os
import pickle
from typing import Any

LINE = 64  # bytes in a cache line
_FOLDERS = ("/dev/shm", None)  # where there is no memfd; None is the temporary folder


def whole_lines(size: int) -> int:
    return -(-size // LINE) * LINE


def allocate(size: int) -> int:
    """The descriptor of `size` bytes that can be touched without a bus error. Raises OSError if there is no room."""
    try:
        descriptor = os.memfd_create("sdrfft")
    except (AttributeError, OSError):
        return _allocate_file(size)
    try:
        os.ftruncate(descriptor, size)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def _allocate_file(size: int) -> int:
    import shutil
    import tempfile

    for folder in _FOLDERS:
        try:
            with tempfile.TemporaryFile(dir=folder) as file:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, size)
                elif shutil.disk_usage(folder or tempfile.gettempdir()).free < size:
                    continue
                file.truncate(size)
                return os.dup(file.fileno())
        except OSError:
            continue
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


class SharedObject:
    """An object for other processes to use in place. Its arrays are stored once, each from the start of a line."""

    def __init__(self, value: Any) -> None:
        buffers: list[pickle.PickleBuffer] = []
        body = pickle.dumps(value, 5, buffer_callback=buffers.append)
        self._buffers = [buffer.raw() for buffer in buffers]
        self._head = pickle.dumps((body, [len(buffer) for buffer in self._buffers]))
        self.size = len(self._head) + sum(whole_lines(len(buffer)) for buffer in self._buffers) + LINE

    def share(self) -> int:
        """The descriptor to give to `open_shared`."""
        descriptor = allocate(self.size)
        try:
            with mmap.mmap(descriptor, self.size) as memory:
                memory.write(self._head)
                for buffer in self._buffers:
                    memory.seek(whole_lines(memory.tell()))
                    memory.write(buffer)
        except BaseException:
            os.close(descriptor)
            raise
        return descriptor


def open_shared(descriptor: int) -> Any:
    """The object, whose arrays are read-only views of the shared memory."""
    memory = mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
    body, sizes = pickle.load(memory)
    view, end, buffers = memoryview(memory), memory.tell(), []
    for size in sizes:
        end = whole_lines(end) + size
        buffers.append(view[end - size : end])
    return pickle.loads(body, buffers=buffers)
