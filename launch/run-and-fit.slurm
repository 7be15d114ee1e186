#!/bin/bash
# A run, and then its fit, under Slurm. It is requeued at its time limit until it is done.
#
#     sbatch -n 16 -t 1:00:00 run-and-fit.slurm SCENARIO OBS.nc [more options of gpssim run]
#
# Activate gpssim's environment first. With Open MPI, also export SLURM_MPI_TYPE=pmix.
#SBATCH --job-name=gpssim
#SBATCH --ntasks=8
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
input=${1:?give SCENARIO OBS.nc}
output=${2:?give SCENARIO OBS.nc}
shift 2

srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit=1 gpssim run "$input" -o "$output" --resume --solve-on workers "$@"
status=$?

fit=${output%.nc}-fit.nc
if [ "$status" -eq 0 ] && [ ! "$fit" -nt "$output" ]; then
    srun --ntasks=1 --nodes=1 --mpi=none orbit fit "$output" -o "$fit" # as a step, so that the warning signal ends it
    status=$?
fi

# 75 is a clean stop, and 138 the warning signal where nothing catches it. A fit then starts again.
if [ "$status" -eq 75 ] || [ "$status" -eq 138 ]; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
