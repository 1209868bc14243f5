"""The command, the MPI driver and its stages. Knows no astrodynamics."""
