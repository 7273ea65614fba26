"""The law of the wall, for `validate.py`: open channels, their sand, and a current in the field."""

import math
import subprocess
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
from harness import PROGRAM, Array, Job, Page, Table, read

KARMAN = 0.41
MESHES = {"coarse": (), "fine": ("mesh.cells=[12,6]", "span.planes=24")}
HEADERS = ["8 × 4 cells, 16 planes", "12 × 6 cells, 24 planes"]
# U h/ν and U/u_* of the simulations of del Álamo and Jiménez's group, and of Lee and Moser.
SMOOTH = {950: (18518, 19.83), 5200: (125000, 24.10)}
# Depths in units of k_s. At this U h/ν both are fully rough.
ROUGH, ROUGH_REYNOLDS = (300, 10000), 1e8
# The settling velocities of `open_channel`, and its reference height.
SETTLING, REFERENCE = {"fine": 0.0085, "coarse": 0.0187}, 0.05
# Lyn (1988), as digitised for sedExnerFoam: the depth, U, u_*, u_s and d, then the volume fractions
# at these shares of the depth, interpolated in their logarithms.
LYN = {
    "1565": (0.0645, 0.649, 0.0358, 0.016, 150e-6, (1.8e-3, 5.7e-4, 1.0e-4)),
    "1965": (0.0651, 0.671, 0.0375, 0.023, 190e-6, (9.1e-4, 2.3e-4, 3.0e-5)),
}
LYN_HEIGHTS = (0.1, 0.2, 0.5)
HALVED, STEEP = "mesh.cells=[180,16]", ("fluid.gravity=[0.1,-1]", "time.end=800")
FIELD = {
    "field_slope": ("`field_slope`, on 2%", ()),
    "field_slope_fine": ("Its cells halved", (HALVED,)),
    "field_gentle": ("On 0.2%", ("fluid.gravity=[0.002,-1]",)),
    "field_steep": ("On 10%", STEEP),
    "field_steep_fine": ("Its cells halved", (*STEEP, HALVED)),
}


def lyn_job(name: str) -> Job:
    """A run over its own sand, from clear water. The bed's k_s is Engelund's 2.5 d."""
    depth, speed, _, settling, size, _ = LYN[name]
    bed = f"velocity='wall-law', roughness={2.5 * size}, particles='deposit'"
    sand = f"diameter={size}, settling_velocity={settling}, volume_fraction=1e-3"
    start = f"['{1.14 * speed} * (y / {depth})^(1 / 7)', 0]"
    settings = (
        "units={system='SI'}",
        f"mesh.x=[0, {4 * depth}]",
        f"mesh.y=[0, {depth}]",
        f"span.width={2 * depth}",
        f"stirring={{speed={0.1 * speed}, length={0.8 * depth}}}",
        f"fluid={{viscosity=1e-6, mean_velocity={speed}, initial_velocity={start}}}",
        f"particles=[{{name='sand', {sand}, initial=0, initial_bed=100}}]",
        "erosion={}",
        f"boundary.bottom={{{bed}}}",
        "time.end=20",
        "output={average_from=10, diagnostics_every=0.2, fields_every=inf, checkpoint_every=5}",
    )
    return Job("open_channel", settings)


# The drag settles much sooner than the sand.
CLEAR = ("particles=[]", "time.end=160", "output.average_from=60")
CHANNELS = {
    "5200": (),
    "950": (*CLEAR, f"fluid.grashof={SMOOTH[950][0] ** 2}"),
    **{
        f"rough_{depth}": (
            *CLEAR,
            f"fluid.grashof={ROUGH_REYNOLDS**2}",
            f"boundary.bottom.roughness={1 / depth}",
        )
        for depth in ROUGH
    },
}
JOBS = {
    **{
        f"channel_{name}_{mesh}": Job("open_channel", (*MESHES[mesh], *settings))
        for mesh in reversed(MESHES)
        for name, settings in CHANNELS.items()
    },
    **{name: Job("field_slope", settings) for name, (_, settings) in FIELD.items()},
    **{f"lyn_{name}": lyn_job(name) for name in LYN},
}


