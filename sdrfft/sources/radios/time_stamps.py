"""A driver's time stamps, which count a loss to the sample whether or not the driver reports it."""

_SLACK = 10.0  # seconds: stamps that jump further than this ahead of the wall clock have been set anew


class TimeStamps:
    """They are believed only once they have moved in step with the samples.

    Some never do: SoapyRTLSDR counts bytes, so its stamps run twice as fast as time.
    """

    def __init__(self, sample_rate: float) -> None:
        self.trusted = False
        self._rate = sample_rate
        self._last: tuple[int, int] | None = None  # a stamp, and the samples that came with it

    def lost_before(self, stamp: int | None, count: int, waited: float) -> int | None:
        """The samples lost before these `count`, or None where the stamps cannot tell. A stamp is in nanoseconds."""
        last, self._last = self._last, None if stamp is None else (stamp, count)
        if stamp is None or last is None:
            self.trusted = False
            return None
        lost = round((stamp - last[0]) * self._rate / 1e9) - last[1]
        self.trusted = lost == 0 or (self.trusted and 0 < lost < (waited + _SLACK) * self._rate)
        return lost if self.trusted else None
