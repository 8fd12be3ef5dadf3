"""Print the strongest frequency on GP26, from 1 to 250 kHz: mpremote run strongest_frequency.py"""

from sdrfft_pico.fft import decibels
from sdrfft_pico.sensor import Sensor

with Sensor(size=1024, rate=500_000, average=128) as sensor:
    while True:
        power = sensor.read()
        peak = sensor.strongest()
        print(f"{sensor.frequency(peak):8.0f} Hz {decibels(power[peak]):6.1f} dBFS, {sensor.dropped} frames dropped")
