"""One stage of butterflies, and the bounds that keep it from overflowing.

A stage's sums are at most `peak × growth`. Its shift brings that bound down to `limit`, the most that the next stage
takes, and that in turn keeps the next stage's sums inside their accumulator. So no input overflows.
These are the bounds at 16 and 32 bits. Those at 24 are in `schedule.py`.
"""

import math
from dataclasses import dataclass

from .arithmetic import fraction_bits


@dataclass(frozen=True)
class FftStage:
    size: int  # of the transform that the stage belongs to
    radix: int
    stride: int
    dit: bool
    precision: int
    plain: bool  # a first stage whose coefficients are all ±1 or ±j
    limit: int | None  # on its outputs; None for the root's last stage, which is not rounded
    fixed_shift: int | None  # bits dropped under fixed scaling, and at 24 bits; None under block scaling
    first: bool = False  # of a partial DFT
    previous_radix: int = 1  # of the stage before it in a partial DFT

    @property
    def fraction(self) -> int:
        return fraction_bits(self.precision)

    @property
    def multipliers(self) -> int:
        """Inputs of one BPE that may need a multiplier."""
        return 0 if self.plain else self.radix - self.dit

    @property
    def growth(self) -> int:
        """The most that `|re| + |im|` of one BPE's coefficients can add up to."""
        one = 1 << self.fraction
        return (self.radix - self.multipliers) * one + self.multipliers * (math.isqrt(2 * one * one) + 1)

    @property
    def input_limit(self) -> int:
        """The largest input component for which the sums, and the half added to round them, fit.

        Sums have 64 bits. At 16 bits, a radix-4 DIT stage is held to 32, which suits vector units and the Cortex-M0+.
        """
        word = (1 << self.precision - 1) - 1
        if self.precision == 32:
            return min(word, ((1 << 63) - (1 << 40)) // self.growth)
        if self.dit and self.radix == 4 and not self.plain and self.fixed_shift is None:
            return ((1 << 31) - 1 - (1 << 16)) // self.growth
        return word

    @property
    def ceiling(self) -> int:
        """The largest input peak for which a shift of `precision` bits keeps the outputs within `limit`."""
        return ((self.limit or 0) << self.precision) // self.growth

    @property
    def ties_are_rare(self) -> bool:
        """Whether the twiddled words (`k // stride > 0`) may round half up. All other words round ties to even."""
        return self.dit and self.radix == 4

    @property
    def drift(self) -> float:
        """The error power that inexact coefficients add to one output, in roundings of an input word.

        It matters only where no rounding follows. The inputs are taken to be noise at a quarter of their limit.
        """
        return 2 * self.multipliers * (self.input_limit / 4 / (1 << self.fraction)) ** 2

    @property
    def slack(self) -> float:
        """The largest error that the stage adds to one output, in units of that output's last bit."""
        if self.limit is None:
            return float(self.multipliers * self.input_limit)
        return math.sqrt(0.5) + self.multipliers * self.limit / self.growth


Stage = FftStage  # as pickles of version 0.1 name it
