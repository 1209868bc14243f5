#!/bin/bash
# The main job. From the checkout: sbatch jobscripts/run.sbatch --catalogue GTOC12_Asteroids_Data.txt
#SBATCH --job-name=orefleet
#SBATCH --ntasks=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:05:00

VENV=.venv
MPI_PLUGIN=pmi2  # see `srun --mpi=list`; pmi2 suits MPICH
TIME_LIMIT=1h    # keep it a little under --time

exec srun --mpi="$MPI_PLUGIN" "$VENV/bin/orefleet" run --out "runs/$SLURM_JOB_ID" --time-limit "$TIME_LIMIT" "$@"
