"""Sample the ADC on GP26, and print the strongest frequency: mpremote run strongest_frequency.py"""

import time
from array import array

from machine import ADC
from sdrfft_pico.fft import FFT, decibels

SIZE = 1024
PERIOD_US = 100  # 10,000 samples a second, so filter out what lies above 5 kHz


def sample(adc, samples):
    due = time.ticks_us()
    for n in range(SIZE):
        due = time.ticks_add(due, PERIOD_US)
        while time.ticks_diff(due, time.ticks_us()) > 0:
            pass
        samples[n] = adc.read_u16() - 32768


def main():
    adc, samples, fft = ADC(26), array("h", range(SIZE)), FFT(SIZE, window="hann", real=True)
    while True:
        sample(adc, samples)
        power = fft.power(samples)
        strongest = fft.strongest(start=2)  # the window spreads DC over bins 0 and 1
        print(f"{fft.frequency(strongest, 1e6 / PERIOD_US):7.1f} Hz {decibels(power[strongest]):6.1f} dBFS")


main()
