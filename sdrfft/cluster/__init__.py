"""A recording through a Dask cluster, with the chain, and so the result, of a run on one machine.

batches: how a recording is cut. tasks: what a worker computes. graphs: the tasks of one batch.
scheduler, run: the chain's side. connection, local, workers, remote_call: Dask's side. array: `spectra_array`.
"""
