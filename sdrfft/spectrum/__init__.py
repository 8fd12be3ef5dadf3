"""From samples to spectra: framing, windows, the average, and the account of samples. Also the shape of a stage."""
