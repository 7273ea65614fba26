#!/usr/bin/env python3
"""Runs the validation cases, and rewrites the tables and figures of docs/validation.md.

Finished runs in the work folder are kept, so the script can be stopped and started again. It exits
with an error if a result is outside its bounds. It takes about half an hour of one core.
"""

import argparse
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import convergence
import numpy as np
from harness import PROGRAM, ROOT, XCOMPACT3D, Array, Page, gaps_to_xcompact3d, read, run

EXAMPLES = ["two_grain_sizes", "ridge", "eroding_slope", "intrusion", "lofting", "tank"]
LOCK_EXCHANGES = {
    "sim1": "Sim 1",
    "sim2": "Sim 2",
    "sim3": "Sim 3",
    "benches/sim1": "unstructured, 1,120 cells",
    "benches/sim3": "unstructured, 3,630 cells",
    "lock_exchange": "the default case",
}
# Bounds on the differences from Xcompact3d, up to t = 6 and up to t = 12.
FINEST = ([0.006, 0.006, 0.003, 0.08], [0.03, 0.03, 0.006, 0.1])
BOUNDS = {
    "sim3": FINEST,
    "benches/sim3": FINEST,
    "lock_exchange": ([0.02, 0.02, 0.0035, 0.08],) * 2,
}
HARTEL = {"hartel_no_slip": 0.574, "hartel_free_slip": 0.675}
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


def published(page: Page, work: Path) -> None:
    def row(label: str, theirs: float, ours: float, percent: float) -> list[object]:
        gap = page.judge(100 * (ours / theirs - 1), -percent, percent, "+.2f")
        return [label, theirs, f"{ours:.4g}", f"{gap}%"]

    header, rows = ["quantity", "published", "turbidity", "difference"], []
    for name, speed in HARTEL.items():
        result = read(work / name)
        late = result["time"] >= 7
        slope = np.polyfit(result["time"][late], result["front"][late], 1)[0]
        rows.append(
            row(f"front speed, {name.removeprefix('hartel_').replace('_', '-')}", speed, slope, 1.5)
        )
    page.table("hartel", header, rows)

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


def figures(work: Path) -> None:
    def plot(folders: list[str], kept: dict[str, str], *flags: str) -> None:
        command = [PROGRAM, "plot", *folders, "-o", "plots", "--no-animation", *flags]
        subprocess.run(command, cwd=work, check=True, stdout=subprocess.DEVNULL)
        for figure, name in kept.items():
            shutil.copy(work / "plots" / f"{figure}.png", ROOT / "docs/figures" / f"{name}.png")

    (ROOT / "docs/figures").mkdir(exist_ok=True)
    names = ["concentration", "energy", "energy_residual", "front", "suspended_mass"]
    labels = [f"--label={label}" for label in ("Sim 1", "Sim 2", "Sim 3", "Xcompact3d")]
    kept = {name: f"sims_{name}" for name in [*names, "sedimentation_rate"]}
    plot(["sim1", "sim2", "sim3"], kept, "--time=4,12", f"--reference={XCOMPACT3D}", *labels)
    plot(["benches/sim3"], {"concentration": "lock_exchange"})
    plot(["dipole"], {"vorticity": "dipole"}, "--time=0.25,0.4,0.75")
    plot(["tank"], {"deposit": "tank_deposit"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=ROOT / "target/validation")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs side by side")
    arguments = parser.parse_args()
    work, page = arguments.work.resolve(), Page("validation.md")

    # The longest runs go first.
    names = [
        *sorted(LOCK_EXCHANGES, key=lambda name: "3" not in name),
        *HARTEL,
        "dipole",
        *EXAMPLES,
    ]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(lambda name: run(name, work / name), names))
    studies = (convergence.orders, convergence.settling, convergence.residual)
    for section in (budgets, lock_exchange, published, *studies, invariants):
        section(page, work)
    figures(work)
    page.close()


if __name__ == "__main__":
    main()
