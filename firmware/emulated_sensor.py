"""The sensor on Unix MicroPython, for `pico://emulated`. This file is never copied to a board.

Two modules need the chip, and have stand-ins here: the ADC plays a loop of samples, and viper, whose integers have
64 bits on Unix, does the Thumb code's work.
"""

import math
import random
import sys
import time
from array import array

import micropython

FASTEST, LAP = 96, 1 << 29


def signal(length):
    """A ringful of samples: a sine of -6 dBFS at an eighth of the rate, one of -50 dBFS at 5/16, and noise."""
    random.seed(1)
    for n in range(length):
        tones = 1026.4 * math.sin(2 * math.pi * (n % 8) / 8) + 6.5 * math.sin(2 * math.pi * (5 * n % 16) / 16)
        yield round(2048 + tones + sum(random.uniform(-1, 1) for _ in range(3)))


class Capture:
    def __init__(self, pin, period, length):
        self.ring, self._period = array("H", range(length)), period
        for n, sample in enumerate(signal(length)):
            self.ring[n] = sample

    def start(self):
        self._started = time.time_ns()

    def stop(self):
        pass

    def position(self):
        return (time.time_ns() - self._started) * 48 // (1000 * self._period) % LAP

    def is_broken(self):
        return False


@micropython.viper
def enter(task: ptr32, ring: ptr16, window: ptr16, words: ptr16):
    clipped = 0
    for n in range(task[0]):
        sample = ring[task[1] + n]
        if sample == 0 or sample == 4095:
            clipped += 1
        words[n] = ((sample - 2048) * ((window[n] ^ 0x8000) - 0x8000) + 1024) >> 11
    task[4] = clipped


@micropython.viper
def gather(task: ptr32, z: ptr32, twiddles: ptr16, totals: ptr32):
    half = task[0] >> 1
    shift = (task[2] if task[2] < 31 else 31) + 32
    mode = task[3]
    for n in range(half + 1):
        k = n if n + n <= half else half - n
        partner = (half - k) & (half - 1)
        a_re, a_im = (z[2 * k] << 32) >> shift, (z[2 * k + 1] << 32) >> shift
        b_re, b_im = (z[2 * partner] << 32) >> shift, (z[2 * partner + 1] << 32) >> shift
        cos, sin = (twiddles[2 * k] ^ 0x8000) - 0x8000, (twiddles[2 * k + 1] ^ 0x8000) - 0x8000
        sign = 1 if n == k else -1
        re = a_re + b_re + sign * (((a_re - b_re) * sin + (a_im + b_im) * cos) >> 14)
        im = a_im - b_im - sign * (((a_re - b_re) * cos - (a_im + b_im) * sin) >> 14)
        power = re * re + im * im
        total = totals[2 * n + 1] << 32 | int(uint(totals[2 * n] << 32) >> 32)
        if mode == 1:
            power += total
        elif (mode == 2 and total > power) or (mode == 3 and total < power):
            power = total
        totals[2 * n] = power
        totals[2 * n + 1] = power >> 32


@micropython.viper
def to_floats(task: ptr32, totals: ptr32, power: ptr32):
    for n in range((task[0] >> 1) + 1):
        total = uint(totals[2 * n + 1] << 32) | uint(totals[2 * n] << 32) >> 32
        bits = 0
        if total:
            scale = (task[6] << 32 >> 32) + (202 if n == 0 or n + n == task[0] else 204)
            while int(total) > 0:
                total <<= 1
                scale -= 1
            bits = int(total >> 49) * task[5]
            if bits >> 29 == 0:
                bits <<= 1
                scale -= 1
            bits = (bits >> 6) + (scale << 23)
        power[n] = bits


sys.modules["sdrfft_pico.capture"] = sys.modules["sdrfft_pico.integrator_thumb"] = sys.modules[__name__]
