"""The Runge-Kutta integrator's cases, for `validate.py`: the subgrid model, 3D and open sides."""

import csv
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from convergence import sample
from harness import DATA, DIAGONALS, EXAMPLES, Array, Job, Page, Table, read

ROUGH = (
    "mesh.degree=4",
    "mesh.cells=[36,9]",
    "particles.silt.schmidt=1000",
    "subgrid={}",
    "time={step=inf, end=10}",
    "solver.tolerance=1e-6",
)
OPEN = ["fed_flume", "plunging_river", "cylinder", "cavity"]
# A current that is fed along the bed of a channel, with a discharge of 0.2.
FED = (
    "mesh={x=[0,12], y=[0,1.5], cells=[48,6], grading=['1','1+y'], degree=3}",
    "fluid.grashof=4e6",
    "particles.mud.settling_velocity=0.01",
    "inflow.0.velocity=['max(0, 7.5 * y * (1 - y / 0.4))', 0]",
    "time.end=40",
    "probes=[]",
)
CUT_OFF = ("mesh.x=[0,5]", "mesh.cells=[20,6]")
FED_3D = (
    "mesh.cells=[12,4]",
    "mesh.degree=3",
    "span={width=0.1, planes=6, perturbation=0.02}",
    "time.end=40",
)

JOBS = {
    **{
        f"taylor_green_{n}": Job(
            "taylor_green_3d", (f"mesh.cells=[{n},{n}]", f"span.planes={8 * n}")
        )
        for n in (12, 10)
    },
    "taylor_green_3d": Job("taylor_green_3d"),
    **{f"3d_{way}": Job("lock_exchange_3d", (f"mesh.diagonals={way}",)) for way in DIAGONALS},
    **{name: Job(name) for name in OPEN},
    "fed_3d": Job("fed_flume", FED_3D),
    "fed_long": Job("plunging_river", FED),
    "fed_short": Job("plunging_river", FED + CUT_OFF),
    **{
        f"rough_{grashof}_{way}": Job(
            "lock_exchange", (*ROUGH, f"fluid.grashof={grashof}", f"mesh.diagonals={way}")
        )
        for grashof in ("4e8", "inf")
        for way in DIAGONALS
    },
    **{
        f"adaptive_{name}": Job(name, ("stepping.adaptive=true", "time.step=inf"))
        for name in [*EXAMPLES, "dipole", "shear_layer", "taylor_green"]
    },
}

STROUHAL = 0.3018
# Botella and Peyret (1998): u on x = 0.5, then v on y = 0.5.
CAVITY_U = {
    0.0547: -0.18129,
    0.1016: -0.30046,
    0.1719: -0.38857,
    0.2813: -0.28037,
    0.5: -0.06206,
    0.7344: 0.18867,
    0.8516: 0.33722,
    0.9531: 0.47233,
}
CAVITY_V = {
    0.0625: 0.28071,
    0.1563: 0.37692,
    0.2344: 0.32536,
    0.5: 0.02580,
    0.8047: -0.32021,
    0.9063: -0.52644,
    0.9688: -0.22792,
}


def probes(folder: Path) -> Table:
    """The columns of numbers in `probes.csv`."""
    with (folder / "probes.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    names = [name for name in rows[0] if name != "probe"]
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in names}


def gap(ours: Table, name: str, time: Array, theirs: Array) -> float:
    return float(abs(np.interp(time, ours["time"], ours[name]) - theirs).max())


def adaptive_budgets(page: Page, work: Path) -> None:
    names = {name: name.removeprefix("adaptive_") for name in JOBS if name.startswith("adaptive_")}
    names |= {
        "lock_exchange_adaptive_left": "lock_exchange_adaptive",
        "3d_left": "lock_exchange_3d",
    }
    names |= {name: name for name in ["taylor_green_3d", "flume", "field_slope", *OPEN]}
    names |= {"channel_5200_coarse": "open_channel"}
    rows = []
    for name, label in [*names.items(), ("fed_3d", "fed_flume` with a `[span]")]:
        result = read(work / name)
        mass = result["suspended_mass"] + result.get("bed_mass", result["deposited_mass"])
        size = abs(mass).max()
        energy = abs(result["kinetic"][0] + result["potential"][0])
        if "inflow_mass" in result:
            mass = mass + result["outflow_mass"] - result["inflow_mass"]
        if "inflow_mass" in result or "wall_loss" in result:
            terms = ("kinetic", "potential", "viscous_loss", "settling_loss", "boundary_gain")
            energy = max(abs(result[term]).max() for term in terms if term in result)
        rows.append(
            [
                f"`{label}`",
                int(result["step"][-1]),
                page.judge(abs(mass - mass[0]).max() / size, 0, 1e-10) if size else "",
                page.judge(abs(result["budget_defect"]).max() / energy, 0, 1e-4),
            ]
        )
    page.table("adaptive-budgets", ["case", "steps", "mass", "budget defect"], rows)


def bounded(page: Page, work: Path) -> None:
    rows = []
    for grashof in ("4e8", "inf"):
        results = [read(work / f"rough_{grashof}_{way}") for way in DIAGONALS]
        late = {
            name: np.concatenate([result[name][result["time"] >= 1] for result in results])
            for name in ("concentration_min", "concentration_max", "negative_mass")
        }
        negative = 100 * late["negative_mass"].max() / results[0]["suspended_mass"][0]
        rows.append(
            [
                grashof,
                page.judge(late["concentration_min"].min(), -0.15, 1, ".3f"),
                page.judge(late["concentration_max"].max(), 0, 1.15, ".3f"),
                page.judge(negative, 0, 0.8, ".2f") + "%",
                max(int(result["step"][-1]) for result in results),
            ]
        )
    page.table("bounded", ["Gr", "least φ", "largest φ", "negative mass", "steps"], rows)


