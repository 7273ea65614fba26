"""scripts/slurm-job.sh, with stand-ins for Slurm's commands and the launchers."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts/slurm-job.sh"
NOW = 1_000_000
# Job 7 is alone. Job 40 is an array, and as in Slurm its ID selects every task.
SQUEUE = f"""
[ -z "$SQUEUE_PARTITION$SQUEUE_STATES" ] || exit 0
case " $* " in
    *" 7 "*) echo "${{END:-{NOW + 3720}}}" ;;
    *" 40 "*) echo {NOW + 720}; echo {NOW + 1320} ;;
    *" 40_0 "* | *" 40_1 "* | *" 41 "*) echo {NOW + 720} ;;
    *" 40_2 "*) echo {NOW + 1320} ;;
esac
"""
LAUNCHER = 'printf "%s\\n" "${0##*/}" "$@" >launched; exit "${STATUS:-0}"'
# A site with KillOnBadExit=1: the slower ranks are killed, and srun reports the signal.
SRUN = f"""
echo "$SLURM_WAIT" >wait
[ "${{STATUS:-0}}" = 0 ] || [ "${{SLURM_KILL_BAD_EXIT:-1}}" = 0 ] || STATUS=137
{LAUNCHER}
"""
COMMANDS = {
    "date": f"echo {NOW}",
    "squeue": SQUEUE,
    "scontrol": 'echo "$*" >>controlled; [ "$(wc -l <controlled)" -gt "${REFUSALS:-0}" ]',
    "sleep": "",
    "mpirun": LAUNCHER,
    "mpiexec.hydra": LAUNCHER,
    "srun": SRUN,
}


@pytest.fixture
def stand_in(tmp_path):
    def write(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    return write


@pytest.fixture
def submit(tmp_path, stand_in):
    for name, body in COMMANDS.items():
        stand_in(name, body)

    def lines(name):
        return (tmp_path / name).read_text().splitlines() if (tmp_path / name).exists() else []

    def run(*arguments, says="", **variables):
        job = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": 7, "SLURM_NTASKS": 4}
        environment = {name: str(value) for name, value in (job | variables).items() if value}
        ended = subprocess.run(
            [SCRIPT, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert says in ended.stderr if says else ended.stderr == ""
        return SimpleNamespace(
            status=ended.returncode,
            launched=lines("launched"),
            controlled=lines("controlled"),
            wait=lines("wait"),
        )

    return run


@pytest.mark.parametrize(
    ("launcher", "expected"),
    [
        (None, "mpirun -n 4"),
        ("./mpirun", "mpirun -n 4"),
        ("env A=b mpiexec.hydra", "mpiexec.hydra -n 4"),
        ("mpirun -n 2", "mpirun -n 2"),
        ("mpirun --map-by ppr:1:node", "mpirun --map-by ppr:1:node"),
        ("srun", "srun"),
        ("srun --mpi=pmix -n 2", "srun --mpi=pmix -n 2"),
    ],
)
def test_only_an_mpirun_without_options_is_given_the_number_of_ranks(submit, launcher, expected):
    job = submit("my case%a.toml", LAUNCHER=launcher)
    program = ["turbidity", "--resume", "--wall-time", "1:00:00", "my case%a.toml"]
    assert job.launched == expected.split() + program


@pytest.mark.parametrize(("by_node", "total"), [("8", "8"), ("4(x2),3,16(x10)", "171")])
def test_a_job_that_asks_for_nodes_uses_all_their_tasks(submit, by_node, total):
    job = submit("case.toml", SLURM_NTASKS=None, SLURM_TASKS_PER_NODE=by_node)
    assert job.launched[:3] == ["mpirun", "-n", total]


@pytest.mark.parametrize("launcher", ["mpirun", "srun"])
@pytest.mark.parametrize("status", [0, 1, 2, 75])
def test_only_a_run_that_stopped_early_is_requeued(submit, launcher, status):
    job = submit("case.toml", LAUNCHER=launcher, STATUS=status, SLURM_KILL_BAD_EXIT=1)
    assert job.status == status
    assert job.controlled == (["requeue 7"] if status == 75 else [])


@pytest.mark.parametrize(("given", "expected"), [(None, "60"), (5, "5")])
def test_srun_still_ends_ranks_that_outlive_another(submit, given, expected):
    assert submit("case.toml", LAUNCHER="srun", SLURM_WAIT=given).wait == [expected]


@pytest.mark.parametrize(("own_id", "task", "limit"), [(41, 1, "0:10:00"), (40, 2, "0:20:00")])
def test_a_task_of_an_array_has_its_own_limit_case_and_requeue(submit, own_id, task, limit):
    array = {"SLURM_JOB_ID": own_id, "SLURM_ARRAY_JOB_ID": 40, "SLURM_ARRAY_TASK_ID": task}
    job = submit("case %a.toml", "-o", "run_%a", STATUS=75, **array)
    assert job.launched[-5:] == ["--wall-time", limit, f"case {task}.toml", "-o", f"run_{task}"]
    assert job.controlled == [f"requeue 40_{task}"]


def test_task_zero_is_a_task_too(submit):
    job = submit("%a.toml", STATUS=75, SLURM_ARRAY_JOB_ID=40, SLURM_ARRAY_TASK_ID="0")
    assert (job.launched[-1], job.controlled) == ("0.toml", ["requeue 40_0"])


@pytest.mark.parametrize(
    ("end", "limit"), [(NOW + 60, ["--wall-time", "0:00:30"]), ("NONE", []), ("N/A", [])]
)
def test_a_short_job_keeps_half_its_time_and_an_endless_one_has_no_limit(submit, end, limit):
    assert submit("case.toml", END=end).launched[4:] == ["--resume", *limit, "case.toml"]


@pytest.mark.parametrize("variable", ["SQUEUE_PARTITION", "SQUEUE_STATES"])
def test_the_users_filters_do_not_hide_the_job(submit, variable):
    assert submit("case.toml", **{variable: "other"}).launched[5:7] == ["--wall-time", "1:00:00"]


def test_the_end_is_found_among_other_lines(submit, stand_in):
    stand_in("squeue", f"echo 'CLUSTER: a'; echo '{NOW + 1320}  '; echo '  {NOW + 720}'")
    assert submit("case.toml").launched[5:7] == ["--wall-time", "0:10:00"]


def test_a_limit_that_was_changed_counts_for_more_than_the_first(submit):
    job = submit("case.toml", SLURM_JOB_END_TIME=NOW + 720)
    assert job.launched[5:7] == ["--wall-time", "1:00:00"]


UNHELPFUL = [
    ("squeue", ""),
    ("squeue", "exit 1"),
    ("squeue", "echo 2026-01-01T12:00:00"),
    ("timeout", "exit 124"),
]


@pytest.mark.parametrize(("command", "body"), [*UNHELPFUL, ("squeue", "echo N/A")])
def test_without_an_answer_the_environment_gives_the_end(submit, stand_in, command, body):
    stand_in(command, body)
    job = submit("case.toml", SLURM_JOB_END_TIME=NOW + 720, STATUS=75)
    assert (job.launched[5:7], job.controlled) == (["--wall-time", "0:10:00"], ["requeue 7"])


@pytest.mark.parametrize("end", [None, "0", "soon"])
@pytest.mark.parametrize(("command", "body"), UNHELPFUL)
def test_a_job_whose_end_is_unknown_runs_with_a_warning(submit, stand_in, command, body, end):
    stand_in(command, body)
    job = submit("case.toml", SLURM_JOB_END_TIME=end, says="not requeued; add --wall-time")
    assert (job.status, job.launched[4:]) == (0, ["--resume", "case.toml"])


@pytest.mark.parametrize("squeue", ["", SQUEUE])
@pytest.mark.parametrize("own", [["--wall-time", "0:05:00"], ["--wall-time=0:05:00"]])
def test_the_users_own_wall_time_is_the_only_one(submit, stand_in, squeue, own):
    stand_in("squeue", squeue)
    assert submit("case.toml", *own).launched[4:] == ["--resume", "case.toml", *own]


def test_a_job_that_is_past_its_end_stops_at_once(submit):
    assert submit("case.toml", END=NOW - 100).launched[5:7] == ["--wall-time", "0:00:00"]


def test_a_margin_is_in_seconds(submit):
    job = submit("case.toml", MARGIN="5m", says="MARGIN is '5m'")
    assert (job.status, job.launched) == (2, [])
    assert submit("case.toml", MARGIN=720).launched[5:7] == ["--wall-time", "0:50:00"]


@pytest.mark.parametrize(("refusals", "says"), [(2, ""), (3, "could not be requeued")])
def test_a_requeue_that_is_refused_is_tried_again_and_then_reported(submit, refusals, says):
    job = submit("case.toml", STATUS=75, REFUSALS=refusals, says=says)
    assert (job.status, job.controlled) == (75, ["requeue 7"] * 3)
