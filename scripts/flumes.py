"""Flows between side walls, for `validate.py`: nine real flumes, their sand, and the cube."""

import csv
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from currents import probes
from harness import DATA, Array, Job, Page, read

FRONTS = DATA / "palagram"
with (FRONTS / "runs.csv").open(encoding="utf-8") as file:
    RUNS = {row["id"]: row for row in csv.DictReader(file)}

# One rule for all runs: the rows, the width of a column in depths, the planes, and the speed of the
# stirring in units of u_b.
ROWS, COLUMN, PLANES, STIRRING = 6, 0.2, 16, 0.3
# Each change to that rule, and the runs that it is tried on.
CHANGES = {
    "periodic": "A periodic span in place of the walls",
    "still": "`span.perturbation = 0.01` in place of the stirring",
    "uniform": "One size in place of the spread",
    "parallel": "A lid along the slope, in place of the level surface",
    "finer": "8 rows in place of 6, and columns to match",
    "seed": "Another seed",
}
TRIED = ("129", "141")


def measured(name: str) -> tuple[Array, Array]:
    """The times and the fronts of a run, until the front is 0.7 depths from the end wall."""
    run, table = RUNS[name], read(FRONTS / f"{name}.csv")
    end = float(run["tank_length_m"]) - float(run["lock_length_m"])
    is_clear = np.maximum.accumulate(table["nose"]) <= end - 0.7 * float(run["lock_height_m"])
    return table["time"][is_clear], table["nose"][is_clear]


def has_sloping_bed(name: str, change: str) -> bool:
    """Whether its mesh follows the slope. Otherwise gravity is tilted."""
    return (
        RUNS[name]["setup"] == "1" and float(RUNS[name]["slope_deg"]) > 0 and change != "parallel"
    )


def job(name: str, change: str = "") -> Job:
    """A run as overrides of `flume`, which is run 141."""
    run = RUNS[name]
    length, width, lock, depth, slope, ambient = (
        float(run[key])
        for key in (
            "tank_length_m",
            "width_m",
            "lock_length_m",
            "lock_height_m",
            "slope_deg",
            "rho_ambient",
        )
    )
    behind = f"initial='0.5 * (1 - tanh(x / {0.02 * depth:.4g}))'"
    if run["d_m"]:
        excess = float(run["phi"]) * (float(run["rho_p"]) - ambient)
        keys = f"diameter={run['d_m']}, density={run['rho_p']}, volume_fraction={run['phi']}"
        speed = run["ws_authors_m_s"]
        keys += f", settling_velocity={speed}" if speed else ", settling_law='ferguson-church'"
        if run["d_std_m"] and change != "uniform":
            keys += f", sorting={float(run['d_std_m']) / float(run['d_m']) / math.log(2):.2f}"
        load = [f"particles=[{{name='sand', {keys}, {behind}}}]"]
    else:
        excess = float(run["rho_lock_fluid"]) - ambient
        load = ["particles=[]", f"dissolved=[{{name='salt', density_excess={excess}, {behind}}}]"]
    stirring = STIRRING * math.sqrt(9.81 * excess / ambient * depth / 2)
    rows = 8 if change == "finer" else ROWS
    tilt = math.radians(slope)
    if has_sloping_bed(name, change):
        # A free surface is level, so the water deepens down the slope.
        behind_gate, ahead = (part * math.cos(tilt) for part in (-lock, length - lock))
        tank = [
            f"mesh.x=[{behind_gate}, {ahead}]",
            f"mesh.bed={-math.tan(tilt)} * x",
            f"units.length={depth / 2}",
            f"stirring.length={depth / 3}",
        ]
    else:
        tank = [
            f"mesh.x=[{-lock}, {length - lock}]",
            f"fluid.gravity=[{math.sin(tilt)}, {-math.cos(tilt)}]",
        ]
    settings = [
        *tank,
        f"mesh.y=[0, {depth}]",
        f"mesh.cells=[{round(length / (COLUMN * depth) * rows / ROWS)}, {rows}]",
        f"mesh.grading=['1', '1 + {1.6 / depth:.4g} * y']",
        f"span={{width={width}, planes={PLANES}, sides='no-slip'}}",
        f"stirring.speed='{stirring:.3g} * step(-x)'",
        f"fluid.density={ambient}",
        *load,
        # The second set-up has a lid.
        f"boundary.top.velocity={'free-slip' if run['setup'] == '1' else 'no-slip'}",
        f"time.end={math.ceil(4 * measured(name)[0][-1]) / 4}",
        f"output={{diagnostics_every={2.5 * depth:.1f}, fields_every=inf, checkpoint_every=inf}}",
    ]
    changes = {
        "periodic": ["span.sides=periodic"],
        "still": ["stirring=false", "span.perturbation=0.01"],
        "seed": ["stirring.seed=2"],
    }
    return Job("flume", (*settings, *changes.get(change, [])))


def applies(name: str, change: str) -> bool:
    needs = {"uniform": bool(RUNS[name]["d_std_m"]), "parallel": has_sloping_bed(name, "")}
    return needs.get(change, True)


