#!/usr/bin/env bash
#SBATCH --job-name=cutloop-sweep
#SBATCH --cpus-per-task=1
#
# One shard of a sweep for each task of a job array:
#
#   sbatch --array=1-8 scripts/sweep.sbatch sweep.toml results
#   cutloop report results
#
# The results folder must be on a disk that all nodes share. Set CUTLOOP if the binary is not on the PATH.
set -euo pipefail

usage="usage: sbatch --array=1-N sweep.sbatch CONFIG OUT"
config=${1:?$usage}
out=${2:?$usage}
task=${SLURM_ARRAY_TASK_ID:?$usage}
if ((SLURM_ARRAY_TASK_MIN != 1 || SLURM_ARRAY_TASK_MAX != SLURM_ARRAY_TASK_COUNT)); then
    echo "$usage" >&2
    exit 2
fi

exec "${CUTLOOP:-cutloop}" sweep "$config" --out "$out" \
    --shard "$task/$SLURM_ARRAY_TASK_COUNT" --threads "${SLURM_CPUS_PER_TASK:-1}"
