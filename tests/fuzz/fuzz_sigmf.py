"""Fuzz the parsers of SigMF metadata and archives."""

import harness

from tests.sources.recordings import SEEDS, check_consistent

FOLDER = harness.scratch()


def check(data):
    check_consistent(FOLDER, ".sigmf-meta" if data.startswith(b"{") else ".sigmf", data)


if __name__ == "__main__":
    harness.fuzz(check, SEEDS[".sigmf-meta"] + SEEDS[".sigmf"])
