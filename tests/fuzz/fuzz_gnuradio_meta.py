"""Fuzz the parser of GNU Radio's meta files, with the headers inline and detached."""

import harness

from tests.sources.recordings import SEEDS, check_consistent

FOLDER = harness.scratch()


def check(data):
    check_consistent(FOLDER, ".hdr" if data[-1:] == b"\6" else ".dat", data)  # a header ends in 6


if __name__ == "__main__":
    harness.fuzz(check, SEEDS[".dat"] + SEEDS[".hdr"])
