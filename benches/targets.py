#!/usr/bin/env python3
"""Measures the speed targets, and rewrites the tables of docs/performance.md.

Run it on an idle machine. It exits with an error if a target is missed. The section `dolfinx`
needs Debian's python3-dolfinx and python3-gmsh; `largest`, `largest_3d` and `projection` need
16 GB of memory. `uncached` compares with the binary of the last release, which `RELEASED` names.
"""

import argparse
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "scripts"))
from harness import DIAGONALS, ROOT, Job, Page, case, read, resized, run, spanned, timing
from projection import projection

SOLVES = ("curl", "transport", "vorticity", "momentum")
TURNS = 3


def seconds(name: str, folder: Path, *settings: str, ranks: int = 1) -> float:
    """The wall time of a whole process."""
    start = time.perf_counter()
    run(name, folder, *settings, ranks=ranks, flags=["--overwrite"])
    return time.perf_counter() - start


def step_costs(name: str, work: Path, variants: Sequence[Sequence[str]], turns: int) -> list[float]:
    """The milliseconds of a step with each list of overrides. They take turns; the best counts."""
    costs = [math.inf] * len(variants)
    for index, settings in [*enumerate(variants)] * turns:
        seconds(name, work, *settings)
        costs[index] = min(costs[index], timing(work)["step"]["ms_per_step"])
    return costs


def dolfinx(page: Page, work: Path) -> None:
    script = [
        str(ROOT / "benches/dolfinx_meevc.py"),
        str(case("benches/sim1")),
        str(work / "d.csv"),
    ]
    command = ["/usr/bin/python3", *script, "--solver", "tuned", "--steps", "100"]
    theirs = float(subprocess.check_output(command, text=True).splitlines()[-1].split()[0])
    ours = seconds("benches/sim1", work, "time.end=4") / 4
    ratio = page.judge(theirs / ours, 20, math.inf, ".0f")
    rows = [
        ["tuned DOLFINx on `sim1`, steps only", f"{theirs:.0f} ms a step", "", ""],
        ["`sim1` to t = 4, whole process", f"{ours:.2f} ms a step", f"{ratio} times faster", "20"],
    ]
    for name, most in (
        ("lock_exchange", 110),
        ("lock_exchange_adaptive", 40),
        ("lock_exchange_3d", 120),
    ):
        whole = max(
            min(seconds(name, work, f"mesh.diagonals={side}") for _ in range(TURNS))
            for side in DIAGONALS
        )
        steps = page.judge(1e3 * whole / theirs, 0, most, ".0f")
        rows.append(
            [f"`{name}`, whole process", f"{whole:.1f} s", f"{steps} DOLFINx steps", str(most)]
        )
    page.table("dolfinx", ["one rank", "time", "against DOLFINx", "target"], rows)


def uncached(page: Page, work: Path) -> None:
    if "RELEASED" not in os.environ:
        raise SystemExit("set RELEASED to the binary of the last release")
    name = "benches/uncached"
    start = time.perf_counter()
    command = [os.environ["RELEASED"], str(case(name)), "-o", str(work), "--overwrite"]
    log = subprocess.check_output(command, text=True)
    theirs, before = time.perf_counter() - start, timing(work)
    ours, now = seconds(name, work), timing(work)
    unknowns = int(re.findall(r"so (\d+) CG unknowns", log)[0])
    old, new = (1e3 * tasks["total"]["peak_mb"] / unknowns for tasks in (before, now))
    steps = [tasks["step"]["seconds"] + tasks["start"]["seconds"] for tasks in (before, now)]
    ratio, faster = page.judge(theirs / ours, 2.5, math.inf, ".2f"), steps[0] / steps[1]
    rows = [
        ["whole process", f"{theirs:.0f} s", f"{ours:.0f} s, {ratio} times faster", "2.5 times"],
        [
            "its steps alone",
            f"{steps[0]:.0f} s",
            f"{steps[1]:.0f} s, {faster:.2f} times faster",
            "",
        ],
        ["kB for a CG unknown", f"{old:.2f}", page.judge(new, 0, 1, ".2f"), "at most 1"],
    ]
    page.table("uncached", ["one rank", "last release", "now", "target"], rows)


