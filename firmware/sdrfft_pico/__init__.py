"""sdrfft for MicroPython on the RP2040. `fft.FFT` and `sensor.Sensor` need no host, and the servers work for one."""
