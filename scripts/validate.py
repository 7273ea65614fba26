#!/usr/bin/env python3
"""Runs the validation cases, and rewrites the tables and figures of docs/validation.md.

Finished runs in the work folder are kept, so the script can be stopped and started again. It exits
with an error if a result is outside its bounds. All sections take about five hours of one core.
"""

import argparse
import os
import shutil
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import channels
import convergence
import currents
import flumes
import numpy as np
import reliefs
from harness import (
    DATA,
    DIAGONALS,
    EXAMPLES,
    PROGRAM,
    ROOT,
    XCOMPACT3D,
    Array,
    Job,
    Page,
    gaps_to_xcompact3d,
    read,
    run,
)

LOCK_EXCHANGES = {
    "sim1": "Sim 1",
    "sim2": "Sim 2",
    "sim3": "Sim 3",
    "benches/sim1": "unstructured, 1,120 cells",
    "benches/sim3": "unstructured, 3,630 cells",
}
# Bounds on the differences from Xcompact3d, up to t = 6 and up to t = 12.
FINEST = ([0.006, 0.006, 0.003, 0.08], [0.03, 0.03, 0.006, 0.1])
BOUNDS = {
    "sim3": FINEST,
    "benches/sim3": FINEST,
}
QUICK = {
    "lock_exchange": ("the default case", Job("lock_exchange")),
    "lock_exchange_adaptive": ("`lock_exchange_adaptive`", Job("lock_exchange_adaptive")),
    "lock_exchange_subgrid": (
        "the default case with `[subgrid]`",
        Job("lock_exchange", ("subgrid={}", "time.step=inf")),
    ),
}
# The published speed, and the rows of each mesh. They grow by half until the diagonals agree.
HARTEL = {"hartel_no_slip": (0.574, [16, 24]), "hartel_free_slip": (0.675, [16])}
DIPOLE = {0.25: (1.5022, 472.6), 0.5: (1.0130, 380.6), 0.75: (0.7673, 255.2)}
DIPOLE_PEAK = (0.3711, 933.6)


def drift(values: Array) -> float:
    return float(abs(values - values[0]).max())


def invariants(page: Page, work: Path) -> None:
    run("shear_layer", work / "shear_layer", ranks=3)
    result = read(work / "shear_layer")
    sizes = [drift(result[name]) / result[name][0] for name in ("kinetic", "enstrophy")]
    sizes += [abs(result[name]).max() for name in ("total_vorticity", "divergence")]
    header = ["energy, relative", "enstrophy, relative", "total vorticity", "divergence"]
    page.table("invariants", header, [[page.judge(size, 0, 1e-9) for size in sizes]])


def budgets(page: Page, work: Path) -> None:
    rows = []
    for name in [*LOCK_EXCHANGES, *EXAMPLES]:
        result = read(work / name)
        mass = result["suspended_mass"] + result.get("bed_mass", result["deposited_mass"])
        mass = result.get("dissolved_mass_dye", mass)
        energy = abs(result["potential"][0])
        residual = abs(result["energy_residual"]).max() / energy
        row = [
            LOCK_EXCHANGES.get(name, f"`{name}`"),
            page.judge(drift(mass) / mass[0], 0, 5e-9),
            page.judge(abs(result["budget_defect"]).max() / energy, 0, 5e-8),
            page.judge(residual, 0, 1.5e-5 if "sim" in name else np.inf),
            page.judge(result["divergence"].max(), 0, 1e-9),
        ]
        rows.append(row)
    page.table("budgets", ["case", "mass", "budget defect", "energy residual", "divergence"], rows)


def lock_exchange(page: Page, work: Path) -> None:
    rows = []
    for name, label in LOCK_EXCHANGES.items():
        bounds = BOUNDS.get(name, ([np.inf] * 4,) * 2)
        early, late = (
            [page.judge(gap, 0, most, ".4f") for gap, most in zip(gaps, limits, strict=True)]
            for gaps, limits in zip(
                (gaps_to_xcompact3d(work / name, until) for until in (6, 12)), bounds, strict=True
            )
        )
        mismatch = np.median(read(work / name)["vorticity_mismatch"])
        rows.append([label, *map(" / ".join, zip(early, late, strict=True)), f"{mismatch:.3f}"])
    header = ["case", "kinetic", "potential", "suspended fraction", "front", "median mismatch"]
    page.table("xcompact3d", header, rows)

    forms = ["settling_loss", "settling_loss_parkinson", "settling_loss_espath"]
    losses = [[f"Sim {k}", *(f"{read(work / f'sim{k}')[f][-1]:.4f}" for f in forms)] for k in "123"]
    page.table("settling-forms", ["case", *(f"`{form}`" for form in forms)], losses)


