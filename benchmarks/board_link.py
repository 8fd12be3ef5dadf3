"""Measure a node's link on the whole emulated chip, by that chip's clock: samples a second, there and back.

SDRFFT_PICO_UF2 names the MicroPython image. The host is many times faster than the emulator, so its own delays, and
those of a real USB bus, are nearly left out.
"""

import argparse
import sys
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from sdrfft.board import wire
from sdrfft.board.check import random_frames
from sdrfft.board.link import Server
from sdrfft.board.node import Board
from sdrfft.transform.plan import Plan
from tests.firmware.cases import assert_model, branch_of
from tests.firmware.chip import chip

# A node whose count of refusals is the time, in microseconds.
WITH_CLOCK = (
    "from sdrfft_pico.node import *; counters = Node._counters; "
    "Node._counters = lambda n, _: setattr(n, '_refused', time.ticks_us()) or counters(n, 0); serve()"
)
CASES = [(256, 16), (4096, 2)]  # points in a partial DFT, and how many


def measure(board: Board, precision: int, points: int, count: int) -> str:
    branch = branch_of(Plan(4 * points, precision=precision))
    words = random_frames(branch, count, np.random.default_rng(0))
    board.configure(branch)
    before = board.counters()
    partials = board.compute(branch, words)
    after = board.counters()
    assert_model(branch, words, partials)
    each = (after.refused - before.refused) / count
    return (
        f"| {precision} | {points} | {each / 1e3:.1f} | {after.microseconds / 1e3:.1f} | {points / each * 1e6:,.0f} |"
    )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    clocked = mock.patch("sdrfft.board.node.NODE", Server(WITH_CLOCK, wire.HELLO))
    with clocked, chip(installed=True) as port, Board(port, timeout=30) as board:
        print("| Bits | Points | ms for each | of which computing | Samples a second |\n|---|---|---|---|---|")
        for precision in board.precisions:
            for points, count in CASES:
                print(measure(board, precision, points, count), flush=True)


if __name__ == "__main__":
    main()
