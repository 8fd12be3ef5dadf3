"""Only what pickles of version 0.1 name."""
