"""The RP2040's ADC, running freely into a ring by DMA.

The DMA channel wraps its own write address, so it stays in the ring however late the interpreter is. Its count of
transfers says how many samples have come. When that runs out, a second channel starts it again.
"""

from .chip import IS_RP2040, NAME

if not IS_RP2040:
    raise NotImplementedError(
        "the sensor needs an RP2040, and this is a " + NAME + ": it can be a node (--board) and run sdrfft_pico.fft"
    )

from array import array

import machine
import rp2
import uctypes
from micropython import const

from .processor import headroom

_ADC = 0x4004C000
_CS, _FCS, _FIFO, _DIV = const(0), const(2), const(3), const(4)  # its registers, counted in words
_ENABLE, _THERMOMETER, _START_MANY, _READY = const(1), const(2), const(8), const(1 << 8)  # in CS
_DREQ, _EMPTY, _UNDER, _OVER, _ONE_SAMPLE = const(8), const(1 << 8), const(1 << 10), const(1 << 11), const(1 << 24)
_ADC_DREQ = const(36)
_COUNT, _CONTROL, _COUNT_AND_START = const(2), const(4), const(7)  # a DMA channel's registers

FASTEST = const(96)  # cycles of the ADC's clock in a conversion
LAP = 1 << 29  # samples between two starts of the channel: a small integer, which needs no heap


class Capture:
    """Samples of GP`pin`, one every `period` cycles of 48 MHz. `length`, that of the ring, is a power of two."""

    def __init__(self, pin, period, length):
        self._pin, self._period = pin, period
        space = bytearray(4 * length)  # DMA wraps only in a ring that is aligned to its own size
        start = -uctypes.addressof(space) % (2 * length)
        self.ring = memoryview(space)[start : start + 2 * length]
        words = uctypes.ARRAY, uctypes.UINT32 | 5
        self._adc = uctypes.struct(_ADC, {"words": words}).words
        self._lap = array("I", [LAP])

    def start(self):
        """The ADC starts last, so a failure or a Ctrl-C in here leaves nothing running."""
        adc, ring = self._adc, self.ring
        if adc[_CS] & _START_MANY:
            raise OSError("the ADC is running already: leave the other sensor's `with` block first")
        samples, restart = self._samples, self._restart = rp2.DMA(), rp2.DMA()
        self._registers, self._restart_registers = samples.registers, restart.registers
        machine.ADC(self._pin)  # sets up the pin, and wakes the ADC
        self._idle = _ENABLE | adc[_CS] & _THERMOMETER | (self._pin - 26) << 12
        adc[_CS] = self._idle
        while not adc[_CS] & _READY:
            pass
        while not adc[_FCS] & _EMPTY:
            adc[_FIFO]
        adc[_FCS] = _ENABLE | _DREQ | _ONE_SAMPLE | _UNDER | _OVER  # writing the last two clears them
        adc[_DIV] = 0 if self._period == FASTEST else (self._period - 1) << 8
        restart.config(
            read=self._lap,
            write=samples.registers[_COUNT_AND_START:],
            count=1,
            ctrl=restart.pack_ctrl(inc_read=False, inc_write=False, high_pri=True),
        )
        control = samples.pack_ctrl(
            size=1,
            inc_read=False,
            high_pri=True,
            ring_sel=True,
            ring_size=headroom(1, len(ring)),
            treq_sel=_ADC_DREQ,
            chain_to=restart.channel,
        )
        samples.config(read=_ADC + 4 * _FIFO, write=ring, count=LAP, ctrl=control, trigger=True)
        adc[_CS] = self._idle | _START_MANY

    def stop(self):
        """MicroPython 1.25 leaves a closed channel running, even through a soft reset, so all is done by hand.

        Nothing here branches, which is where the interpreter would take a second Ctrl-C.
        """
        self._adc[_CS] = self._idle
        self._adc[_FCS] = 0
        self._adc[_DIV] = 0
        self._restart_registers[_CONTROL] = self._registers[_CONTROL] = 0
        self._restart.active(0)
        self._samples.active(0)
        self._restart.close()
        self._samples.close()

    def position(self):
        """The samples that have come since the start, modulo `LAP`."""
        return LAP - self._registers[_COUNT]

    def is_broken(self):
        """Whether samples were lost before the DMA could take them. Nothing counts those."""
        return self._adc[_FCS] & _OVER
