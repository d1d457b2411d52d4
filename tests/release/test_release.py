"""What every later release must keep. Add to these pins; never change or remove one."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import irthermo
from tests.release.surface import pinned, surface

STORED = Path(__file__).with_name("format-1")


def test_the_public_surface_is_kept_and_all_of_it_is_pinned():
    now, promised = surface(), pinned()
    assert sorted(promised - now) == []
    assert sorted(now - promised) == [], "If these are meant to be public: python -m tests.release.surface"


def test_an_experiment_of_format_1_means_the_same():
    dataset = irthermo.simulate(STORED / "experiment.toml")
    # A sheet with no losses: the plane's Green's function, integrated over the beam and over time.
    rise = 0.8 * 2e-3 * 0.5 / (4 * np.pi * 0.2 * 1e-4) * np.log1p(8 * 0.2 * 10 / (800 * 1340 * 3e-3**2))
    assert float(dataset["middle"].sel(time=11)) == pytest.approx(295.15 + rise, abs=0.005)


def test_a_camera_file_of_format_1_gives_the_same_temperatures(tmp_path):
    # Its maps hold a gain of 2 and an offset of -100 in the first column, and a bad last pixel.
    counts = np.full((4, 4), 16000 / (0.012 * (np.exp(1430 / 300) - 1)) + 3000)
    counts[:, 0] = (counts[:, 0] + 100) / 2
    np.save(tmp_path / "counts.npy", counts)
    kelvin = irthermo.open_recording(tmp_path / "counts.npy", calibration=STORED / "camera.toml")[0].ravel()
    assert kelvin[:-1] == pytest.approx(300, abs=1e-3)
    assert np.isnan(kelvin[-1])


def test_a_saved_result_of_format_1_opens_whole(tmp_path):
    result = irthermo.load_result(STORED / "result")
    assert result.estimates["conductivity"].value == pytest.approx(0.2, rel=0.02)
    assert {"measured", "fitted", "offset", "residual", "noise", "thermogram"} <= set(result.runs[1].data)
    result.save(tmp_path)
    stored, again = (json.loads((folder / "result.json").read_text()) for folder in (STORED / "result", tmp_path))
    assert again.items() >= stored.items()


# Each was fitted to a simulated sample, whose truth this is.
@pytest.mark.parametrize(
    ("kind", "name", "truth"),
    [("rod", "conductivity", 110), ("flash", "diffusivity", 3.9e-6), ("lock-in", "conductivity", 0.2)],
)
def test_a_saved_result_of_each_method_opens_whole(tmp_path, kind, name, truth):
    result = irthermo.load_result(folder := STORED / f"{kind}-result")
    assert result.estimates[name].value == pytest.approx(truth, rel=0.02)
    assert irthermo.load_experiment(folder / "experiment.toml").to_dict() == result.provenance["experiment"]
    result.save(tmp_path)
    stored, again = (json.loads((place / "result.json").read_text()) for place in (folder, tmp_path))
    assert again.items() >= stored.items()
    assert irthermo.load_result(tmp_path).data.equals(result.data)


def test_saved_lock_in_maps_can_be_fitted():
    experiment = irthermo.load_experiment(STORED / "lock-in-result" / "experiment.toml", {"recording.pixel_size": 2e-4})
    result = irthermo.fit(experiment, STORED / "lock-in-maps.nc")
    assert result.estimates["conductivity"].value == pytest.approx(0.2, rel=0.02)


def test_maps_of_a_property_keep_their_names_and_units():
    stored = xr.load_dataset(STORED / "property-maps.nc")
    experiment = irthermo.load_experiment(STORED / "flash-result" / "experiment.toml", {"recording.frame_rate": 100})
    times = np.arange(171) / 100
    rise = np.interp(times, *(irthermo.simulate(experiment)[name] for name in ("time", "signal")))
    frames = np.random.default_rng(0).normal(295 + rise[:, None, None], 0.005, (171, 8, 8))
    maps = irthermo.property_map(experiment, frames)
    for name, variable in stored.items():
        assert (maps[name].dims, maps[name].attrs.get("units")) == (variable.dims, variable.attrs.get("units"))
    assert float(maps["diffusivity"].median()) == pytest.approx(float(stored["diffusivity"].median()), rel=0.01)
