"""Fuzz the parser of the PortaPack's sidecar."""

import harness

from tests.sources.recordings import SEEDS, check_consistent

FOLDER = harness.scratch()


def check(data):
    check_consistent(FOLDER, ".txt", data)


if __name__ == "__main__":
    harness.fuzz(check, SEEDS[".txt"])
