"""Finding signals. `detector.py` is the public face, and `kernels/tracker.py` the loop over spectra."""
