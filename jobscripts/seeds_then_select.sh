#!/bin/bash
# Submits an array of seeds, and one selection from them all: jobscripts/seeds_then_select.sh --catalogue FILE
set -euo pipefail
export OUT=${OUT:-runs/$(date +%Y%m%d-%H%M%S)}
SEEDS=${SEEDS:-0-7}

array=$(sbatch --parsable --array="$SEEDS" jobscripts/seeds.sbatch "$@")
sbatch --dependency="afterok:${array%;*}" --kill-on-invalid-dep=yes jobscripts/select.sbatch "$@"
