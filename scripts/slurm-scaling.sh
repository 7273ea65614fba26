#!/usr/bin/env bash
# A strong and a weak scaling sweep, over the powers of two up to the job's number of tasks.
#
#     sbatch --ntasks 64 --exclusive --time 01:00:00 scripts/slurm-scaling.sh --cells 250000
#
# Submit it from the checkout. Arguments go to benches/scaling.py; TURBIDITY and LAUNCHER are as
# in slurm-job.sh, and PYTHON is an interpreter that has matplotlib (default: python3).
#SBATCH --job-name=turbidity-scaling
set -euo pipefail

ranks=()
for ((count = 1; count <= SLURM_NTASKS; count *= 2)); do
    ranks+=("$count")
done
exec "${PYTHON:-python3}" "$SLURM_SUBMIT_DIR/benches/scaling.py" --ranks "${ranks[@]}" "$@"
