"""xarray and the NetCDF library must read an export, and find the run's own numbers in it."""

import os
import re
import subprocess
import time
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

ROOT = Path(__file__).resolve().parent.parent
RIDGE = """
fluid = { grashof = 1e4 }
time = { step = 0.02, end = 0.08 }
output = { diagnostics_every = 0.04, fields_every = 0.04 }

[mesh]
x = [-1, 2]
y = [0, 1]
cells = [6, 3]
grading = ["1", "1 + 4 * y"]
bed = "0.4 * exp(-2 * x^2)"
degree = 3

[[particles]]
name = "silt"
settling_velocity = 0.05
initial = "0.5 * (1 - tanh(2 * x))"

[boundary]
bottom = { velocity = "no-slip", particles = "deposit" }
default = { velocity = "free-slip" }
"""
SPAN = [
    "span={width=2, planes=4}",
    "particles.0.initial=0.25 * (1 - tanh(2 * x)) * (1.3 + 0.5 * cos(pi * z + y))",
]
# A current under its return flow, whose interface at y = 1/2 lies within a row of cells.
PROFILE = """
mesh = { x = [0, 1], y = [0, 1], cells = [3, 7], degree = 4, periodic = ["x"] }
fluid = { grashof = 1e4, initial_velocity = ["sin(2 * pi * y)", "0"] }
particles = [{ name = "silt", settling_velocity = 0, initial = "1 - y" }]
boundary = { default = { velocity = "free-slip" } }
time = { step = 0.001, end = 0 }
"""
SI = [
    "units={system='SI'}",
    "fluid={viscosity=1e-2, density=1000, initial_velocity=['0.1 * sin(2 * pi * y)', '0']}",
    "particles=[{name='fine sand', diameter=1e-4, density=2500, volume_fraction=0.002, "
    "initial='1 - y'}, {name='min', diameter=1e-4, density=1500, volume_fraction=0.001, "
    "initial='1 - y'}]",
]


def call(folder, *arguments, status=0):
    command = [os.environ["TURBIDITY"], *map(str, arguments)]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == status, ended.stderr
    return ended


def simulate(folder, case, settings=()):
    (folder / "case.toml").write_text(case)
    call(folder, "case.toml", "-o", "results", *(f"--set={setting}" for setting in settings))
    return folder


def export(folder, *flags, run="results"):
    call(folder, "export", run, "-o", "out.nc", "--overwrite", *flags)
    with xr.open_dataset(folder / "out.nc") as data:
        return data.load()


def span_mean(data, values):
    if "cell_width" in data:
        return values.weighted(data.cell_width).mean("z")
    return values.mean("z") if "z" in values.dims else values


def assert_masses(data, name="concentration"):
    rows = data.sel(diagnostics_time=data.time)
    suspended = span_mean(data, (data[name] * data.cell_area).sum(["x", "y"]))
    np.testing.assert_allclose(suspended, rows.suspended_mass, rtol=1e-6)
    widths = data.x_bounds.diff("ends").squeeze("ends")
    deposited = span_mean(data, (data.deposit * widths).sum("x")).sel(bed_time=data.time)
    np.testing.assert_allclose(deposited, rows.deposited_mass, rtol=1e-6, atol=1e-15)
    if name == "concentration":
        np.testing.assert_allclose((data["load"] * widths).sum("x"), suspended, rtol=1e-6)


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("flat"), RIDGE)


@pytest.fixture(scope="module")
def deep(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("deep"), RIDGE, SPAN)


@pytest.mark.parametrize("flags", [[], ["--grid=7,5"], ["--grid=1,1"]])
def test_masses_over_a_ridge_are_kept_on_any_grid(flat, flags):
    data = export(flat, *flags)
    assert data.concentration.dims == ("time", "y", "x")
    assert list(data.time) == [0, 0.04, 0.08]
    assert_masses(data)


@pytest.mark.parametrize("flags", [[], ["--grid=7,5,9"], ["--span-mean"]])
def test_masses_are_kept_in_three_dimensions(deep, flags):
    data = export(deep, *flags)
    assert ("z" in data.concentration.dims) == ("--span-mean" not in flags)
    assert {"velocity_z", "vorticity_x", "shear_stress_z", "kinetic_3d"} <= set(data)
    assert_masses(data)