def two_ranks(page: Page, work: Path, job: Job, end: int, least: float) -> list[str]:
    """The row that compares one rank with two, by whole processes."""
    settings = (*job.settings, f"time.end={end}")
    # The two take turns, and each counts its best, since the machine's speed drifts.
    times = [seconds(job.name, work, *settings, ranks=ranks) for ranks in (1, 2) * TURNS]
    one, two = min(times[::2]), min(times[1::2])
    label = f"`{case(job.name).stem}` to t = {end}, one rank against two"
    ratio = page.judge(one / two, least, math.inf, ".2f")
    return [label, f"{one:.1f} s", f"{two:.1f} s", ratio, f"at least {least}"]


def runge_kutta(page: Page, work: Path) -> None:
    adaptive = Job("benches/sim3", ("stepping.adaptive=true", "time.step=inf"))
    rows = [
        two_ranks(page, work, adaptive, 5, 1.6),
        two_ranks(page, work, Job("lock_exchange_3d"), 3, 1.7),
    ]
    runs = []
    for planes in (64, 16):
        seconds("lock_exchange_3d", work, *spanned(planes), "time={step=0.002, end=0.02}")
        runs.append(timing(work))
    rows += growth(page, runs, "64 planes against 16", 5)
    page.table("runge-kutta", ["comparison", "first", "second", "ratio", "target"], rows)


def wall_law(page: Page, work: Path) -> None:
    slippery = ("boundary.bottom={velocity='free-slip', particles='deposit'}",)
    undriven = (
        "boundary.bottom.velocity=free-slip",
        "fluid={grashof=1e10, initial_velocity=[1,0]}",
    )
    rows = []
    for name, label, step, without in (
        ("open_channel", ", against one that is still driven", 0.005, undriven[:1]),
        ("open_channel", "", 0.005, undriven),
        ("field_slope", "", 0.1, slippery),
    ):
        bare = ("stepping.adaptive=false", "erosion=false", "output.average_from=false")
        time = f"time={{step={step}, end={100 * step}}}"
        # Many short turns, as the gap is smaller than the machine's drift.
        costs = step_costs(name, work, [(*bare, time), (*bare, time, *without)], 5 * TURNS)
        ratio = page.judge(costs[0] / costs[1], 0, 1.15, ".2f")
        rows.append(
            [f"`{name}`{label}", *(f"{cost:.1f} ms" for cost in costs), ratio, "at most 1.15"]
        )
    page.table("wall-law", ["a step of", "with the law", "without", "ratio", "target"], rows)


def relief(page: Page, work: Path) -> None:
    rows = []
    for name, tolerance, end, heights in (
        ("lock_exchange_3d", "1e-5", 2.5, (0.1, 0.5, 1)),
        ("mound", "1e-5", 2.5, (0.5,)),
        ("lock_exchange_3d", "1e-10", 0.5, (0.1, 0.5)),
    ):
        shared = ("span.width=3", f"solver.tolerance={tolerance}", f"time.end={end}")
        shape = "exp(-2.66 * ((x - 1)^2 + (z - 1.5)^2))"
        variants = [(*shared, f"mesh.bed={height} * {shape}") for height in (0, *heights)]
        level, *costs = step_costs(name, work, variants, 2)
        for height, settings, cost in zip(heights, variants[1:], costs, strict=True):
            log = run(name, work, *settings, "time.end=0", flags=["--overwrite"])
            slope, expected = re.findall(r"(?:slope is|costs about) (\S+)", log)
            ratio = page.judge(cost / level, 0, 3 if height <= 0.5 else math.inf, ".2f")
            times = [f"{level:.0f} ms", f"{cost:.0f} ms"]
            rows.append([f"`{name}`", tolerance, height, slope, *times, ratio, expected])
    header = ["mesh and flow", "tolerance", "height", "slope", "level", "mound", "ratio", "`check`"]
    page.table("relief", header, rows)


def growth(
    page: Page, runs: list[dict[str, dict[str, float]]], what: str, most: float
) -> list[list[str]]:
    """The rows that compare the step and the memory of a large run with those of a small one."""
    rows = []
    for label, task, key, unit in (
        ("a step", "step", "ms_per_step", "ms"),
        ("peak memory", "total", "peak_mb", "MB"),
    ):
        large, small = (tasks[task][key] for tasks in runs)
        row = [f"{label}, {what}", f"{large:.0f} {unit}", f"{small:.0f} {unit}"]
        rows.append([*row, page.judge(large / small, 0, most, ".1f"), f"at most {most}"])
    return rows


