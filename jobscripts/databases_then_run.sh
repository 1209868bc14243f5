#!/bin/bash
# Submits the databases, and a run that waits for them: jobscripts/databases_then_run.sh [CONFIG.toml] --catalogue FILE
set -euo pipefail
export DATABASES=${DATABASES:-databases.h5}

first=$(sbatch --parsable jobscripts/databases.sbatch "$@")
sbatch --dependency="afterok:${first%;*}" --kill-on-invalid-dep=yes jobscripts/run.sbatch "$@" --databases "$DATABASES"
