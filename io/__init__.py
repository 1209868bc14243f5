"""Files in and out: catalogue, config, solution and the HDF5 store. Knows nothing of MPI."""