def taylor_green_3d(page: Page, work: Path) -> None:
    theirs, rows = read(DATA / "taylor_green_3d.csv"), []
    # Errors of opposite signs partly cancel, so a finer mesh need not beat the case's own.
    for name, cells, most in (("3d", 8, 4), ("10", 10, 5), ("12", 12, 5)):
        ours = read(work / f"taylor_green_{name}")
        energy = theirs["mean_kinetic"] * math.pi**2
        percent = 100 * gap(ours, "kinetic", theirs["time"], energy) / energy[0]
        rate = -np.gradient(ours["kinetic"], ours["time"]) / math.pi**2
        peak = f"{rate.max():.4f} at t = {ours['time'][rate.argmax()]:g}"
        label = f"{cells} × {cells} cells, {8 * cells} planes"
        rows.append([label, page.judge(percent, 0, most, ".1f"), peak])
    rate = theirs["mean_dissipation"]
    rows.append(["DNS", "", f"{rate.max():.4f} at t = {theirs['time'][rate.argmax()]:g}"])
    page.table("taylor-green-3d", ["run", "largest gap in K, % of K⁰", "peak dissipation"], rows)


def lock_3d(page: Page, work: Path) -> None:
    theirs, bounds = read(DATA / "xcompact3d_3d.csv"), (0.008, 0.008, 0.004)
    columns = ("kinetic", "potential", "kinetic_3d")
    gaps = [
        [gap(read(work / f"3d_{way}"), name, theirs["time"], theirs[name]) for name in columns]
        for way in DIAGONALS
    ]
    cells = [
        [way, *(page.judge(size, 0, most, ".4f") for size, most in zip(own, bounds, strict=True))]
        for way, own in zip(DIAGONALS, gaps, strict=True)
    ]
    page.table("lock-3d", ["diagonals", *(f"`{name}`" for name in columns)], cells)


def open_sides(page: Page, work: Path) -> None:
    wake = probes(work / "cylinder")
    time, swing = (wake[name][wake["time"] >= 5] for name in ("time", "velocity_y"))
    up = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    crossings = time[up] - swing[up] * (time[up + 1] - time[up]) / (swing[up + 1] - swing[up])
    strouhal = 0.1 / np.diff(crossings).mean()
    percent = page.judge(100 * (strouhal / STROUHAL - 1), -1.5, 1.5, "+.2f")
    rows = [["Cylinder: Strouhal number", STROUHAL, f"{strouhal:.4f}", f"{percent}%"]]

    cavity = probes(work / "cavity")
    last = cavity["time"] == cavity["time"][-1]
    for axis, across, along, table in (("x", "x", "y", CAVITY_U), ("y", "y", "x", CAVITY_V)):
        line = last & (cavity[across] == 0.5)
        ours = dict(zip(cavity[along][line], cavity[f"velocity_{axis}"][line], strict=True))
        worst = max((abs(ours[at] - theirs), at) for at, theirs in table.items())[1]
        label = f"Cavity: the worst of {len(table)} velocities along {axis}, at {along} = {worst}"
        difference = page.judge(ours[worst] - table[worst], -0.01, 0.01, "+.4f")
        rows.append([label, table[worst], f"{ours[worst]:.5f}", difference])
    page.table("open-published", ["quantity", "published", "turbidity", "difference"], rows)


def upstream(folder: Path) -> list[float]:
    """The deposit and the suspended mass at the end, for x < 4, which is a line of the mesh."""
    bed = read(folder / "deposit.csv")
    near = bed["x"] <= 4 + 1e-9
    points, weights, values = sample(folder, "concentration")
    mass = (weights * values[..., 0])[points[..., 0] < 4].sum()
    return [float(np.trapezoid(bed["mud"][near], bed["x"][near])), float(mass)]


def outlets(page: Page, work: Path) -> None:
    short, long = (upstream(work / name) for name in ("fed_short", "fed_long"))
    labels, bounds = ("deposit", "suspended mass"), (1, 3)
    rows = [
        [label, f"{b:.4f}", f"{a:.4f}", page.judge(100 * (a / b - 1), -most, most, "+.2f") + "%"]
        for label, a, b, most in zip(labels, short, long, bounds, strict=True)
    ]
    page.table("cut-off", ["for x < 4, at t = 40", "to x = 12", "to x = 5", "difference"], rows)

    result, outlet = read(work / "plunging_river"), probes(work / "plunging_river")
    rows = []
    for start in (80, 160, 240):
        chosen = (result["time"] > start) & (result["time"] <= start + 80)
        means = [result[name][chosen].mean() for name in ("kinetic", "suspended_mass", "potential")]
        swing = outlet["vorticity"][chosen].std()
        rows.append([f"{start} to {start + 80}", *(f"{mean:.3f}" for mean in [*means, swing])])
    header = [
        "time",
        "`kinetic`",
        "`suspended_mass`",
        "`potential`",
        "deviation of ω at the outlet",
    ]
    page.table("plunging", header, rows)


def starting(*words: str) -> list[str]:
    return [name for name in JOBS if name.startswith(words)]


# Each section, and the jobs that it reads.
SECTIONS: dict[Callable[[Page, Path], None], list[str]] = {
    adaptive_budgets: [
        *starting("adaptive_"),
        *["lock_exchange_adaptive_left", "3d_left", "taylor_green_3d", "flume", "fed_3d"],
        *["field_slope", "channel_5200_coarse"],
        *OPEN,
    ],
    bounded: starting("rough_"),
    taylor_green_3d: starting("taylor_green_"),
    lock_3d: starting("3d_"),
    open_sides: ["cylinder", "cavity"],
    outlets: ["fed_long", "fed_short", "plunging_river"],
}
