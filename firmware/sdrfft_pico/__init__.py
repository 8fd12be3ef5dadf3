"""sdrfft for MicroPython on the RP2040: `fft.FFT` works with no host, and `node.serve()` works for one."""