def exported(folder: Path, *names: str) -> Table:
    """Some variables of a run's export."""
    command = [PROGRAM, "export", str(folder), "--overwrite", "--fields=pressure"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with h5py.File(folder / "export.nc") as file:
        return {name: file[name][:] for name in names}


def friction_velocity(folder: Path) -> float:
    """u_* from the mean force that holds the flow, which the bed's stress must balance."""
    result = read(folder)
    with h5py.File(folder / "averages.h5") as file:
        late = result["time"] >= file.attrs["from"]
    with h5py.File(folder / "mesh.h5") as mesh:
        depth = np.ptp(mesh["points"][:, 1])
    return math.sqrt(depth * result["driving_force"][late].mean())


def drag(page: Page, work: Path) -> None:
    expected = {
        **{str(size): (f"Smooth, Re_τ = {size:,}", SMOOTH[size][1], 5) for size in SMOOTH},
        **{
            f"rough_{depth}": (f"{depth:,} k_s deep", (math.log(30 * depth) - 1) / KARMAN, 7)
            for depth in ROUGH
        },
    }
    rows = []
    for name, (label, theirs, bound) in expected.items():
        row = [label, f"{theirs:.1f}"]
        for mesh in MESHES:
            ours = 1 / friction_velocity(work / f"channel_{name}_{mesh}")
            gap = page.judge(100 * (ours / theirs - 1), -bound, bound, "+.1f")
            row.append(f"{ours:.1f} ({gap}%)")
        rows.append(row)
    page.table("drag", ["U/u_*", "expected", *HEADERS], rows)


def on_the_bed(folder: Path, dataset: str) -> float:
    """The mean of a running mean over the edges of a level bed."""
    with h5py.File(folder / "mesh.h5") as mesh:
        degree, layers = int(mesh.attrs["degree"]), int(mesh.attrs["planes"]) + 1
        points = (degree + 1) * (degree + 2) // 2
        is_low = mesh["points"][:, 1].reshape(-1, layers, points)[:, 0] < 1e-9
    with h5py.File(folder / "averages.h5") as file:
        values = file[dataset][:].reshape(is_low.shape)
    return float(values[is_low & (is_low.sum(1, keepdims=True) > 1)].mean())


def over_rouse(folder: Path, index: int, name: str) -> Array:
    """A class's mean over Rouse's profile, from 0.2 to 0.7 of the depth."""
    table = exported(folder, "y", f"mean_concentration_{name}")
    y, ours = table.values()
    number = SETTLING[name] / (KARMAN * friction_velocity(folder))
    theirs = ((1 - y) / y * REFERENCE / (1 - REFERENCE)) ** number
    ratios = ours / (theirs * on_the_bed(folder, f"mean_concentration_{index}"))
    return np.interp(np.linspace(0.2, 0.7, 51), y, ratios)


def rouse(page: Page, work: Path) -> None:
    rows = []
    for index, (name, number) in enumerate(zip(SETTLING, ("0.5", "1.1"), strict=True)):
        row = [number]
        for mesh in MESHES:
            ratios = over_rouse(work / f"channel_5200_{mesh}", index, name)
            ends = (page.judge(end, 1 / 1.4, 1.4, ".2f") for end in (ratios.min(), ratios.max()))
            row.append(" to ".join(ends))
        rows.append(row)
    page.table("rouse", ["Rouse number", *HEADERS], rows)


def lyn(page: Page, work: Path) -> None:
    rows = []
    for name, (depth, _, friction, _, _, measured) in LYN.items():
        folder = work / f"lyn_{name}"
        y, ours = exported(folder, "y", "mean_concentration").values()
        found = np.exp(np.interp(LYN_HEIGHTS, y / depth, np.log(ours)))
        pairs = (f"{a:.1e} / {b:.1e}" for a, b in zip(found, measured, strict=True))
        rows.append([name, f"{friction_velocity(folder):.4f} / {friction}", *pairs])
    header = ["run: ours / measured", "u_*, m/s", *(f"c at {share} h" for share in LYN_HEIGHTS)]
    page.table("lyn", header, rows)


def mean_stress(folder: Path) -> float:
    """The size of the bed's stress over all snapshots, weighted by the load above it."""
    load, stress = exported(folder, "load", "shear_stress").values()
    return float(np.average(abs(stress[1:]), weights=load[1:].clip(0)))


def field(page: Page, work: Path) -> None:
    rows, stresses = [], {name: mean_stress(work / name) for name in FIELD}
    for name, (label, _) in FIELD.items():
        result, stress = read(work / name), f"{stresses[name]:.2f}"
        if name.endswith("_fine"):
            change = 100 * (stresses[name] / stresses[name.removesuffix("_fine")] - 1)
            bound = 25 if name == "field_slope_fine" else math.inf
            stress += f" ({page.judge(change, -bound, bound, '+.0f')}%)"
        time, mass = result["time"], result["suspended_mass"]
        fronts = np.interp(time[-1] * np.array([0, 0.25, 0.75, 1]), time, result["nose"])
        speeds = np.diff(fronts)[::2] / (0.25 * time[-1])
        rows.append(
            [
                label,
                stress,
                f"{result['eroded_mass'][-1] / 1e3:.3g}",
                f"{mass[-1] / mass[0]:.2f}",
                " / ".join(f"{speed:.2f}" for speed in speeds),
            ]
        )
    header = ["run", "mean stress, Pa", "eroded, t/m", "load at the end, over the first"]
    page.table("field", [*header, "`nose` in the first / last quarter, m/s"], rows)


# Each section, and the jobs that it reads.
SECTIONS: dict[Callable[[Page, Path], None], list[str]] = {
    drag: [name for name in JOBS if name.startswith("channel")],
    rouse: [f"channel_5200_{mesh}" for mesh in MESHES],
    lyn: [f"lyn_{name}" for name in LYN],
    field: [*FIELD],
}
