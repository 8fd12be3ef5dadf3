"""What a node raises when its work must go to another."""

from .._errors import SdrfftError


class NodeLost(SdrfftError):
    """The node is gone, or no longer answers. The task that it held is not done."""
