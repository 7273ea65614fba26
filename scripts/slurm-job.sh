#!/usr/bin/env bash
# A Slurm job that checkpoints before its time limit and requeues itself until the run is done.
#
#     sbatch --ntasks 64 --time 04:00:00 scripts/slurm-job.sh case.toml -o results
#     sbatch --array 1-8 --ntasks 16 --time 04:00:00 scripts/slurm-job.sh case_%a.toml
#
# Arguments go to turbidity; in a job array, %a becomes the task's index. From the environment:
#   TURBIDITY  the program                                   (default: turbidity)
#   LAUNCHER   the MPI launcher, such as "srun --mpi=pmix"   (default: mpirun)
#   MARGIN     seconds to leave before the time limit        (default: 120)
#SBATCH --job-name=turbidity
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

warn() {
    echo "warning: $*" >&2
}

# Without --ntasks, Slurm gives the number of tasks only by node, in the form 4(x2),3.
count_tasks() {
    local group groups total=0
    IFS=, read -r -a groups <<<"${SLURM_TASKS_PER_NODE:-1}"
    for group in "${groups[@]}"; do
        [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]]
        total=$((total + BASH_REMATCH[1] * ${BASH_REMATCH[3]:-1}))
    done
    echo "$total"
}

# The end of the job in seconds since 1970, NONE if it has no limit, or nothing if that is unknown.
find_end() {
    local answer end
    # squeue knows of a limit that has been changed since the start. The user's SQUEUE_ variables
    # are filters, which could hide this job, and a busy controller may never answer.
    answer=$(
        unset "${!SQUEUE_@}"
        SLURM_TIME_FORMAT=%s timeout 30 squeue --noheader --jobs "$job" --format %e
    )
    end=$(grep -Exo '[0-9]+|NONE' <<<"${answer// /}" | sort -n | head -n 1)
    if [ -n "$end" ]; then
        echo "$end"
    elif [[ ${SLURM_JOB_END_TIME:-} =~ ^[1-9][0-9]*$ ]]; then
        echo "$SLURM_JOB_END_TIME"
    elif [ "$answer" = N/A ]; then
        echo NONE
    fi
}

# A busy controller may refuse at first.
requeue() {
    local pause
    for pause in 0 5 15; do
        sleep "$pause"
        scontrol requeue "$job" && return
    done
    warn "job $job could not be requeued; submit it again, and it goes on from its checkpoint"
}

margin=${MARGIN:-120}
if ! [[ $margin =~ ^(0|[1-9][0-9]*)$ ]]; then
    echo "error: MARGIN is '$margin'; give a whole number of seconds, such as 120" >&2
    exit 2
fi

job=$SLURM_JOB_ID
if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    # One task's SLURM_JOB_ID is that of the whole array.
    job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    set -- "${@//%a/$SLURM_ARRAY_TASK_ID}"
fi

read -r -a launcher <<<"${LAUNCHER:-mpirun}"
# Given no option of its own, Open MPI 5's launcher takes the program's for its own.
case ${launcher[-1]##*/} in
    mpirun* | mpiexec* | prterun) launcher+=(-n "${SLURM_NTASKS:-$(count_tasks)}") ;;
esac
# With KillOnBadExit, the first rank to exit 75 would have srun kill the others and report that
# instead. Ranks that outlive another by a minute are stuck, so srun may end those.
export SLURM_KILL_BAD_EXIT=0 SLURM_WAIT=${SLURM_WAIT:-60}

limit=()
if ! printf '%s\n' "$@" | grep -E '^--wall-time(=|$)' >/dev/null; then
    end=$(find_end)
    if [ -z "$end" ]; then
        warn "neither squeue nor SLURM_JOB_END_TIME gives the end of job $job, so at its time" \
            "limit it will be killed and not requeued; add --wall-time HH:MM:SS to the arguments"
    elif [ "$end" != NONE ]; then
        left=$((end - $(date +%s)))
        # A short job keeps at least half of its time for work.
        left=$((left - (margin < left / 2 ? margin : left / 2)))
        left=$((left > 0 ? left : 0))
        limit=(--wall-time "$(printf '%d:%02d:%02d' $((left / 3600)) $((left / 60 % 60)) $((left % 60)))")
    fi
fi

"${launcher[@]}" "${TURBIDITY:-turbidity}" --resume "${limit[@]}" "$@"
status=$?
if [ $status -eq 75 ]; then
    requeue
fi
exit $status
