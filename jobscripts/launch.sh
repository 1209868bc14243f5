# Sourced by the job scripts, so submit them from the folder above this one.

# Runs `orefleet ARGUMENTS...` on all tasks. Near the wall limit SLURM sends this shell SIGUSR1:
# the job then saves its work, and goes back into the queue.
launch() {
    srun --mpi="$MPI_PLUGIN" --kill-on-bad-exit "$VENV/bin/orefleet" "$@" &
    local step=$! warned= status
    trap 'warned=yes; kill -USR1 $step' USR1
    wait $step
    status=$?
    if [ "$warned" ]; then
        wait $step && return
        scontrol requeue "$SLURM_JOB_ID"
    fi
    return $status
}
