"""A 24-bit stage in viper: each input times its twiddle factor, then the adder matrix. It keeps the rules of bpe.py.

Each real product is rounded to an integer as it is added, with ties to even. A product has 47 bits, so it is made
from the factors' top parts and their low 11 bits, as `upper * 2**22 + lower`.

The table holds `w(e)` for `e` up to half the size, in Q22 at 32 bits a component. The rest are their conjugates.
"""

import micropython
from micropython import const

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
_FIXED = const(14)
_OWNER = const(18)
_PLACE = const(19)
_SIGN = const(1 << 25)  # no component reaches it
_BITS = const(2 * _SIGN - 1)


@micropython.viper
def twiddle(memory: ptr32, table: ptr32, steps: ptr32, at: int):
    """Multiply the inputs of the step at `at` by their factors, and drop its fixed bits, in place."""
    owner = steps[at + _OWNER]
    place = steps[at + _PLACE]
    drop = steps[at + _FIXED]
    under_half = (1 << (21 + drop)) - 1
    dropped = (1 << drop) - 1
    size = steps[at + _TURN] * steps[at + _RADIX]
    for g in range(steps[owner + _GROUPS]):
        for m in range(steps[owner + _RADIX]):
            e = g * m * steps[owner + _TWIDDLE]
            coefficient = (e if e + e <= size else size - e) << 1
            w_re = ((table[coefficient] & _BITS) ^ _SIGN) - _SIGN
            w_im = ((table[coefficient + 1] & _BITS) ^ _SIGN) - _SIGN
            if e + e > size:
                w_im = 0 - w_im
            start = steps[place] + m * steps[place + 1] + g * steps[place + 2]
            for word in range(start, start + steps[owner + _STRIDE]):
                re = ((memory[word << 1] & _BITS) ^ _SIGN) - _SIGN
                im = ((memory[(word << 1) + 1] & _BITS) ^ _SIGN) - _SIGN
                for part in range(2):
                    total = 0
                    x = im if part else re
                    w = w_re
                    for _ in range(2):
                        lower = (x & 0x7FF) * (w & 0x7FF)
                        middle = (x >> 11) * (w & 0x7FF) + (x & 0x7FF) * (w >> 11) + (lower >> 11)
                        upper = (x >> 11) * (w >> 11) + (middle >> 11)
                        lower = (upper & dropped) << 22 | (middle & 0x7FF) << 11 | lower & 0x7FF
                        total += upper >> drop
                        total += (lower + under_half + (total & 1)) >> (22 + drop)
                        x = re if part else 0 - im
                        w = w_im
                    memory[(word << 1) + part] = total


@micropython.viper
def add(memory: ptr32, table: ptr32, steps: ptr32, at: int):
    """The DFT of each butterfly's words. Inputs `m` and `r - m` share their products, and so do the outputs.

    Output `n` is `even + j*odd`, and output `r - n` is `even - j*odd`.
    """
    radix = steps[at + _RADIX]
    port = steps[at + _READ_PORT] << 1
    size = steps[at + _TURN] * radix
    for g in range(steps[at + _GROUPS]):
        for i in range(steps[at + _STRIDE]):
            read = (steps[at + _READ] + i + g * steps[at + _READ_GROUP]) << 1
            write = (steps[at + _WRITE] + i + g * steps[at + _WRITE_GROUP]) << 1
            for n in range((radix >> 1) + 1):
                up = write + (n * steps[at + _WRITE_PORT] << 1)
                down = write + ((radix - n) * steps[at + _WRITE_PORT] << 1) if n else write
                for part in range(2):
                    even = 0
                    for odd in range(2):
                        first = read + (part ^ odd)
                        total = 0
                        if odd == 0:
                            total = ((memory[first] & _BITS) ^ _SIGN) - _SIGN
                            if radix & 1 == 0:
                                x = ((memory[first + (radix >> 1) * port] & _BITS) ^ _SIGN) - _SIGN
                                total = total - x if n & 1 else total + x
                        e = 0
                        for m in range(1, (radix + 1) >> 1):
                            e += n * steps[at + _TURN]
                            if e >= size:
                                e -= size
                            w = ((table[((e if e + e <= size else size - e) << 1) + odd] & _BITS) ^ _SIGN) - _SIGN
                            if odd and e + e > size:
                                w = 0 - w
                            x = memory[first + (radix - m) * port] & _BITS
                            x = (memory[first + m * port] & _BITS) + (0 - x if odd else x)
                            x = ((x & _BITS) ^ _SIGN) - _SIGN
                            lower = (x & 0x7FF) * (w & 0x7FF)
                            middle = (x >> 11) * (w & 0x7FF) + (x & 0x7FF) * (w >> 11) + (lower >> 11)
                            total += (x >> 11) * (w >> 11) + (middle >> 11)
                            total += (((middle & 0x7FF) << 11 | lower & 0x7FF) + 0x1FFFFF + (total & 1)) >> 22
                        if odd == 0:
                            even = total
                    if part == 0:
                        total = 0 - total
                    memory[up + part] = even + total
                    memory[down + part] = even - total


@micropython.viper
def unpack(memory: ptr32, data: ptr16, count: int, start: int, source: int, step: int):
    """Copy `count` words of three halfwords, `step` halfwords apart from `source` on, to the words from `start`."""
    for n in range(start, start + count):
        middle = data[source + 1]
        memory[n << 1] = (((middle & 0xFF) ^ 0x80) - 0x80) << 16 | data[source]
        memory[(n << 1) + 1] = ((data[source + 2] ^ 0x8000) - 0x8000) << 8 | middle >> 8
        source += step


@micropython.viper
def pack(memory: ptr32, data: ptr16, count: int):
    """Copy the first `count` words out, at three bytes a component."""
    for n in range(count):
        re = memory[n << 1]
        im = memory[(n << 1) + 1]
        data[3 * n] = re
        data[3 * n + 1] = re >> 16 & 0xFF | im << 8
        data[3 * n + 2] = im >> 8
