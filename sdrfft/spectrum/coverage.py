"""What a stage does about a tuning that lacks what it was asked for."""

from .._errors import UsageError, warn
from .stream import Stream


class Coverage:
    """The first tuning must have it. A later one that lacks it gets a warning, so that a retune never ends a run."""

    def __init__(self, consequence: str, midstream: bool = False) -> None:
        """With `midstream`, the first tuning is past."""
        self.fault = ""  # of the present tuning
        self._consequence = consequence
        self._described = self._ever_covered = midstream
        self._warned = False

    def describe(self, stream: Stream, fault: str) -> None:
        if fault and stream.sample_rate and not self._described:  # with no rate, a tag may yet bring the tuning
            raise UsageError(fault)
        self.fault, self._described = fault, True
        self._ever_covered |= not fault

    def check(self) -> None:
        """When the tuning has data."""
        if self.fault and not self._ever_covered:
            raise UsageError(self.fault)
        if self.fault and not self._warned:
            self._warned = True
            warn(f"{self._consequence} while {self.fault.rpartition(': ')[0]}")
