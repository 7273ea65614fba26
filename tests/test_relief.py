"""Over a bed that varies along z, the snapshots and the exports must lie on the true geometry."""

import re

import numpy as np
import pytest
import xarray as xr
from test_export import call
from test_xdmf import integrals, last_grid, run_on_two_ranks

# VTK takes φ as linear between the points, so the rows must resolve the clear layer under the lid.
CASE = """
bathymetry = { file = "survey.csv", origin = [500, 700], bearing = 0, z_side = "right" }
mesh = { x = [0, 3], y = [0, 1], cells = [8, 6], degree = 4 }
span = { width = 2, planes = 24, sides = "free-slip" }
fluid = { grashof = 1e4 }
particles = [{ name = "silt", settling_velocity = 0.05, initial = "0.5 * (1 - tanh(x - 1.5))" }]
boundary.bottom = { velocity = "no-slip", particles = "deposit" }
boundary.default = { velocity = "free-slip" }
time = { end = 0.1 }
"""
IN_SI = """
units = { system = "SI" }
bathymetry = { file = "survey.csv", origin = [500, 700] }
mesh = { x = [0, 40], y = [0, 10], cells = [2, 4], degree = 2 }
span = { width = 20, planes = 8, sides = "free-slip" }
subgrid = {}
fluid = { viscosity = 1e-6 }
particles = [
    { name = "silt", diameter = 50e-6, volume_fraction = 1e-3, initial = 1 },
    { name = "sand", diameter = 100e-6, volume_fraction = 1e-3, initial = 1 },
]
boundary.bottom = { velocity = "free-slip", particles = "deposit" }
boundary.default = { velocity = "free-slip" }
time = { end = 0.1 }
"""


def bed(x, z):
    return 0.1 * x * np.sin(np.pi * z / 2) ** 2


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relief")
    x, z = (part.ravel() for part in np.meshgrid(np.linspace(0, 3, 7), np.linspace(0, 2, 201)))
    soundings = np.column_stack([500 + z, 700 + x, bed(x, z)])
    np.savetxt(folder / "survey.csv", soundings, header="easting northing elevation")
    (folder / "case.toml").write_text(CASE)
    run_on_two_ranks(folder, "case.toml", "-o", "out")
    (folder / "survey.csv").unlink()
    return folder / "out"


def last(out, column):
    return np.genfromtxt(out / "diagnostics.csv", delimiter=",", names=True)[column][-1]


def test_vtk_finds_the_volume_the_mass_and_the_bed(out):
    expected = 6 - 0.45, 2 * last(out, "suspended_mass")
    assert integrals(last_grid(out / "fields.xdmf")) == pytest.approx(expected, rel=1e-3)
    floor = last_grid(out / "deposit.xdmf")
    x, y, z = floor.points.T
    np.testing.assert_allclose(y, bed(x, z), atol=1e-4)
    deposit = floor.integrate_data()["deposit_silt"][0]
    assert deposit == pytest.approx(2 * last(out, "deposited_mass"), rel=1e-3)


@pytest.mark.parametrize(
    ("sides", "degree", "diagonals"),
    [("periodic", 2, "left"), ("free-slip", 3, "right"), ("no-slip", 4, "left")],
)
def test_the_weight_makes_vtk_exact_on_a_coarse_mesh(tmp_path, sides, degree, diagonals):
    (tmp_path / "case.toml").write_text(CASE)
    settings = [
        "bathymetry=false",
        "mesh={x=[0,3], y=[0,1], cells=[3,2], bed='0.1 * x * sin(pi * z / 2)^2'}",
        f"mesh.degree={degree}",
        f"mesh.diagonals={diagonals}",
        f"span={{width=2, planes=8, sides='{sides}'}}",
        "particles.0.initial=exp(-4 * y) * (2 + cos(pi * z))",
    ]
    run_on_two_ranks(tmp_path, "case.toml", "-o", "out", *(f"--set={own}" for own in settings))
    grid, mass = (
        last_grid(tmp_path / "out/fields.xdmf"),
        2 * last(tmp_path / "out", "suspended_mass"),
    )
    assert integrals(grid)[1] != pytest.approx(mass, rel=1e-3)
    grid.point_data["concentration"] = grid["concentration"] * grid["integral_weight"]
    assert integrals(grid)[1] == pytest.approx(mass, rel=1e-6)


