"""Each shortcut of the spot's solver gives what the long way does. Other tests hold that to independent solutions."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import irthermo
from irthermo._inference.residuals import SOLVER_ERROR
from irthermo._models.paper.measuring.sampling import Sampling
from irthermo._models.paper.parameters import is_smooth_between_switches, laser_changes, spot_parameters
from irthermo.physics._spot import radiation
from irthermo.physics._spot.field import Places
from irthermo.physics._spot.solver import solve

TIMES = np.linspace(0, 60, 121)
RADII = np.array([0, 1e-3, 4e-3])


@pytest.fixture
def described(published, tmp_path):
    def config_of(overrides):
        if "initial_profile" in overrides:
            radii, width = np.linspace(0, 8, 81), overrides["initial_profile"]
            table = np.column_stack([radii, 22 + 20 * np.exp(-((radii / width) ** 2))])
            np.savetxt(
                tmp_path / "warm.csv", table, delimiter=",", header="radius (mm),temperature (degC)", comments=""
            )
            overrides = overrides | {"initial_profile": tmp_path / "warm.csv"}
        return irthermo.load_experiment(published, overrides).config

    return config_of


@pytest.mark.parametrize(
    "overrides", [{"power": 0.02}, {"through_thickness": True}, {"conductivity_across": 0.1}, {"initial_profile": 3}]
)
def test_the_excess_loss_is_the_same_for_all_steps_at_once_and_one_by_one(described, monkeypatch, overrides):
    spot = spot_parameters(described(overrides), 60)
    with monkeypatch.context() as patch:
        patch.setattr(radiation, "_LARGEST_KERNEL", 10**7)
        patch.delattr(radiation, "_step_by_step")
        at_once = solve(spot, TIMES).rise
    monkeypatch.setattr(radiation, "_LARGEST_KERNEL", 0)
    assert_allclose(at_once, solve(spot, TIMES).rise, rtol=0, atol=1e-7 * at_once.max())


@pytest.mark.parametrize("convection", [0.01, 6.5])
def test_a_simulation_of_a_small_rise_is_within_about_half_a_millikelvin(described, convection):
    for power in np.geomspace(2e-4, 2e-3, 9):
        spot = spot_parameters(described({"power": power, "convection": convection}), 60)
        assert_allclose(solve(spot, TIMES, slack=5e-4).rise, solve(spot, TIMES).rise, rtol=0, atol=7e-4)


@pytest.mark.parametrize("face", [0, -1])
def test_one_face_alone_is_that_face_of_both(described, face):
    spot = spot_parameters(described({"through_thickness": True, "thickness": 2e-3, "power": 0.05}), 60)
    both = solve(spot, TIMES).rise
    assert both[:, 0].max() > 1.5 * both[:, -1].max()
    assert_allclose(solve(spot, TIMES, face=face).rise[:, 0], both[:, face], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("overrides", "share"),
    [
        ({}, 2e-5),
        ({"through_thickness": True, "thickness": 2e-3}, 2e-5),
        ({"initial_profile": 1, "on": [[20, 40]]}, SOLVER_ERROR),
        ({"power_history": {"time": np.arange(121) / 2, "values": 1 + 0.04 * (-1) ** np.arange(121)}}, SOLVER_ERROR),
    ],
    ids=["thin", "block", "warm at first", "wavering power"],
)
def test_a_bin_of_frames_is_predicted_as_the_mean_of_those_frames(described, overrides, share):
    config, times = described(overrides), np.arange(3000) / 50
    spot, none = spot_parameters(config, 60), ("radius", np.zeros(3))
    rise = solve(spot, times).at(Places.rings(RADII), 0)
    rings = {"pixels": ("radius", np.ones(3)), "radius_spread": none, "radius_skewness": none}
    profiles = xr.Dataset({"temperature": (("time", "radius"), rise), **rings}, {"time": times, "radius": RADII})
    profiles.attrs["pixel_size"] = 1e-4
    sampling = Sampling(
        profiles, laser_changes(config.laser, 60), np.array([]), 0, 0.01, is_smooth=is_smooth_between_switches(config)
    )
    (predicted,) = sampling.rises(lambda clock, _: [solve(spot, clock)], 1, 1, 0)
    assert len(predicted) < 400
    assert_allclose(predicted, sampling.readings.values, rtol=0, atol=share * rise.max())
