"""How fast recordings are read from the page cache, and how the time to open one grows with its header."""

import json
import struct
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdrfft.sources import open_source
from sdrfft.sources.base import SourceOptions
from sdrfft.sources.recording import open_recording


def best_time(job: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = job()
        times.append(time.process_time() - began)
    return min(times), result


def stream(path: Path, name: str) -> int:
    source = open_source(str(path), SourceOptions(format=name))
    count = sum(map(len, source))
    source.close()
    return count


def many_chunks(folder: Path, count: int) -> Path:
    header = b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, 12000, 48000, 4, 16)
    (folder / "x.wav").write_bytes(header + (b"data" + struct.pack("<I", 2048) + bytes(2048)) * count)
    return folder / "x.wav"


def many_captures(folder: Path, count: int) -> Path:
    captures = [{"core:sample_start": index, "core:frequency": index} for index in range(count)]
    (folder / "x.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "cu8"}, "captures": captures}))
    (folder / "x.sigmf-data").write_bytes(bytes(2 * count))
    return folder / "x.sigmf-meta"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        raw = folder / "raw.bin"
        raw.write_bytes(np.random.default_rng(0).bytes(3 << 20) * 64)
        for stored in ["cu8", "cs16", "cf32", "cs16_be", "cu16", "cs24"]:
            seconds, count = best_time(partial(stream, raw, stored))
            print(f"read {stored:<8} {count / seconds / 1e6:8.0f} MS/s")
        for label, make in [("WAV chunks", many_chunks), ("SigMF captures", many_captures)]:
            for count in (1000, 10_000, 100_000):
                seconds, _ = best_time(partial(open_recording, make(folder, count)))
                print(f"open {count:>7,} {label:<15} {seconds * 1e3:8.1f} ms")


if __name__ == "__main__":
    main()