def quick(page: Page, work: Path) -> None:
    rows = []
    for name, (label, _) in QUICK.items():
        early, late = (
            np.max([gaps_to_xcompact3d(work / f"{name}_{way}", until) for way in DIAGONALS], axis=0)
            for until in (6, 12)
        )
        results = [read(work / f"{name}_{way}") for way in DIAGONALS]
        defect = max(abs(result["budget_defect"]).max() for result in results)
        gaps = [(max(early[:2]), 0.008), (early[2], 0.003), (max(late[:2]), 0.06)]
        cells = [page.judge(gap, 0, most, ".4f") for gap, most in gaps]
        most = 1e-7 if name == "lock_exchange" else 2e-4
        rows.append([label, *cells, page.judge(defect, 0, most)])
    header = ["case", "energies, t ≤ 6", "suspended fraction, t ≤ 6", "energies, t ≤ 12"]
    page.table("quick", [*header, "budget defect"], rows)


def long_run(page: Page, work: Path) -> None:
    result = read(work / "lock_exchange_long")
    mass, energy = result["suspended_mass"], result["potential"][0]
    row = [
        f"{result['nose'][-1]:.2f}",
        f"{mass[-1] / mass[0]:.4f}",
        page.judge(drift(mass + result["deposited_mass"]) / mass[0], 0, 1e-10),
        page.judge(abs(result["budget_defect"]).max() / energy, 0, 5e-8),
    ]
    page.table("long", ["`nose`", "suspended fraction", "mass", "budget defect"], [row])


def hartel_job(name: str, rows: int) -> Job:
    """The same shape of cell, and the same CFL number, for any number of rows."""
    return Job(name, (f"mesh.cells=[{round(110 * rows / 16)},{rows}]", f"time.step={0.16 / rows}"))


def front_speed(folder: Path) -> float:
    result = read(folder)
    late = result["time"] >= 7
    return float(np.polyfit(result["time"][late], result["front"][late], 1)[0])


def hartel(page: Page, work: Path) -> None:
    lines = []
    for name, (published, meshes) in HARTEL.items():
        for rows in meshes:
            speeds = [front_speed(work / f"{name}_{rows}_{way}") for way in DIAGONALS]
            gaps = [100 * (speed / published - 1) for speed in speeds]
            # The coarser meshes only show the way to the one that is judged.
            bound = 1.5 if rows == meshes[-1] else np.inf
            line = [
                name.removeprefix("hartel_").replace("_", "-"),
                rows,
                published,
                " / ".join(f"{speed:.4f}" for speed in speeds),
                page.judge(max(gaps) - min(gaps), 0, bound / 10, ".2f") + "%",
                page.judge(max(gaps, key=abs), -bound, bound, "+.2f") + "%",
            ]
            lines.append(line)
    header = ["walls", "rows", "published", "left / right", "between them", "the worse difference"]
    page.table("hartel", header, lines)


def dipole(page: Page, work: Path) -> None:
    def row(label: str, theirs: float, ours: float, percent: float) -> list[object]:
        gap = page.judge(100 * (ours / theirs - 1), -percent, percent, "+.2f")
        return [label, theirs, f"{ours:.4g}", f"{gap}%"]

    header = ["quantity", "published", "turbidity", "difference"]
    result, rows = read(work / "dipole"), []
    for time, values in DIPOLE.items():
        for name, theirs in zip(("kinetic", "enstrophy"), values, strict=True):
            rows.append(
                row(f"{name}, t = {time}", theirs, np.interp(time, result["time"], result[name]), 1)
            )
    peak = int(np.argmax(result["enstrophy"] * (result["time"] > 0.25)))
    rows.append(row("first peak of enstrophy", DIPOLE_PEAK[1], result["enstrophy"][peak], 1))
    rows.append(row("its time", DIPOLE_PEAK[0], result["time"][peak], 1))
    page.table("dipole", header, rows)


def plot(work: Path, folders: list[str], kept: dict[str, str], *flags: str) -> None:
    """Draws some runs, and keeps some of the figures under new names."""
    command = [PROGRAM, "plot", *folders, "-o", "plots", "--no-animation", *flags]
    subprocess.run(command, cwd=work, check=True, stdout=subprocess.DEVNULL)
    for figure, name in kept.items():
        shutil.copy(work / "plots" / f"{figure}.png", ROOT / "docs/figures" / f"{name}.png")