def test_the_export_masks_the_ground_and_keeps_the_map(out):
    call(out, "export", ".", "--grid", "12,20")
    with xr.open_dataset(out / "export.nc") as run:
        field = run.concentration.isel(time=-1)
        mass = (field * run.cell_area).sum(["x", "y"]).mean("z")
        assert float(mass) == pytest.approx(last(out, "suspended_mass"), rel=1e-5)
        deposit = run.deposit.isel(bed_time=-1).mean() * 3
        assert float(deposit) == pytest.approx(last(out, "deposited_mass"), rel=1e-5)
        ground = bed(run.x, run.z)
        assert field.where(run.y < ground - 0.05).isnull().all()
        assert not (field.isnull() & (run.y > ground)).any() and field.isnull().any()
        assert abs(run.bed_y - ground).max() < 0.015
        assert abs(run.easting - 500 - run.z).max() < 1e-9
        assert abs(run.northing - 700 - run.x).max() < 1e-9


def test_the_deposit_map_lies_on_the_map_and_sums_to_the_deposit(out):
    call(out, "export", ".", "-o", "map.asc", "--cell-size", "0.25")
    huge = call(out, "export", ".", "-o", "huge.asc", "--cell-size", "1e7", status=2)
    assert "--cell-size" in huge.stderr
    lines = (out / "map.asc").read_text().splitlines()
    header = {key: float(value) for key, value in map(str.split, lines[:6])}
    assert [header[key] for key in ("xllcorner", "yllcorner", "cellsize")] == [500, 700, 0.25]
    cells = np.loadtxt(lines[6:])
    assert cells.shape == (12, 8)
    assert cells.sum() * 0.25**2 == pytest.approx(2 * last(out, "deposited_mass"), rel=1e-5)
    # The first row is the north, which is far from the lock.
    assert cells[0].max() < 0.2 * cells[-1].min()


def test_a_plan_view_is_seen_from_above(out):
    call(out, "plot", ".", "--no-animation")
    picture = (out / "plots/plan_deposit.svg").read_text()
    ticks = re.findall(r'y="([\d.]+)" text-anchor="end">([02])(?:\.0+)?<', picture)
    down = {label: float(y) for y, label in ticks}
    # With x to the right of the picture, a z on its right runs down.
    assert down["2"] > down["0"] and "x towards 0°" in picture


def test_maps_stay_in_metres_and_show_grain_sizes(tmp_path):
    (tmp_path / "survey.csv").write_text("x,y,z\n500,700,0\n540,700,1\n500,720,1\n540,720,2\n")
    (tmp_path / "case.toml").write_text(IN_SI)
    for units in ("SI", "dimensionless"):
        call(tmp_path, "case.toml", "-o", units, "--set", f"output.units={units}")
        call(tmp_path, "export", units)
        with xr.open_dataset(tmp_path / units / "export.nc") as run:
            assert 500 < run.easting.min() < run.easting.max() < 540
            assert run.easting.units == "m"
    maps = []
    for units, field in [("dimensionless", "deposit"), ("SI", "mean_diameter")]:
        call(tmp_path, "export", units, "-o", f"{units}.asc", "--fields", field, "--cell-size", 5)
        maps.append((tmp_path / f"{units}.asc").read_text().splitlines())
    assert maps[0][:6] == maps[1][:6] and maps[0][2].split() == ["xllcorner", "500"]
    # Equal loads land in proportion to their settling velocities, which are as 1 to 4.
    np.testing.assert_allclose(np.loadtxt(maps[1][6:]), 50e-6 * 2**0.8, rtol=1e-3)
