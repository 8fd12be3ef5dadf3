"""`swap_iq`: exchange I and Q."""

from dataclasses import replace

from .._errors import UsageError
from ..nodes.scheduler import Samples
from ..spectrum.stream import Stage, Stream


class SwapIQ(Stage[Samples]):
    """The swap mirrors the power about the centre and changes nothing else, so no sample need be touched."""

    def describe(self, stream: Stream) -> Stream:
        if stream.real:
            raise UsageError("real input has no I and Q to swap: leave that setting out")
        return replace(stream, mirrored=not stream.mirrored)
