"""A recording through a Dask cluster, with the block, and so the result, of a run on one machine.

batches: how a recording is cut. tasks: what a worker computes. graphs: the tasks of one batch.
scheduler, run: the block's side. connection, local, roster, parcel: Dask's side. library, array: the public functions.
"""
