"""The running means of an export, against waves whose statistics are known."""

import numpy as np
import pytest
from test_export import export, simulate

# A weak vortex and a wave of dye, which a stream of 1 carries along x unchanged.
WAVE = """
mesh = { x = [0, 2], y = [0, 1], cells = [4, 2], degree = 6, periodic = ["x"] }
boundary = { default = { velocity = "free-slip" } }
time = { step = 0.01, end = 0.6 }
output = { average_from = 0.1, fields_every = inf }

[fluid]
grashof = inf
initial_velocity = ["1 + 1e-4 * sin(pi*x) * cos(pi*y)", "-1e-4 * cos(pi*x) * sin(pi*y)"]

[[particles]]
name = "silt"
settling_velocity = 0
weight = 0
initial = "2 + cos(pi * x)"
"""


@pytest.mark.parametrize("method", ["staggered", "runge-kutta"])
def test_a_travelling_wave_has_its_stresses_and_fluxes(tmp_path, method):
    data = export(simulate(tmp_path, WAVE, [f"stepping.method={method}"]), "--grid=4,100")
    np.testing.assert_allclose(data.average_time, [0.1, 0.6], atol=1e-9)
    assert data.mean_velocity_x.dims == ("y",)
    across = np.sin(np.pi * data.y)
    np.testing.assert_allclose(data.mean_velocity_x, 1, atol=1e-7)
    np.testing.assert_allclose(data.mean_concentration, 2, atol=1e-3)
    np.testing.assert_allclose(1e8 * data.reynolds_stress_xx, (1 - across**2) / 2, atol=2e-3)
    np.testing.assert_allclose(1e8 * data.reynolds_stress_yy, across**2 / 2, atol=2e-3)
    np.testing.assert_allclose(1e8 * data.reynolds_stress_xy, 0, atol=2e-3)
    np.testing.assert_allclose(1e4 * data.turbulent_flux_y, -across / 2, atol=2e-3)


@pytest.mark.parametrize("sides", ["periodic", "free-slip"])
def test_a_periodic_span_is_averaged_and_one_between_walls_is_kept(tmp_path, sides):
    settings = [
        f"span={{width=2, planes=6, sides='{sides}'}}",
        "fluid.initial_velocity=['0.5 + 0.2 * cos(pi * z)', 0]",
        "fluid.force=[1, 0]",
        "particles.0.initial=2 + cos(pi * z)",
        "mesh.degree=2",
    ]
    data = export(simulate(tmp_path, WAVE, settings), "--grid=2,2")
    # The stream gains 0.5 in that time, so its variance is 0.5² / 12.
    wave, variance = np.cos(np.pi * data.z), 0.25 / 12
    expected = {
        "periodic": [0.85, variance + 0.02, 0.1],
        "free-slip": [0.85 + 0.2 * wave, variance, 0],
    }
    for name, values in zip(
        ["mean_velocity_x", "reynolds_stress_xx", "turbulent_flux_x"], expected[sides], strict=True
    ):
        assert ("z" in data[name].dims) == (sides != "periodic")
        np.testing.assert_allclose(data[name] - values, 0, atol=1e-4)
