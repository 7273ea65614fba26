"""VTK's own XDMF reader, which ParaView uses, must open a run."""

import os
import subprocess

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

CASE = """
mesh = { x = [0, 2], y = [0, 1], cells = [6, 3], degree = 3, periodic = ["x"] }
fluid = { grashof = inf, initial_velocity = ["0.5", "0"] }
dissolved = [{ name = "dye <é>", weight = 0, initial = "y^3" }]
boundary = { default = { velocity = "free-slip" } }
time = { step = 0.05, end = 1 }
"""
MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}


def test_every_time_of_a_two_rank_run_loads_after_a_move(tmp_path):
    (tmp_path / "case.toml").write_text(CASE, encoding="utf-8")
    command = ["mpirun", "-n", "2", os.environ["TURBIDITY"], "case.toml", "-o", "out"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | MPI, check=True)
    (tmp_path / "out").rename(tmp_path / "moved")

    reader = vtkXdmfReader()
    reader.SetFileName(str(tmp_path / "moved" / "fields.xdmf"))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert times == (0, 0.5, 1)
    for time in times:
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        assert grid.GetNumberOfCells() == 36 * 9
        y = vtk_to_numpy(grid.GetPoints().GetData())[:, 1]
        arrays = grid.GetPointData()
        for name in ("concentration", "vorticity", "pressure"):
            assert vtk_to_numpy(arrays.GetArray(name)).shape == y.shape
        # The dye is a cubic that the flow leaves alone, so all of its detail must be there.
        assert np.allclose(vtk_to_numpy(arrays.GetArray("dissolved_dye <é>")), y**3, atol=1e-9)
        velocity = vtk_to_numpy(arrays.GetArray("velocity"))
        assert np.allclose(velocity, np.column_stack([0.5 + 0 * y, 0 * y, 0 * y]), atol=1e-9)
