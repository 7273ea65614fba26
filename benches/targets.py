#!/usr/bin/env python3
"""Measures the speed targets, and rewrites the tables of docs/performance.md.

Run it on an idle machine. It exits with an error if a target is missed. The section `dolfinx`
needs Debian's python3-dolfinx and python3-gmsh; `largest` needs 16 GB of memory.
"""

import argparse
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "scripts"))
from harness import ROOT, Page, case, read, resized, run, timing

SOLVES = ("curl", "transport", "vorticity", "momentum")


def seconds(name: str, folder: Path, *settings: str, ranks: int = 1) -> float:
    """The wall time of a whole process."""
    start = time.perf_counter()
    run(name, folder, *settings, ranks=ranks, flags=["--overwrite"])
    return time.perf_counter() - start


def dolfinx(page: Page, work: Path) -> None:
    script = [
        str(ROOT / "benches/dolfinx_meevc.py"),
        str(case("benches/sim1")),
        str(work / "d.csv"),
    ]
    command = ["/usr/bin/python3", *script, "--solver", "tuned", "--steps", "100"]
    theirs = float(subprocess.check_output(command, text=True).splitlines()[-1].split()[0])
    ours = seconds("benches/sim1", work, "time.end=4") / 4
    default = seconds("lock_exchange", work)
    ratio, steps = page.judge(theirs / ours, 20, math.inf, ".0f"), 1e3 * default / theirs
    rows = [
        ["tuned DOLFINx on `sim1`, steps only", f"{theirs:.0f} ms a step", "", ""],
        ["`sim1` to t = 4, whole process", f"{ours:.2f} ms a step", f"{ratio} times faster", "20"],
        [
            "the default case to t = 12",
            f"{default:.1f} s",
            f"{page.judge(steps, 0, 250, '.0f')} DOLFINx steps",
            "250",
        ],
    ]
    page.table("dolfinx", ["one rank", "time", "against DOLFINx", "target"], rows)


def ratios(page: Page, work: Path) -> None:
    one, two = (seconds("benches/sim3", work, "time.end=2", ranks=ranks) for ranks in (1, 2))
    rows = [["`sim3` to t = 2, one rank against two", f"{one:.1f} s", f"{two:.1f} s"]]
    rows[0] += [page.judge(one / two, 1.5, math.inf, ".2f"), "at least 1.5"]

    half = "{{name='{0}', settling_velocity={0}, initial='0.25 * (1 - tanh(47.287 * x))'}}"
    pair = f"particles=[{half.format(0.02)}, {half.format(0.01)}]"
    # The two take turns, and each counts its best, since the machine's speed drifts.
    costs = [math.inf, math.inf]
    for turn in range(6):
        seconds("benches/sim1", work, "time.end=1", *([] if turn % 2 else [pair]))
        costs[turn % 2] = min(costs[turn % 2], timing(work)["step"]["ms_per_step"])
    row = ["a step of `sim1`, two classes against one", *(f"{cost:.2f} ms" for cost in costs)]
    rows.append([*row, page.judge(costs[0] / costs[1], 0, 1.35, ".2f"), "at most 1.35"])

    runs = []
    for cells in (36_040, 3_604):
        seconds("sim3", work, *resized(cells, 200)[1])
        runs.append(timing(work))
    for label, task, key, unit in (
        ("a step", "step", "ms_per_step", "ms"),
        ("peak memory", "total", "peak_mb", "MB"),
    ):
        large, small = (tasks[task][key] for tasks in runs)
        row = [
            f"{label}, ten times the cells of `sim3` against `sim3`",
            f"{large:.0f} {unit}",
            f"{small:.0f} {unit}",
        ]
        rows.append([*row, page.judge(large / small, 0, 15, ".1f"), "at most 15"])
    page.table("ratios", ["comparison", "first", "second", "ratio", "target"], rows)


def ranks(page: Page, work: Path) -> None:
    steps, rows = 30, []
    short = [f"time.end={steps * 1e-3}"]
    run("benches/sim3", work / "serial", *short, flags=["--overwrite"])
    serial = read(work / "serial")
    jobs = [
        ("benches/sim3", 2, short),
        ("benches/sim3", 64, short),
        ("sim3", 2, resized(16 * 3630, steps)[1]),
    ]
    # The bound on the growth of iterations is the scalable solver's.
    for method, growth in (("direct", math.inf), ("multigrid", 1.5)):
        first: list[float] = []
        for name, count, settings in jobs:
            flags = ["--overwrite", "--", "-log_view"]
            log = run(
                name, work / "job", *settings, f"solver.method={method}", ranks=count, flags=flags
            )
            tasks, result = timing(work / "job"), read(work / "job")
            iterations = [tasks[solve]["iterations_per_solve"] for solve in SOLVES]
            first = first or iterations
            counts = [
                page.judge(now, 0, growth * base, ".1f")
                for now, base in zip(iterations, first, strict=True)
            ]
            cells = re.findall(r"with (\d+) to (\d+) cells each", log)[0]
            messages = float(re.findall(r"MPI Msg Count: +(\S+)", log)[0]) / steps
            columns = (
                "kinetic",
                "potential",
                "viscous_loss",
                "settling_loss",
                "enstrophy",
                "front",
            )
            gap = max(abs(result[column][-1] / serial[column][-1] - 1) for column in columns)
            row = [method, count, "–".join(cells), " / ".join(counts), f"{messages:.0f}"]
            agreement = page.judge(gap, 0, 1e-6, ".0e") if settings is short else ""
            rows.append([*row, f"{tasks['total']['peak_mb_per_rank']:.0f}", agreement])
    header = [
        "method",
        "ranks",
        "cells a rank",
        "iterations",
        "messages",
        "MB a rank",
        "from one rank",
    ]
    page.table("ranks", header, rows)


def largest(page: Page, work: Path) -> None:
    cells, settings = resized(250_000, 20)
    seconds("sim3", work, *settings, ranks=2)
    tasks = timing(work)
    row = [
        f"{cells:,}",
        f"{tasks['set-up']['seconds']:.0f} s",
        f"{tasks['step']['ms_per_step'] / 1e3:.2f} s",
    ]
    page.table(
        "largest",
        ["cells", "set-up", "a step", "peak memory"],
        [[*row, f"{tasks['total']['peak_mb'] / 1e3:.1f} GB"]],
    )


def main() -> None:
    sections = {section.__name__: section for section in (dolfinx, ratios, ranks, largest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; all by default")
    chosen = parser.parse_args().sections or list(sections)
    if not set(chosen) <= set(sections):
        parser.error(f"the sections are {', '.join(sections)}")
    page = Page("performance.md")
    for name in chosen:
        with tempfile.TemporaryDirectory() as work:
            sections[name](page, Path(work))
    page.close()


if __name__ == "__main__":
    main()
