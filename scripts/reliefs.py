"""Beds that vary along z, for `validate.py`: a turned ridge, rest, and the two built-in cases."""

import subprocess
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import pyvista
from harness import PROGRAM, Job, Page, read

PLANES = (4, 6, 8, 12, 16, 24)
CASES = {"mound": ("concentration", 1.0), "leveed_channel": ("mass_concentration", 2650.0)}


def ridge_job(axis: str, mesh: str, *more: str) -> Job:
    """A lock exchange over a ridge, with both varying along this axis."""
    bed = f"0.075 * (1 - cos(2 * pi * {axis} / 3))^2"
    lock = f"0.5 * (1 - tanh(({axis} - 1) / 0.3))"
    settings = (
        f"mesh={{{mesh}, y=[0, 1], degree=3, bed='{bed}'}}",
        "fluid={grashof=1e4}",
        f"particles=[{{name='silt', settling_velocity=0.05, initial='{lock}'}}]",
        "boundary={bottom={velocity='no-slip', particles='deposit'}}",
        "boundary.default={velocity='free-slip'}",
        "stepping={method='runge-kutta'}",
        "time={end=2}",
        "output={diagnostics_every=0.25, fields_every=inf}",
    )
    return Job("ridge", (*settings, *more))


AT_REST = (
    "mesh.bed=0.5 * exp(-6 * ((x - 3)^2 + (z - 1.5)^2))",
    "particles=[]",
    "dissolved=[{name='salt', weight=1, schmidt=inf, initial='1 - y / 2'}]",
    "stirring=false",
    "time={step=0.1, end=5}",
)
TOLERANCES = ("1e-5", "1e-10")
JOBS = {
    "leveed_channel": Job("leveed_channel"),
    "mound": Job("mound"),
    "ridge_along_x": ridge_job("x", "x=[0, 3], cells=[240, 12]"),
    **{
        f"ridge_{planes}": ridge_job(
            "z",
            "x=[0, 1], cells=[1, 12], periodic=['x']",
            f"span={{width=3, planes={planes}, sides='free-slip'}}",
        )
        for planes in PLANES
    },
    **{f"rest_{at}": Job("mound", (*AT_REST, f"solver.tolerance={at}")) for at in TOLERANCES},
}


def turned_ridge(page: Page, work: Path) -> None:
    columns = ("kinetic", "potential", "viscous_loss", "deposited_mass")
    plane, rows, before = read(work / "ridge_along_x"), [], 1.0
    for planes in PLANES:
        # Totals are per unit width, which is 3 here and 1 there.
        turned = read(work / f"ridge_{planes}")
        gaps = [abs(3 * turned[c] - plane[c]).max() / abs(plane[c]).max() for c in columns]
        rows.append([planes, *(page.judge(gap, 0, before) for gap in gaps)])
        before = max(gaps)
    page.table("turned-ridge", ["planes", *(f"`{column}`" for column in columns)], rows)


def rest(page: Page, work: Path) -> None:
    runs = [read(work / f"rest_{at}") for at in TOLERANCES]
    shares = [page.judge(run["kinetic"].max() / run["potential"][0], 0, 1e-12) for run in runs]
    page.table("rest", ["`solver.tolerance`", *TOLERANCES], [["largest K/E_p", *shares]])


def integrals(folder: Path, field: str, density: float) -> list[float]:
    """The last suspended mass by VTK, plain and weighted, and by the export; then the map's sum."""
    for name in ("export.nc", "deposit.asc"):
        command = [PROGRAM, "export", str(folder), "-o", str(folder / name), "--overwrite"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    reader = pyvista.XdmfReader(folder / "fields.xdmf")
    reader.set_active_time_value(reader.time_values[-1])
    grid = pyvista.UnstructuredGrid(reader.read())
    width = float(np.ptp(grid.points[:, 2]))
    grid.point_data["weighted"] = grid["concentration"] * grid["integral_weight"]
    sums = grid.integrate_data().point_data
    by_vtk = [density * sums[name][0] / width for name in ("concentration", "weighted")]
    with h5py.File(folder / "export.nc") as file:
        by_export = np.nansum(file[field][-1] * file["cell_area"][...], axis=(1, 2)).mean()
    lines = (folder / "deposit.asc").read_text().splitlines()
    size, cells = float(lines[4].split()[1]), np.loadtxt(lines[6:])
    return [*by_vtk, by_export, cells[cells != -9999].sum() * size**2 / width]


def relief_cases(page: Page, work: Path) -> None:
    rows = []
    for name, (field, density) in CASES.items():
        run = read(work / name)
        held = run["suspended_mass"] + run["deposited_mass"]
        mass = held + run.get("outflow_mass", 0) - run.get("inflow_mass", 0)
        # The kinetic energy and the losses, unlike the potential energy, have no datum.
        energy = max(run[column].max() for column in ("kinetic", "viscous_loss", "subgrid_loss"))
        totals = [run[f"{kind}_mass"][-1] for kind in [*["suspended"] * 3, "deposited"]]
        found = zip(integrals(work / name, field, density), totals, strict=True)
        rows.append(
            [
                f"`{name}`",
                page.judge(np.ptp(mass) / held.max(), 0, 1e-10),
                page.judge(abs(run["budget_defect"]).max() / energy, 0, 1e-4),
                *(page.judge(abs(value / total - 1), 0, 1e-3) for value, total in found),
            ]
        )
    sums = ["VTK, plain", "VTK, with `integral_weight`", "the export", "the deposit map"]
    header = ["case", "mass", "budget", *sums]
    page.table("relief-cases", header, rows)


SECTIONS: dict[Callable[[Page, Path], None], list[str]] = {
    turned_ridge: [name for name in JOBS if name.startswith("ridge")],
    rest: [name for name in JOBS if name.startswith("rest")],
    relief_cases: [*CASES],
}
