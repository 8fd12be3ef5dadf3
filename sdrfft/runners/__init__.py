"""Source to block to sinks."""
