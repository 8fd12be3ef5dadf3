"""Which chip this is. A Pico 2 has the USB ID of a Pico, but another ADC and DMA."""

import sys

NAME = getattr(sys.implementation, "_machine", "an unknown machine")  # such as "Raspberry Pi Pico with RP2040"
IS_RP2040 = NAME.endswith("RP2040")


def need_thumb():
    """Raise SyntaxError where there is no Thumb assembler, without parsing a long module to find that out.

    The names in such a module would stay, strewn among its garbage, and cut up the heap.
    """
    compile("@micropython.asm_thumb\ndef f(): pass", "", "exec")
