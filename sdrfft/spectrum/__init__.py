"""From a stream of samples to spectra: framing, windows, averaging and the block."""
