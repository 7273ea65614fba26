"""The XDMF readers of VTK, pyvista and meshio must open a run.

scripts/check-paraview.sh does the same for ParaView's.
"""

import os
import shutil
import subprocess
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

CASE = """
mesh = { x = [0, 2], y = [0, 1], cells = [6, 3], degree = 3, periodic = ["x"] }
fluid = { grashof = inf, initial_velocity = ["0.5", "0"] }
dissolved = [
    { name = "dye <é>", weight = 0, initial = "y^3" },
    { name = "wave", weight = 0, initial = "0.5 + 0.5 * sin(pi * x)" },
]
boundary = { default = { velocity = "free-slip" } }
time = { step = 0.05, end = 1 }
"""
MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# The lattice integrates the linear part exactly, and the planes do so for the wave.
SPAN = """
mesh = { x = [0, 4], y = [0, 2], cells = [3, 2], degree = 3 }
span = { width = 3, planes = 4 }
fluid = { grashof = 1e4 }
time = { end = 0 }

[[particles]]
name = "silt"
settling_velocity = 0.05
initial = "(x + y) * (1 + 0.5 * cos(2 * pi * z / 3)) / 12"

[boundary]
bottom = { velocity = "no-slip", particles = "deposit" }
default = { velocity = "free-slip" }
"""
FORMAT_1 = Path(__file__).parent / "data/format_1"
FORMAT_2 = Path(__file__).parent / "data/format_2"


def run_on_two_ranks(folder, *arguments):
    command = ["mpirun", "-n", "2", os.environ["TURBIDITY"], *arguments]
    subprocess.run(command, cwd=folder, env=os.environ | MPI, check=True)


# Each reader yields the time, points, triangles and fields of every snapshot.
def with_vtk(path):
    reader = vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    for time in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        yield time, *parts(pyvista.wrap(reader.GetOutputDataObject(0)))


def with_pyvista(path):
    reader = pyvista.get_reader(path)
    for time in reader.time_values:
        reader.set_active_time_value(time)
        yield time, *parts(reader.read())


def parts(grid):
    return grid.points, grid.cells_dict[pyvista.CellType.TRIANGLE], grid.point_data


def with_meshio(path):
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        points, (triangles,) = reader.read_points_cells()
        assert triangles.type == "triangle"
        for index in range(reader.num_steps):
            time, fields, _ = reader.read_data(index)
            yield time, points, triangles.data, fields


every_reader = pytest.mark.parametrize("read", [with_vtk, with_pyvista, with_meshio])


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "case.toml").write_text(CASE, encoding="utf-8")
    run_on_two_ranks(folder, "case.toml", "-o", "out")
    return (folder / "out").rename(folder / "moved")


@every_reader
def test_every_time_of_a_two_rank_run_loads_after_a_move(moved, read):
    times = []
    for time, points, triangles, fields in read(moved / "fields.xdmf"):
        times.append(time)
        x, y, _ = points.T
        assert len(triangles) == 36 * 9
        a, b, c = points[triangles.T]
        assert np.allclose(np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2, 2 / (36 * 9))
        for name in ("concentration", "vorticity", "pressure"):
            assert fields[name].shape == y.shape
        # The dye is a cubic that the flow leaves alone, so all of its detail must be there.
        assert np.allclose(fields["dissolved_dye <é>"], y**3, atol=1e-9)
        velocity = np.column_stack([0.5 + 0 * y, 0 * y, 0 * y])
        assert np.allclose(fields["velocity"], velocity, atol=1e-9)
        # The wave tells the snapshots apart: it changes by 0.38 from one to the next.
        wave = 0.5 + 0.5 * np.sin(np.pi * (x - 0.5 * time))
        assert np.allclose(fields["dissolved_wave"], wave, atol=0.03)
    assert times == [0, 0.5, 1]


@pytest.fixture(scope="module", params=[[0, 10, 20], [0, 10]], ids=["extended", "finished"])
def resumed(request, tmp_path_factory):
    folder, steps = tmp_path_factory.mktemp("resume"), request.param
    shutil.copytree(FORMAT_1, folder / "old")
    end = f"time.end={steps[-1] / 100}"
    run_on_two_ranks(folder, FORMAT_1 / "case.toml", "-o", "old", "--resume", "--set", end)
    return folder / "old", steps


