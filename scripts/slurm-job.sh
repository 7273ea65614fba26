#!/usr/bin/env bash
# A Slurm job that checkpoints before its time limit and requeues itself until the run is done.
#
#     sbatch --ntasks 64 --time 04:00:00 scripts/slurm-job.sh case.toml -o results
#
# Arguments go to turbidity. From the environment:
#   TURBIDITY  the program                                   (default: turbidity)
#   LAUNCHER   the MPI launcher, such as "srun --mpi=pmix"   (default: mpirun)
#   MARGIN     seconds to leave before the time limit        (default: 120)
#SBATCH --job-name=turbidity
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

read -r -a launcher <<<"${LAUNCHER:-mpirun}"
limit=()
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs "$SLURM_JOB_ID" --format %e)
if [[ $end =~ ^[0-9]+$ ]]; then
    left=$((end - $(date +%s)))
    # A short job keeps at least half of its time for work.
    margin=$((${MARGIN:-120} < left / 2 ? ${MARGIN:-120} : left / 2))
    left=$((left - margin))
    limit=(--wall-time "$(printf '%d:%02d:%02d' $((left / 3600)) $((left / 60 % 60)) $((left % 60)))")
fi

"${launcher[@]}" "${TURBIDITY:-turbidity}" --resume "${limit[@]}" "$@"
status=$?
if [ $status -eq 75 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
