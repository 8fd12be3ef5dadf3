"""The host's side of an RP2040 on a serial port: finding it, installing its firmware, and talking to it."""
