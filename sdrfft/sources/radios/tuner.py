"""What a radio's driver offers to the code that tunes it."""

from typing import Protocol

from ..base import Source


class Radio(Source, Protocol):
    in_flight: int  # the most samples that may still come from the old frequency once the tuner has settled

    def tune(self, center_freq: float) -> float:
        """Retune between two events, and return the frequency obtained."""
