"""The BPE and the loops around it, in viper.

A word in memory is two 32-bit components. Viper's `int` has 32 bits on the chip and 64 on Unix, and its loads are
unsigned, so signs are extended by hand. Two faults of the compiler shape the code: each function's first three
variables, which live in registers, are never an index (1.26 and 1.27 may change it), and there is no unary minus.
"""

import micropython
from micropython import const

_FLAGS = const(0)
_RADIX = const(1)
_STRIDE = const(2)
_GROUPS = const(3)
_READ = const(4)
_READ_PORT = const(5)
_READ_GROUP = const(6)
_WRITE = const(7)
_WRITE_PORT = const(8)
_WRITE_GROUP = const(9)
_TWIDDLE = const(10)
_TURN = const(11)
_IN_FREQUENCY = const(128)


@micropython.viper
def stage(memory: ptr16, table: ptr16, high: ptr16, steps: ptr32, at: int, shift: int):
    """Run the BPE for each word and output of the step at `at`, and shift each sum right with one rounding.

    A sum needs up to 36 bits, so it is kept as `upper * 65536 + lower`. With no shift, bits 32 to 47 go to `high`.
    """
    radix = steps[at + _RADIX]
    stride = steps[at + _STRIDE]
    port = steps[at + _READ_PORT] << 2
    turn = steps[at + _TURN]
    size = turn * radix
    dif = steps[at + _FLAGS] & _IN_FREQUENCY
    half = (1 << shift) >> 1
    dropped = (1 << shift) - 1
    for g in range(steps[at + _GROUPS]):
        twiddle = g * steps[at + _TWIDDLE]
        to_even = shift > 0 and (g == 0 or radix != 4 or dif != 0)
        for n in range(radix):  # the output, `l` in the formulas
            origin = n * twiddle if dif else 0
            advance = n * turn if dif else n * turn + twiddle
            for i in range(stride):
                read = (steps[at + _READ] + i + g * steps[at + _READ_GROUP]) << 2
                write = (steps[at + _WRITE] + i + g * steps[at + _WRITE_GROUP] + n * steps[at + _WRITE_PORT]) << 1
                coefficient = origin
                upper = 0
                lower = half
                upper_im = 0
                lower_im = half
                for _ in range(radix):
                    x_re = (memory[read] ^ 0x8000) - 0x8000
                    x_im = (memory[read + 2] ^ 0x8000) - 0x8000
                    w_re = (table[coefficient << 1] ^ 0x8000) - 0x8000
                    w_im = (table[(coefficient << 1) + 1] ^ 0x8000) - 0x8000
                    product = x_re * w_re - x_im * w_im
                    upper += product >> 16
                    lower += product & 0xFFFF
                    product = x_re * w_im + x_im * w_re
                    upper_im += product >> 16
                    lower_im += product & 0xFFFF
                    read += port
                    coefficient += advance
                    if coefficient >= size:
                        coefficient -= size
                for _ in range(2):
                    upper += lower >> 16
                    lower &= 0xFFFF
                    value = upper >> (shift - 16) if shift >= 16 else (upper << (16 - shift)) + (lower >> shift)
                    if to_even and ((upper << 16) + lower) & dropped == 0:
                        value -= value & 1
                    memory[write << 1] = value
                    memory[(write << 1) + 1] = value >> 16
                    if shift == 0:
                        high[write] = upper >> 16
                    write += 1
                    upper = upper_im
                    lower = lower_im


@micropython.viper
def select(memory: ptr32, samples: ptr16, count: int, start: int, source: int, step: int):
    """Source selection: copy `count` samples, `step` apart from `source` on, to the words from `start`."""
    for n in range(start, start + count):
        memory[n << 1] = (samples[source << 1] ^ 0x8000) - 0x8000
        memory[(n << 1) + 1] = (samples[(source << 1) + 1] ^ 0x8000) - 0x8000
        source += step


@micropython.viper
def peak(memory: ptr32, start: int, count: int) -> int:
    """The largest component of `count` words, which have 24 bits at most."""
    top = 0
    for n in range(start << 1, (start + count) << 1):
        value = ((memory[n] & 0xFFFFFF) ^ 0x800000) - 0x800000
        if value < 0:
            value = 0 - value
        if value > top:
            top = value
    return top


@micropython.viper
def rescale(memory: ptr32, start: int, count: int, shift: int):
    """Shift words right, with ties to even, or left if `shift` is negative."""
    for n in range(start << 1, (start + count) << 1):
        value = ((memory[n] & 0xFFFFFF) ^ 0x800000) - 0x800000
        if shift > 0:
            memory[n] = (value + (1 << (shift - 1)) - 1 + ((value >> shift) & 1)) >> shift
        else:
            memory[n] = value << (0 - shift)


@micropython.viper
def saturate(memory: ptr32, start: int, count: int, limit: int) -> int:
    """Cut components off at `limit` and `-limit - 1`, and return how many were."""
    cut = 0
    for n in range(start << 1, (start + count) << 1):
        value = ((memory[n] & 0xFFFFFF) ^ 0x800000) - 0x800000
        if value > limit or value + limit + 1 < 0:
            memory[n] = limit if value > 0 else 0 - limit - 1
            cut += 1
    return cut


@micropython.viper
def narrow(memory: ptr32, words: ptr16, count: int):
    """Copy the first `count` words out, at 16 bits a component."""
    for n in range(count << 1):
        words[n] = memory[n]
