"""Fuzz the table that tells raw samples from other files."""

import gzip

import harness

from sdrfft.sources.formats.signatures import HEAD_BYTES, identify
from tests.sources.recordings import SEEDS, check_consistent

FOLDER = harness.scratch()


def check(data):
    kind = identify(data[:HEAD_BYTES])
    assert kind is None or bool(kind.module) != bool(kind.cure)
    check_consistent(FOLDER, ".cu8", data)


if __name__ == "__main__":
    texts = [b"I,Q\n" + b"0.5,-1e-3\n" * 9, b"[" + b"(1+2j), " * 20, b"\n<!DOCTYPE html><html>"]
    harness.fuzz(check, [*texts, gzip.compress(texts[0]), *(seeds[0] for seeds in SEEDS.values())])