@pytest.mark.parametrize("sides", ["free-slip", "no-slip"])
def test_between_walls_values_are_at_their_z_and_widths_keep_the_masses(tmp_path, sides):
    flow = [
        f"span={{width=2, planes=14, sides='{sides}', initial_velocity='(2*y - 1) * sin(pi*z/2)'}}",
        "fluid.initial_velocity=[0, 'pi / 2 * y * (1 - y) * cos(pi * z / 2)']",
        "mesh.bed=0",
        "particles.0.initial=1 + 0.5 * cos(pi * z)",
    ]
    for flags in ([], ["--grid=4,6,19"]):
        data = export(tmp_path if flags else simulate(tmp_path, RIDGE, flow), *flags)
        start = data.isel(time=0)
        assert abs(start.concentration - 1 - 0.5 * np.cos(np.pi * data.z)).max() < 1e-6
        assert abs(start.velocity_z - (2 * data.y - 1) * np.sin(np.pi * data.z / 2)).max() < 1e-6
        np.testing.assert_allclose(data.z_bounds.diff("ends").squeeze(), data.cell_width)
        assert_masses(data)


def test_boxes_under_the_ridge_are_masked(flat):
    data = export(flat, "--grid=12,10", "--time=0.05", "--fields=velocity")
    assert list(data.time) == [0.04] and len(data.bed_time) == 3 and "pressure" not in data
    assert (data.velocity_x.isnull() == (data.cell_area == 0)).all()
    assert data.velocity_x.sel(x=0.1, y=0.1, method="nearest").isnull().all()
    assert data.velocity_x.where(data.y > data.bed_y).count() == (data.y > data.bed_y).sum()


def test_ncdump_reads_both_and_the_library_can_add_to_them(flat, deep):
    for folder, dimensions in [(flat, "time, y, x"), (deep, "time, z, y, x")]:
        export(folder)
        header = subprocess.check_output(["ncdump", "-h", folder / "out.nc"], text=True)
        assert f"float concentration({dimensions})" in header and "phony" not in header
        with netCDF4.Dataset(folder / "out.nc", "a") as file:
            file.createVariable("mine", "f8", ("time", "x"))[:] = 1


def test_values_are_means_of_the_polynomials_and_of_the_series(tmp_path):
    formula = "particles.0.initial=y^2 * (1 + 0.5 * sin(pi * z))"
    simulate(tmp_path, PROFILE, ["span={width=2, planes=4}", "mesh.cells=[3,2]", formula])
    data = export(tmp_path, "--grid=2,5,7")
    exact = (data.y**2 + 0.2**2 / 12) * (1 + 0.5 * np.sin(np.pi * data.z))
    assert abs(data.concentration - exact).max() < 1e-6


@pytest.mark.parametrize(
    ("settings", "speed", "concentration", "gravity"),
    [
        ([], 1, 1, 1),
        (["fluid.initial_velocity=['-sin(2 * pi * y)', '0']", "fluid.gravity=[3,-4]"], -1, 1, 0.8),
        (["particles=[]", "dissolved=[{name='salt', weight=0.5, initial='1 - y'}]"], 1, 1, 0.5),
        (["span={width=2, planes=4}", "particles.0.initial=(1 - y) * (1 + cos(pi * z))"], 1, 1, 1),
        (SI, 0.1, 0.003, 9.81 * (1.5 * 0.002 + 0.5 * 0.001)),
    ],
)
def test_layer_averages_of_an_exact_profile(tmp_path, settings, speed, concentration, gravity):
    data = export(simulate(tmp_path, PROFILE, settings), "--grid=5,2")
    # Below y = 1/2: ∫ u = 1/π, ∫ u² = 1/4 and ∫ u c = 3/(4π).
    velocity, thickness = speed * np.pi / 4, 4 / np.pi**2
    richardson = 0.75 * gravity * thickness / velocity**2
    exact = {
        "load": 0.5 * concentration,
        "layer_velocity": velocity,
        "layer_thickness": thickness,
        "layer_concentration": 0.75 * concentration,
        "layer_top": 0.5,
        "richardson_number": richardson,
        "froude_number": richardson**-0.5,
    }
    for name, value in exact.items():
        np.testing.assert_allclose(data[name], np.full((1, 5), value), rtol=1e-3, err_msg=name)


