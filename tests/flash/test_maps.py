import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import irthermo
from irthermo import FitError, InputError
from tests.flashes import GLASS, patch_of, plate_frames, sheet_frames, uneven_lamp, with_diffusivity

SHAPE = (36, 42)
PATCH = patch_of(SHAPE)


def mapped(experiment, frames, overrides=None, **options):
    return irthermo.property_map(irthermo.load_experiment(experiment, overrides), frames, **options)


def check(maps, name, truth):
    """Inside the patch and outside it, the mean is within 1 %, and the pixels scatter as their uncertainties say."""
    values, errors = maps[name].to_numpy(), maps[f"{name}_uncertainty"].to_numpy()
    for part in (PATCH, ~PATCH):
        assert np.mean((values / truth)[part]) == pytest.approx(1, abs=0.01)
        assert np.std(((values - truth) / errors)[part]) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("side", ["front", "back"])
def test_a_patch_under_an_uneven_lamp(side):
    shot = replace(GLASS, side=side)
    maps = mapped(*plate_frames(shot, with_diffusivity(shot, 2), count=200))
    check(maps, "diffusivity", np.where(PATCH, 1.2e-6, 0.6e-6))
    assert float(maps["reduced_chi_square"].median()) == pytest.approx(1, abs=0.02)
    assert json.loads(maps.attrs["found"])["source.start"] == pytest.approx(1.03 * shot.half_time, abs=0.005)


def test_thickness_and_the_files(tmp_path):
    experiment, frames = plate_frames(GLASS, replace(GLASS, thickness=1.5e-3), count=120)
    stated = {"thickness": None, "diffusivity": "0.6 mm^2/s ± 4 %", "source.start": 1.03 * GLASS.half_time}
    maps = mapped(experiment, frames, stated, out=tmp_path)
    check(maps, "thickness", np.where(PATCH, 1.5e-3, 2e-3))
    assert maps["thickness"].attrs["shared_uncertainty"] == pytest.approx(0.02 * 2e-3, rel=0.02)
    assert maps.attrs["resolution"] == pytest.approx(np.sqrt(4 * 0.6e-6 * 8.9 * GLASS.half_time), rel=0.01)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "maps.nc", engine="h5netcdf"), maps)
    assert "The resolution is 4.4" in (tmp_path / "report.html").read_text("utf-8")
    assert "Biot number" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "thickness.png").exists()


def test_pixels_that_cannot_be_fitted_are_counted():
    experiment, frames = plate_frames(GLASS, GLASS, count=120)
    frames[:, :4] = np.random.default_rng(1).normal(295, 0.02, (120, 4, 42))
    frames[40, 10, 10], frames[70], frames[80] = np.nan, np.nan, frames[79]
    frames[:, 20, 20] = np.minimum(frames[:, 20, 20] + 4, 300)
    stated = {"source.start": 1.03 * GLASS.half_time, "recording.exclude": [[[30, 31], [0, 3]]]}
    with pytest.warns(irthermo.DataWarning, match="top of the camera's range"):
        maps = mapped(experiment, frames, stated)
    assert json.loads(maps.attrs["not_fitted"]) == {"excluded": 8, "missing values": 1, "saturated": 1, "no rise": 168}
    assert maps["diffusivity"].isnull().sum() == maps.attrs["pixels_not_fitted"] == 178
    assert float(maps["diffusivity"].mean()) == pytest.approx(0.6e-6, rel=0.005)
    with pytest.raises(FitError, match="no rise"):
        mapped(experiment, frames[:, :4])


CAPACITIES = 104 * np.where(PATCH, 1.3, 1) * np.random.default_rng(1).normal(1, 0.05, SHAPE)
SHEET = {"model": "paper", "recording": {"frame_rate": 10}}
LAMP = {"laser.profile": "tophat", "laser.radius": 0.1, "laser.power": np.pi / 0.8, "absorptivity": 0.8}  # 100 W/m²


@pytest.fixture(scope="module")
def sheet():
    return sheet_frames(CAPACITIES, 100.0)


def test_the_formation_of_paper(sheet):
    maps = mapped(SHEET, sheet, LAMP | {"specific_heat": 1300, "fit.estimate": ["grammage", "convection"]})
    check(maps, "heat_capacity", CAPACITIES)
    check(maps, "grammage", CAPACITIES / 1300)
    check(maps, "convection", 10)
    check(mapped(SHEET, sheet), "heating_rate", 100 / CAPACITIES)


def test_joined_pixels_are_less_noisy():
    sheet = sheet_frames(CAPACITIES, 100.0, noise=0.1)
    single, joined = (
        mapped(SHEET, sheet, {"fit.bin": side, "recording.region": [[2, 35], [0, 41]]}) for side in (1, 4)
    )
    assert joined["row"].values.tolist() == [3.5 + 4 * index for index in range(8)]
    assert float(single["residual_rms"].median() / joined["residual_rms"].median()) == pytest.approx(4, rel=0.05)


def test_what_an_uneven_lamp_does_to_a_sheet():
    lamp = uneven_lamp(SHAPE)
    frames = sheet_frames(CAPACITIES, 100 * lamp)
    check(mapped(SHEET, frames, LAMP), "heat_capacity", CAPACITIES / lamp)
    check(mapped(SHEET, frames, {"convection": 10}), "heat_capacity", CAPACITIES)


@pytest.mark.parametrize(
    ("experiment", "overrides", "message"),
    [
        (SHEET, {"fit.estimate": ["grammage"]}, "only a heating rate and a loss rate"),
        (SHEET, LAMP | {"fit.estimate": ["grammage"]}, "sample.specific_heat is missing"),
        (SHEET, {"fit.estimate": ["conductivity"]}, 'use model = "flash"'),
        (SHEET, {"fit.bin": 40}, "fit.bin is more than"),
        (SHEET, {"model": "flash", "fit.estimate": ["diffusivity", "thickness"]}, "one property"),
    ],
)
def test_refusals(sheet, experiment, overrides, message):
    with pytest.raises(InputError, match=message):
        mapped(experiment, sheet, overrides)


def test_the_pulse_is_found_where_every_pixel_differs_from_its_neighbour():
    experiment, frames = plate_frames(GLASS, replace(GLASS, thickness=1.2e-3), count=120)
    order = np.random.default_rng(0).permutation(PATCH.size)
    frames = frames.reshape(120, -1)[:, order].reshape(frames.shape)
    maps = mapped(experiment, frames, {"thickness": None, "diffusivity": 0.6e-6})
    check(maps, "thickness", np.where(PATCH.ravel()[order].reshape(SHAPE), 1.2e-3, 2e-3))


def test_counts_beside_a_holder_that_warms(tmp_path):
    experiment, frames = plate_frames(GLASS, GLASS, count=120)
    frames[:, :, :20] = np.random.default_rng(0).normal(np.linspace(295, 299, 120)[:, None, None], 0.02, (120, 36, 20))
    np.save(path := tmp_path / "counts.npy", np.round(200 * (frames - 250)).astype(np.uint16))
    maps = mapped(experiment, path, {"recording.unit": "counts"})
    assert json.loads(maps.attrs["not_fitted"]) == {"no rise": 36 * 20}
    assert float(maps["diffusivity"].mean()) == pytest.approx(0.6e-6, rel=0.005)
    stated = {"recording.unit": "counts", "recording.region": [[0, 35], [20, 41]]}
    result = irthermo.fit(irthermo.load_experiment(experiment, stated), path)
    assert result.estimates["diffusivity"].value == pytest.approx(0.6e-6, rel=0.005)
