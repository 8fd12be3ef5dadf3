"""What a board's client raises when the board is gone."""

from .._errors import SdrfftError


class BoardLost(SdrfftError):
    """The board is gone, or no longer answers. What it was asked to do is not done."""
