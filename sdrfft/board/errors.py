"""What a board's client raises when the board is gone."""

from .._errors import SdrfftError
from . import wire


class BoardLost(SdrfftError):
    """The board is gone, or no longer answers. What it was asked to do is not done."""


class Refused(BoardLost):
    """The board answered with an error."""

    def __init__(self, label: str, reply: wire.Frame) -> None:
        self.code = reply.payload[0] if reply.payload else 0
        cause = wire.ERRORS.get(self.code, "no reason given")
        super().__init__(f"the board on {label} refused a request ({cause}): reset it")