JOBS = {
    **{
        f"palagram_{name}_{change}": job(name, change)
        for change in CHANGES
        for name in TRIED
        if applies(name, change)
    },
    **{f"palagram_{name}": job(name) for name in RUNS},
    "flume": Job("flume"),
    "flume_five": Job("flume", ("particles.sand.classes=5",)),
    "flume_2d": Job("flume", ("span=false",)),
    "cube": Job("cube"),
}


def errors(work: Path, name: str, change: str = "") -> tuple[float, float]:
    """The root mean square and the mean of `nose` less the front, in % of the distance run."""
    (time, front), ours = measured(name), read(work / f"palagram_{name}_{change}".removesuffix("_"))
    tilt = math.radians(float(RUNS[name]["slope_deg"])) * has_sloping_bed(name, change)
    nose = np.interp(time, ours["time"], ours["nose"]) / math.cos(tilt)
    gaps = 100 * (nose - front) / front.max()
    return float(np.sqrt(np.mean(gaps**2))), float(gaps.mean())


def palagram(page: Page, work: Path) -> None:
    found = {name: errors(work, name) for name in RUNS}
    rows = []
    for name, run in RUNS.items():
        load = f"{100 * float(run['phi']):.1f}% {run['particle_type']}" if run["d_m"] else "brine"
        size = f"{float(run['lock_height_m']):.2f} × {float(run['width_m']):.2f}"
        error, lead = found[name]
        rows.append(
            [name, load, size, f"{float(run['slope_deg']):.0f}°", f"{error:.1f}", f"{lead:+.1f}"]
        )
    mean, lead = np.mean(list(found.values()), axis=0)
    rows.append(["Mean", "", "", "", page.judge(mean, 0, 5, ".1f"), f"{lead:+.1f}"])
    page.table(
        "palagram", ["run", "load", "depth × width, m", "slope", "error, %", "lead, %"], rows
    )

    def cell(name: str, change: str) -> str:
        if not applies(name, change):
            return ""
        return "{:.1f} ({:+.1f})".format(*errors(work, name, change))

    labels = {"": "As above", **CHANGES}
    rows = [[label, *(cell(name, change) for name in TRIED)] for change, label in labels.items()]
    page.table("palagram-parts", ["error (lead), %", *(f"run {name}" for name in TRIED)], rows)


def sand(page: Page, work: Path) -> None:
    beds = [read(work / name / "bed.csv") for name in ("flume", "flume_five")]
    three, five = (sum(bed[name] for name in bed if name.startswith("deposit_")) for bed in beds)
    gap = 100 * abs(np.asarray(five) - three).max() / np.max(three)
    places = (0.1, 0.3, 0.5, 0.7)
    rows = [
        [
            label,
            *(f"{size:.0f}" for size in 1e6 * np.interp(places, bed["x"], bed["mean_diameter"])),
            own,
        ]
        for label, bed, own in zip(
            (3, 5), beds, ("", page.judge(gap, 0, 5, ".1f") + "%"), strict=True
        )
    ]
    header = [
        "classes",
        "mean size at 0.1 m, µm",
        *(f"{x} m" for x in places[1:]),
        "largest change",
    ]
    page.table("sand", header, rows)


# Albensoeder and Kuhlmann (2005), on the middle plane: u on x = 0.5, then v on y = 0.5.
CUBE = {
    "x": {
        0.0547: -0.20623,
        0.1016: -0.27293,
        0.1719: -0.2516,
        0.2813: -0.10999,
        0.5: 0.00802,
        0.7344: 0.07334,
        0.8516: 0.12183,
        0.9531: 0.33171,
        0.9766: 0.58964,
    },
    "y": {
        0.0625: 0.21738,
        0.0938: 0.24407,
        0.1563: 0.22924,
        0.2344: 0.16987,
        0.8047: -0.15223,
        0.8594: -0.31117,
        0.9063: -0.43423,
        0.9453: -0.33511,
        0.9688: -0.18864,
    },
}


def cube(page: Page, work: Path) -> None:
    ours, rows = probes(work / "cube"), []
    last = ours["time"] == ours["time"][-1]
    for axis, along in ("xy", "yx"):
        line, table = last & (ours[axis] == 0.5), CUBE[axis]
        found = dict(zip(ours[along][line], ours[f"velocity_{axis}"][line], strict=True))
        worst = max((abs(found[at] - theirs), at) for at, theirs in table.items())[1]
        label = f"The worst of {len(table)} velocities along {axis}, at {along} = {worst}"
        difference = page.judge(found[worst] - table[worst], -0.01, 0.01, "+.4f")
        rows.append([label, table[worst], f"{found[worst]:.5f}", difference])
    page.table("cube", ["quantity", "published", "turbidity", "difference"], rows)


# Each section, and the jobs that it reads.
SECTIONS: dict[Callable[[Page, Path], None], list[str]] = {
    palagram: [name for name in JOBS if name.startswith("palagram")],
    sand: ["flume", "flume_five"],
    cube: ["cube"],
}
