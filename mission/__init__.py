"""The mining problem in plain serial Python. Knows nothing of MPI or files.

Epochs are MJD and masses kg. An `asteroid` or `body` is an ID of the solution format; a `row` indexes the
catalogue's arrays.
"""