@every_reader
def test_resuming_mends_the_index_of_the_first_release(resumed, read):
    folder, steps = resumed
    snapshots = read(folder / "fields.xdmf")
    for step, (time, _, _, fields) in zip(steps, snapshots, strict=True):
        assert time == step / 100
        with h5py.File(folder / f"fields_{step:08}.h5") as stored:
            assert np.array_equal(fields["velocity"], stored["velocity"])
            assert np.array_equal(fields["dissolved_salt"], stored["dissolved_0"])


def last_grid(path):
    reader = pyvista.get_reader(path)
    reader.set_active_time_value(reader.time_values[-1])
    return reader.read()


def integrals(grid):
    """The volume and the mass, as ParaView's Integrate Variables gives them."""
    # VTK 9.7 turned wedges inside out, so only tetrahedra make this hold for other versions too.
    assert set(grid.celltypes) == {pyvista.CellType.TETRA}
    a, b, c, d = grid.points[grid.cells_dict[pyvista.CellType.TETRA].T]
    assert (np.sum(np.cross(b - a, c - a) * (d - a), axis=1) > 0).all()
    integrator = vtkIntegrateAttributes()
    integrator.SetInputData(grid)
    integrator.Update()
    sums = pyvista.wrap(integrator.GetOutput())
    return sums.cell_data["Volume"][0], sums.point_data["concentration"][0]


@pytest.fixture(scope="module")
def deep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("span")
    (folder / "case.toml").write_text(SPAN)
    run_on_two_ranks(folder, "case.toml", "-o", "out")
    return folder / "out"


def test_a_span_integrates_to_its_volume_and_its_mass(deep):
    assert integrals(last_grid(deep / "fields.xdmf")) == pytest.approx((24, 6), rel=1e-6)
    assert last_grid(deep / "deposit.xdmf").area == pytest.approx(12)


@pytest.mark.parametrize("sides", ["free-slip", "no-slip"])
def test_a_span_reaches_from_wall_to_wall(tmp_path, sides):
    (tmp_path / "case.toml").write_text(
        SPAN.replace("planes = 4", f"planes = 24, sides = '{sides}'")
    )
    run_on_two_ranks(tmp_path, "case.toml", "-o", "out")
    grid = last_grid(tmp_path / "out/fields.xdmf")
    x, y, z = grid.points.T
    exact = (x + y) * (1 + 0.5 * np.cos(2 * np.pi * z / 3)) / 12
    np.testing.assert_allclose(grid["concentration"], exact, atol=1e-6)
    # The tetrahedra are linear between the layers, which crowd towards no-slip walls.
    layers = np.unique(z)
    profile = 1 + 0.5 * np.cos(2 * np.pi * layers / 3)
    mean = np.diff(layers) @ (profile[1:] + profile[:-1]) / 6
    assert integrals(grid) == pytest.approx((24, 6 * mean), rel=1e-5)
    assert last_grid(tmp_path / "out/deposit.xdmf").area == pytest.approx(12)


def test_the_tetrahedra_of_a_cell_meet_face_to_face(deep):
    with meshio.xdmf.TimeSeriesReader(deep / "fields.xdmf") as reader:
        _, (cells,) = reader.read_points_cells()
    faces = np.concatenate([np.delete(np.sort(cells.data), k, axis=1) for k in range(4)])
    _, uses = np.unique(faces, axis=0, return_counts=True)
    # Each of 12 cells has 9 triangles at both ends, and 9 × 4 rectangles around it.
    assert cells.type == "tetra" and (uses == 1).sum() == 12 * (2 * 9 + 2 * 9 * 4)


@pytest.mark.parametrize("flags", [[], ["--set", "time.end=0.11"]], ids=["finished", "extended"])
def test_resuming_gives_a_released_span_tetrahedra_and_keeps_the_rest(tmp_path, flags):
    shutil.copytree(FORMAT_2, tmp_path / "old")
    run_on_two_ranks(tmp_path, FORMAT_2 / "case.toml", "-o", "old", "--resume", *flags)
    grid = last_grid(tmp_path / "old/fields.xdmf")
    with h5py.File(FORMAT_2 / "mesh.h5") as old, h5py.File(tmp_path / "old/mesh.h5") as new:
        assert dict(new.attrs) == dict(old.attrs)
        for name in ("points", "wedges", "bed/points", "bed/quadrilaterals"):
            assert np.array_equal(new[name], old[name]), name
        wedges = old["wedges"][:]
    a, b, c, d = grid.points[wedges.T[:4]]
    volumes = np.sum(np.cross(b - a, c - a) * (d - a), axis=1) / 2
    mass = volumes @ grid["concentration"][wedges].mean(axis=1)
    assert mass > 0 and integrals(grid) == pytest.approx((volumes.sum(), mass), rel=1e-6)
