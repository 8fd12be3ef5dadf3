"""Fuzz the parser of MIDAS BLUE files."""

import harness

from tests.sources.recordings import SEEDS, check_consistent

FOLDER = harness.scratch()


def check(data):
    check_consistent(FOLDER, ".tmp", data)


if __name__ == "__main__":
    harness.fuzz(check, SEEDS[".tmp"])
