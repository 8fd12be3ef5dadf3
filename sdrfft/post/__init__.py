"""Stages after the transform, on spectra: a file each. `chain/stages.py` lists them in order."""
