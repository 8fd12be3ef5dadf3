"""Fuzz the parser of .sdriq files."""

import zlib

import harness

from tests.sources.recordings import SEEDS, check_consistent

FOLDER = harness.scratch()


def check(data):
    if len(data) % 2 == 0:  # a fuzzer cannot find a CRC by itself
        data = data[:28] + zlib.crc32(data[:28]).to_bytes(4, "little") + data[32:]
    check_consistent(FOLDER, ".sdriq", data)


if __name__ == "__main__":
    harness.fuzz(check, SEEDS[".sdriq"])
