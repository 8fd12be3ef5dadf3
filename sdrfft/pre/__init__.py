"""Stages before the transform, on samples: a file each. `chain/stages.py` lists them in order."""
