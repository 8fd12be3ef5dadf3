"""Fuzz the parser of .npy files."""

import harness

from tests.sources.recordings import SEEDS, check_consistent

FOLDER = harness.scratch()


def check(data):
    check_consistent(FOLDER, ".npy", data)


if __name__ == "__main__":
    harness.fuzz(check, SEEDS[".npy"])