def figures(_: Page, work: Path) -> None:
    names = ["concentration", "energy", "energy_residual", "front", "suspended_mass"]
    labels = [f"--label={label}" for label in ("Sim 1", "Sim 2", "Sim 3", "Xcompact3d")]
    kept = {name: f"sims_{name}" for name in [*names, "sedimentation_rate"]}
    plot(work, ["sim1", "sim2", "sim3"], kept, "--time=4,12", f"--reference={XCOMPACT3D}", *labels)
    plot(work, ["dipole"], {"vorticity": "dipole"}, "--time=0.25,0.4,0.75")
    plot(work, ["tank"], {"deposit": "tank_deposit"})


def current_figures(_: Page, work: Path) -> None:
    labels = [f"--label={label}" for label in ("2D", "3D", "measured")]
    measured = f"--reference={DATA / 'palagram/141.csv'}"
    plot(work, ["flume_2d", "flume"], {"front": "flume_front"}, measured, *labels)
    plot(work, ["flume"], {"grain_size": "flume_grain_size"})
    plot(work, ["3d_left"], {"surface": "lock_exchange_3d"})
    plot(work, ["fed_flume"], {"deposit": "fed_deposit", "concentration": "fed_flume"})
    plot(work, ["plunging_river"], {"concentration": "plunging_river"})


def relief_figures(_: Page, work: Path) -> None:
    plot(work, ["mound"], {"surface": "mound"}, "--time=7.5")
    kept = {"surface": "leveed_channel", "plan_deposit": "leveed_deposit"}
    plot(work, ["leveed_channel"], kept, "--time=1800")


def with_diagonals(name: str, job: Job) -> dict[str, Job]:
    return {
        f"{name}_{way}": Job(job.name, (*job.settings, f"mesh.diagonals={way}"))
        for way in DIAGONALS
    }


HARTEL_JOBS = {
    key: job
    for name, (_, meshes) in HARTEL.items()
    for rows in meshes
    for key, job in with_diagonals(f"{name}_{rows}", hartel_job(name, rows)).items()
}
# The longest runs go first.
JOBS = {
    "lock_exchange_long": Job("lock_exchange_long"),
    **channels.JOBS,
    **reliefs.JOBS,
    **flumes.JOBS,
    **currents.JOBS,
    **{name: Job(name) for name in [*LOCK_EXCHANGES, "dipole", *EXAMPLES]},
    **HARTEL_JOBS,
    **{key: job for name in QUICK for key, job in with_diagonals(name, QUICK[name][1]).items()},
}
# Each section, and the jobs that it reads.
SECTIONS: dict[Callable[[Page, Path], None], list[str]] = {
    budgets: [*LOCK_EXCHANGES, *EXAMPLES],
    lock_exchange: [*LOCK_EXCHANGES],
    quick: [f"{name}_{way}" for name in QUICK for way in DIAGONALS],
    long_run: ["lock_exchange_long"],
    hartel: [*HARTEL_JOBS],
    dipole: ["dipole"],
    **currents.SECTIONS,
    **flumes.SECTIONS,
    **channels.SECTIONS,
    **reliefs.SECTIONS,
    convergence.orders: [],
    convergence.settling: [],
    convergence.residual: [],
    invariants: [],
    figures: ["sim1", "sim2", "sim3", "dipole", "tank"],
    current_figures: ["flume", "flume_2d", "3d_left", "fed_flume", "plunging_river"],
    relief_figures: [*reliefs.CASES],
}


def main() -> None:
    named = {section.__name__: section for section in SECTIONS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(named)}; all by default")
    parser.add_argument("--work", type=Path, default=ROOT / "target/validation")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs side by side")
    arguments = parser.parse_args()
    if not set(arguments.sections) <= set(named):
        parser.error(f"the sections are {', '.join(named)}")
    chosen = [named[name] for name in arguments.sections or named]
    work, page = arguments.work.resolve(), Page("validation.md")

    names = [name for name in JOBS if any(name in SECTIONS[section] for section in chosen)]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(lambda name: run(JOBS[name].name, work / name, *JOBS[name].settings), names))
    for section in chosen:
        section(page, work)
    page.close()


if __name__ == "__main__":
    main()
