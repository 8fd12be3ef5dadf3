"""An RP2040 as one of the block's processors. It computes partial DFTs, with the model's bits."""

import contextlib
import os
import struct
from collections.abc import Iterator

import numpy as np

from .._errors import SdrfftError, UsageError
from ..transform.scaled import Scaled
from ..transform.tree import Branch
from . import wire
from .emulator import Emulator
from .errors import BoardLost
from .link import TIMEOUT, Link
from .ports import EMULATED, port_of, serial_number_of
from .program import configuration, count_stages, read_partials


class Board:
    """The board on a serial `port`, or "emulated". Each call waits for its answer, so one thread uses it at a time.

    `timeout` is the silence, in seconds, after which a request is repeated.
    """

    def __init__(self, port: str | os.PathLike[str], name: str = "board0", timeout: float = TIMEOUT) -> None:
        self.port, self.name = os.fspath(port), name
        self.emulator: Emulator | None = None
        self._timeout = timeout
        self._link: Link | None = None
        self._branch: Branch | None = None
        self._earlier_retries = 0
        self._serial_number = None if self.port == EMULATED else serial_number_of(self.port)
        self._connect(self.port)

    @property
    def retries(self) -> int:
        """How often a damaged frame or a time-out made the host try again."""
        return self._earlier_retries + (self._link.retries if self._link else 0)

    def configure(self, branch: Branch) -> None:
        """Load the branch's program and coefficients."""
        self._check_fit(branch)
        self._branch = None
        with self._talking() as link:
            link.request(wire.CONFIGURE, configuration(branch))
        self._branch = branch

    def compute(self, branch: Branch, words: np.ndarray) -> Scaled:
        """What `transform.model.transform` makes of 16-bit `words`, shaped (frames, branch.size, 2)."""
        if branch is not self._branch:
            self.configure(branch)
        with self._talking() as link:
            return read_partials(branch, [link.request(wire.PARTIAL, frame.astype("<i2").tobytes()) for frame in words])

    def bpe(self, inputs: np.ndarray, coefficients: np.ndarray, shift: int = 0) -> tuple[int, ...]:
        """One BPE operation on words shaped (radix, 2): their sum of products, shifted right with ties to even."""
        request = struct.pack("<BBxx", len(inputs), shift) + np.array([inputs, coefficients], "<i2").tobytes()
        with self._talking() as link:
            return wire.unpack("<qq", link.request(wire.BPE, request))

    def counters(self) -> wire.Counters:
        with self._talking() as link:
            return wire.Counters.parse(link.request(wire.COUNTERS))

    def reconnect(self) -> bool:
        """Take back a board that was lost. While its port is absent this fails at once, and quietly."""
        self._disconnect(quit=False)
        try:
            self._connect((self._serial_number and port_of(self._serial_number)) or self.port)
        except (SdrfftError, OSError):
            return False
        return True

    def close(self) -> None:
        """Leave the board at its REPL."""
        self._disconnect(quit=self.emulator is None)

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, port: str) -> None:
        try:
            if port == EMULATED:
                self.emulator = Emulator()
            self._link = Link(self.emulator.port if self.emulator else port, port, self._timeout)
            with self._talking() as link:
                self.hello = link.start(starting=self.emulator is not None)
        except BaseException:
            self._disconnect(quit=False)
            raise

    def _disconnect(self, quit: bool) -> None:
        link, emulator = self._link, self.emulator
        self._earlier_retries = self.retries
        self._link = self.emulator = self._branch = None
        if link:
            link.close(quit)
        if emulator:
            emulator.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[Link]:
        """A lost board's port is closed at once, so that the board gets the same name when it comes back."""
        if self._link is None:
            raise BoardLost(f"the board on {self.port} is not connected")
        try:
            yield self._link
        except (BoardLost, wire.BadReply) as error:
            self._disconnect(quit=False)
            if isinstance(error, BoardLost):
                raise
            cure = f"run  sdrfft board install {self.port}"
            raise BoardLost(f"the board on {self.port} breaks the protocol ({error}): {cure}") from None

    def _check_fit(self, branch: Branch) -> None:
        points, stages = self.hello.max_points, self.hello.max_stages
        if branch.stages[0].precision != 16:
            raise UsageError("a board computes 16 bits: use --precision 16 or auto, or leave out --board")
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
