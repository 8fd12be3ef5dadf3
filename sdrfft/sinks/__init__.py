"""Where spectra go: a file for each output."""
