"""An RP2040 as one of the block's processors. It computes partial DFTs, with the model's bits."""

import os
import struct

import numpy as np

from .._errors import UsageError
from ..transform.scaled import Scaled
from ..transform.tree import Branch
from . import wire
from .client import Client
from .link import NODE, TIMEOUT
from .program import configuration, count_stages, pack, precision_of, read_partials


class Board(Client):
    """The board on a serial `port`, or "emulated". Each call waits for its answer, so one thread uses it at a time.

    `timeout` is the silence, in seconds, after which a request is repeated.
    """

    def __init__(self, port: str | os.PathLike[str], name: str = "board0", timeout: float = TIMEOUT) -> None:
        self.name = name
        self._branch: Branch | None = None
        super().__init__(port, timeout, NODE, NODE.command)

    @property
    def precisions(self) -> tuple[int, ...]:
        """The widths that its firmware computes."""
        return self.hello.precisions

    def configure(self, branch: Branch) -> None:
        """Load the branch's program and coefficients."""
        self._check_fit(branch)
        self._branch = None
        with self._talking() as link:
            link.request(*configuration(branch))
        self._branch = branch

    def compute(self, branch: Branch, words: np.ndarray) -> Scaled:
        """What `transform.model.transform` makes of `words`, shaped (frames, branch.size, 2)."""
        if branch is not self._branch:
            self.configure(branch)
        with self._talking() as link:
            return read_partials(branch, link.request_each(wire.PARTIAL, [pack(branch, frame) for frame in words]))

    def bpe(self, inputs: np.ndarray, coefficients: np.ndarray, shift: int = 0) -> tuple[int, ...]:
        """One BPE operation on words shaped (radix, 2): their sum of products, shifted right with ties to even."""
        request = struct.pack("<BBxx", len(inputs), shift) + np.array([inputs, coefficients], "<i2").tobytes()
        with self._talking() as link:
            return wire.unpack("<qq", link.request(wire.BPE, request))

    def counters(self) -> wire.Counters:
        with self._talking() as link:
            return wire.Counters.parse(link.request(wire.COUNTERS))

    def how_to_update(self) -> str:
        """For a board that lacks 24 bits."""
        return f"the firmware on {self.port} computes 16 bits only: for 24, run  sdrfft board install {self.port}"

    def _greeted(self, greeting: bytes) -> None:
        self.hello, self._branch = wire.Hello.parse(greeting), None

    def _check_fit(self, branch: Branch) -> None:
        points, stages = self.hello.max_points, self.hello.max_stages
        if precision_of(branch) == 32:
            raise UsageError(
                "a board computes 16 or 24 bits: use one of those or --precision auto, or leave out --board"
            )
        if precision_of(branch) not in self.precisions:
            raise UsageError(f"{self.how_to_update()}, or use --precision 16")
        if branch.size > points:
            raise UsageError(
                f"a partial DFT of {branch.size} points is too big for the board on {self.port}, which holds {points}: "
                f"lower --size, or raise the first ratio of --split (up to 32) until size / ratio is {points} or less"
            )
        if count_stages(branch) > stages:
            raise UsageError(
                f"a partial DFT with {count_stages(branch)} stages, counting every branch, is too big for the board "
                f"on {self.port}, which holds {stages}: use fewer levels in --split, or a larger --radix"
            )