def test_there_is_no_layer_at_rest_or_ahead_of_the_current(flat):
    thickness = export(flat).layer_thickness
    assert thickness.sel(time=0).isnull().all()
    assert thickness.sel(time=0.08, x=0, method="nearest") > 0
    assert thickness.sel(time=0.08, x=1.9, method="nearest").isnull()


def test_si_units_and_awkward_names(tmp_path):
    floor = "boundary.bottom={velocity='free-slip', particles='deposit'}"
    data = export(simulate(tmp_path, PROFILE, [*SI, floor, "mesh.cells=[3,2]", "time.end=0.002"]))
    assert_masses(data, "mass_concentration")
    units = {"time": "s", "velocity_x": "m s-1", "deposit_fine_sand": "kg m-2", "load": "m"}
    assert {name: data[name].units for name in units} == units
    assert data.velocity_y.standard_name == "upward_sea_water_velocity"
    assert data.concentration_min.dims == ("diagnostics_time",)
    assert data.concentration_min_.dims == ("time", "y", "x")


@pytest.mark.parametrize("settings", [[], SI], ids=["dimensionless", "SI"])
def test_times_are_plain_numbers_so_cf_is_not_claimed(tmp_path, settings):
    data = export(simulate(tmp_path, PROFILE, [*settings, "mesh.cells=[3,2]"]))
    assert data.time.dtype == float and data.time.units == ("s" if settings else "1")
    assert "Conventions" not in data.attrs


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_both_engines_read_any_text_and_can_save_it_again(tmp_path, engine):
    simulate(tmp_path, PROFILE, [*SI, "particles.0.name=Lœss 63 µm", "mesh.cells=[3,2]"])
    (tmp_path / "results").rename(tmp_path / "Léman")
    # The second export must know the first for one of its own.
    export(tmp_path, run="Léman")
    expected = export(tmp_path, run="Léman")
    with xr.open_dataset(tmp_path / "out.nc", engine=engine) as data:
        assert data.title == "The run Léman"
        assert data.case == (tmp_path / "Léman/case.toml").read_text(encoding="utf-8")
        assert data.concentration_L_ss_63__m.long_name == "concentration of Lœss 63 µm"
        xr.testing.assert_identical(data, expected)
        data.to_netcdf(tmp_path / "copy.nc", engine=engine)


def test_users_are_told_of_each_name_that_xarray_hides(flat, deep):
    page = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
    for data in map(export, (flat, deep)):
        assert set(data.variables) & set(dir(xr.Dataset)) == {"load"}
        assert 'run["load"]' in data.comment and 'run["load"]' in page


def test_a_folder_of_the_first_release(tmp_path):
    data = export(tmp_path, run=ROOT / "tests/data/format_1")
    assert {"dissolved_salt", "bed", "erosion_flux"} <= set(data)
    assert_masses(data)


def test_a_running_job(tmp_path):
    (tmp_path / "case.toml").write_text(RIDGE)
    # The case's own step is above the wall limit, which only its few steps get away with.
    endless = ["--set=time={step=0.005, end=1e4}", "--set=output.fields_every=0.04"]
    command = [os.environ["TURBIDITY"], "case.toml", "-o", "results", *endless]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as job:
        try:
            while not (tmp_path / "results/fields_00000016.h5").exists():
                assert job.poll() is None
                time.sleep(0.01)
            assert_masses(export(tmp_path, "--time=0,0.04"))
            assert job.poll() is None
        finally:
            job.kill()


def test_the_recipe_of_the_docs(flat, deep, monkeypatch):
    page = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(recipe.splitlines()) == 5
    for folder in (flat, deep):
        call(folder, "export", "results")
        monkeypatch.chdir(folder)
        names = {}
        exec(recipe, names)
        rows = np.genfromtxt("results/diagnostics.csv", delimiter=",", names=True)
        mass = span_mean(names["run"], names["mass"])
        np.testing.assert_allclose(mass, rows["suspended_mass"], rtol=1e-6)
        assert (folder / "froude.png").stat().st_size > 0
