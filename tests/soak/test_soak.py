"""A short soak passes, and the same soak fails a run that is broken on purpose."""

import sys

from tests.soak.soak import Soak

BROKEN = """
import os, sys
from sdrfft.cli import main
from sdrfft.board.node import Board
from sdrfft.chain.chain import Chain

compute, push, gap, hoard = Board.compute, Chain.push, Chain.gap, []

def compute_wrongly(*arguments):
    result = compute(*arguments)
    result.words[0, 5, 0] ^= 1 << 10
    return result

def push_and_leak(block, chunk):
    hoard.append((os.dup(2), b"x" * (1 << 20)))
    return push(block, chunk)

Board.compute, Chain.push = compute_wrongly, push_and_leak
Chain.gap = lambda block, missed: (gap(block, 0), gap(block, missed))[0]
sys.exit(main())
"""


def test_a_short_soak_passes():
    soak = Soak(10, seed=2).run()
    assert not soak.failures, soak.report


def test_wrong_spectra_wrong_counts_and_leaks_each_fail_it():
    failures = "\n".join(Soak(4, seed=2, program=[sys.executable, "-c", BROKEN]).run().failures)
    for expected in ["is wrong, by", "the stats give gaps", "growth in memory", "growth in file descriptors"]:
        assert expected in failures