def shares(page: Page, work: Path) -> None:
    parts = {
        "products": "Products: rotation, transport and the subgrid model",
        "momentum": "Projection",
        "curl": "Curl",
        "transport": "The mass matrix of φ",
    }
    names = ("lock_exchange_adaptive", "lock_exchange_3d")
    columns: list[list[str]] = [[*parts.values(), "Set-up, output and the rest"]]
    for name in names:
        seconds(name, work)
        tasks = timing(work)
        each = [tasks[part]["seconds"] / tasks["total"]["seconds"] for part in parts]
        columns.append([f"{share:.0%}" for share in (*each, 1 - sum(each))])
    page.table("shares", ["work", *(f"`{name}`" for name in names)], zip(*columns, strict=True))


def ranks_3d(page: Page, work: Path) -> None:
    results = []
    for count in (1, 64):
        settings = ("time.end=0.2", "solver.tolerance=1e-10")
        seconds("lock_exchange_3d", work / str(count), *settings, ranks=count)
        results.append(read(work / str(count)))
    columns = ("kinetic", "kinetic_3d", "potential", "subgrid_loss", "enstrophy", "front")
    gap = max(abs(results[1][name][-1] / results[0][name][-1] - 1) for name in columns)
    row = ["`lock_exchange_3d` to t = 0.2", 64, page.judge(gap, 0, 1e-6, ".0e")]
    page.table("ranks-3d", ["case", "ranks", "from one rank"], [row])


def largest_3d(page: Page, work: Path) -> None:
    planes = 96
    settings = ["mesh.cells=[232,28]", *spanned(planes), "time={step=0.001, end=0.003}"]
    log = run("lock_exchange_3d_large", work, *settings, ranks=2, flags=["--overwrite"])
    tasks, unknowns = timing(work), int(re.findall(r"so (\d+) CG unknowns", log)[0])
    estimate, peak = float(re.findall(r"about (\d+) MB over", log)[0]), tasks["total"]["peak_mb"]
    row = [
        f"{unknowns:,}",
        f"{peak / 1e3:.1f} GB",
        page.judge(estimate / peak, 0.7, 1.3, ".2f"),
    ]
    header = ["CG unknowns", "peak memory", "`check`'s estimate over that"]
    page.table("largest-3d", header, [row])


def ratios(page: Page, work: Path) -> None:
    rows = [two_ranks(page, work, Job("benches/sim3"), 2, 1.5)]

    half = "{{name='{0}', settling_velocity={0}, initial='0.25 * (1 - tanh(47.287 * x))'}}"
    pair = f"particles=[{half.format(0.02)}, {half.format(0.01)}]"
    costs = step_costs("benches/sim1", work, [("time.end=1", pair), ("time.end=1",)], TURNS)
    row = ["a step of `sim1`, two classes against one", *(f"{cost:.2f} ms" for cost in costs)]
    rows.append([*row, page.judge(costs[0] / costs[1], 0, 1.35, ".2f"), "at most 1.35"])

    row = ["a step of `sim3` on two ranks, `multigrid` against `direct`"]
    for index, method in enumerate(("multigrid", "direct")):
        seconds("benches/sim3", work, "time.end=0.5", f"solver.method={method}", ranks=2)
        costs[index] = timing(work)["step"]["ms_per_step"]
    rows.append([*row, *(f"{cost:.1f} ms" for cost in costs), f"{costs[0] / costs[1]:.1f}", ""])

    runs = []
    for cells in (36_040, 3_604):
        seconds("sim3", work, *resized(cells, 200)[1])
        runs.append(timing(work))
    rows += growth(page, runs, "ten times the cells of `sim3` against `sim3`", 15)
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
    for method, most in (("direct", math.inf), ("multigrid", 1.5)):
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
                page.judge(now, 0, most * base, ".1f")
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


def kernels(page: Page, _work: Path) -> None:
    command = ["cargo", "bench", "--locked", "--bench", "kernels"]
    tables = re.findall(r"(?m)(?:^\|.*\n)+", subprocess.check_output(command, cwd=ROOT, text=True))
    for name, table in zip(("kernels", "stage"), tables, strict=True):
        header, _, *rows = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        page.table(name, header, rows)


def main() -> None:
    every = (
        dolfinx,
        uncached,
        ratios,
        runge_kutta,
        wall_law,
        relief,
        ranks,
        ranks_3d,
        largest,
        largest_3d,
        projection,
        kernels,
        shares,
    )
    sections = {section.__name__: section for section in every}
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
