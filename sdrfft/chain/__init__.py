"""The one place that joins source, stages and sinks.

stages: which there are, in order. chain: samples and breaks through them. block: its public face.
run: a source into a chain. delivery: a run out to the sinks.
"""
