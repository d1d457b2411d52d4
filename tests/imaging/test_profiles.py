import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import irthermo
from irthermo import DataWarning, FitError
from irthermo.imaging._pixel_statistics import pixel_statistics
from irthermo.imaging._switch_times import find_switches
from tests.specimens import Specimen, camera, film

TIMES = np.arange(150) * 0.4
SMALL = {"shape": (60, 80), "center": (27.3, 43.6), "pixel_size": 4e-4}


@pytest.mark.parametrize("center", [(27.3, 43.6), (30, 40), (4.4, 75.2), (0.6, 1.3), (-1.7, 40.2)])
@pytest.mark.parametrize("profile", ["gaussian", "tophat"])
def test_the_centre_to_a_twentieth_of_a_pixel_even_when_the_frame_cuts_the_spot(center, profile):
    frames = film(Specimen(profile=profile), TIMES, **SMALL | {"center": center})
    found = irthermo.radial_profiles(frames, pixel_size=4e-4).attrs["center"]
    assert np.hypot(*(found - center)) < 0.05


def test_an_array_with_a_centre_is_only_averaged():
    frames = np.random.default_rng(1).normal(300, 1, (3, 21, 30))
    frames[:, 10, 12] = frames[1, 11, 15] = np.nan
    before = frames.copy()
    profiles = irthermo.radial_profiles(frames, pixel_size=1e-3, times=[0, 1, 3], center=(10.2, 14.4))
    radii = np.hypot(*(np.indices((21, 30)) - np.reshape((10.2, 14.4), (2, 1, 1))))
    rings = [(radii.astype(int) == ring) & ~np.isnan(frames[0]) for ring in range(10)]
    assert_allclose(profiles["temperature"].T, [np.nanmean(frames[:, ring], axis=1) for ring in rings], rtol=1e-12)
    assert_allclose(profiles["radius"], [1e-3 * radii[ring].mean() for ring in rings])
    assert_array_equal(profiles["pixels"], [ring.sum() for ring in rings])
    assert_array_equal(profiles["time"], [0, 1, 3])
    assert_array_equal(frames, before)


def test_bad_pixels_are_left_out_and_good_ones_kept():
    frames = film(Specimen(), TIMES, **SMALL, stuck=[(27, 43, 290), (28, 45, 400)])
    frames[::5, 24, 41] += 3  # flickers
    frames[:, 30, 41] = np.random.default_rng(0).normal(295, 0.025, len(TIMES))  # blind, but noisy
    frames[:, 25, 47] = np.nan
    assert irthermo.radial_profiles(frames, 4e-4).attrs["masked_pixels"] == 5


@pytest.mark.parametrize("digits", [6, 1])
def test_a_clipped_peak_is_left_out(digits):
    frames = np.round(film(Specimen(power=5e-3), TIMES, **SMALL, stuck=()), digits)
    assert irthermo.radial_profiles(frames, 4e-4).attrs["masked_pixels"] == 0
    with pytest.warns(DataWarning, match="saturated"):
        profiles = irthermo.radial_profiles(np.minimum(frames, 303), 4e-4)
    assert profiles.attrs["masked_pixels"] == pytest.approx((frames.max(axis=0) > 303).sum(), abs=3)


def test_frozen_frames_are_dropped_but_a_noiseless_baseline_is_not():
    frames = film(Specimen(), TIMES, **SMALL)
    frames[40:45] = frames[40]
    with pytest.warns(DataWarning, match="4 frames are blank or only repeat"):
        assert_array_equal(irthermo.radial_profiles(frames, 4e-4, times=TIMES)["time"], np.delete(TIMES, range(41, 45)))
    noiseless = film(Specimen(), TIMES, **SMALL, noise=0, drift=0)
    assert irthermo.radial_profiles(noiseless, 4e-4).sizes["time"] == len(TIMES)


def test_a_first_frame_far_below_a_quick_rise_is_no_filler():
    frames = np.broadcast_to((295 + 7 * np.sqrt(np.arange(40, dtype=np.float32)))[:, None, None], (40, 4, 4))
    assert not pixel_statistics([frames], frames.shape).blank.any()


@pytest.mark.parametrize("chunk", [1, 2, 3, 8])
def test_the_survey_counts_the_same_however_the_frames_are_read(chunk):
    frames = np.zeros((8, 1, 3), np.float32)
    frames[:, 0, 0] = 1, 3, 3, 5, 5, 5, 4, 5  # the sixth frame only repeats the fifth
    frames[:, 0, 1] = 2, 2, 1, 2, np.nan, np.nan, 2, 1
    frames[:, 0, 2] = 0, 1, 2, 3, 4, 4, 6, 7
    statistics = pixel_statistics(np.split(frames, range(chunk, 8, chunk)), frames.shape)
    assert statistics.highest.tolist() == [[5, 2, 7]]
    assert statistics.frames_at_highest.tolist() == [[2, 4, 0]]
    assert statistics.ties.tolist() == [[1, 3, 0]]
    assert statistics.missing.tolist() == [[0, 0.25, 0]]
    assert np.flatnonzero(statistics.frozen).tolist() == [5]
    assert np.isnan(frames).sum() == 2


def test_switch_times_between_frames():
    on = ((2.13, 12.5), (20.31, 23.7), (40.05, 50.22))
    profiles = irthermo.radial_profiles(film(Specimen(power=4e-3, on=on), TIMES, **SMALL), 4e-4, times=TIMES)
    switches = find_switches(*(profiles[name].values for name in ("time", "temperature", "radius", "pixels")))
    assert [switch.on for switch in switches] == [True, False] * 3
    assert_allclose([switch.time for switch in switches], np.ravel(on), atol=0.1)  # a quarter of a frame


SCENES = {
    "still": lambda share, rows: 0 * rows,
    "a warming room": lambda share, rows: 3 * share + 0 * rows,
    "a growing gradient": lambda share, rows: share * rows / 30,
    "a passing hand": lambda share, rows: 5.0 * (rows > 45) * (share > 0.7),
}


@pytest.mark.parametrize("scene", SCENES)
def test_a_scene_with_no_spot(scene):
    rows = np.indices((60, 80))[0]
    scenes = (295 + SCENES[scene](share, rows) for share in np.linspace(0, 1, 100))
    with pytest.raises(FitError, match="no heated spot") as refusal:
        irthermo.radial_profiles(np.array(list(camera(scenes, stuck=[(30, 30, 340)]))), 4e-4)
    assert refusal.value.code == "no-heating"


def test_the_real_control_with_no_spot_and_the_real_spot(shared):
    def frames(name):
        files = sorted((shared / "data" / "pdms-laser-flir" / name).iterdir(), key=lambda path: int(path.stem))
        return np.array([np.loadtxt(path) for path in files]) + 273.15

    with pytest.raises(FitError, match="no heated spot"):
        irthermo.radial_profiles(frames("0cb_5W"), 1.667e-3)
    # The data's own notes: the spot wanders over rows 43.8 to 44.8 and columns 67.0 to 68.3.
    # It has no one centre, so all that can be asked is one within that wandering of the middle.
    with pytest.warns(DataWarning, match="moved"):
        center = irthermo.radial_profiles(frames("1e-4_5W"), 1.667e-3).attrs["center"]
    assert (np.abs(center - [44.3, 67.65]) < [1.0, 1.3]).all()


def test_memory_does_not_grow_with_the_frames(tmp_path):
    frames = film(Specimen(), TIMES)
    peaks = []
    for repeats in (1, 8):
        np.save(tmp_path / f"{repeats}.npy", np.tile(frames, (repeats, 1, 1)))
        tracemalloc.start()
        irthermo.radial_profiles(irthermo.open_recording(tmp_path / f"{repeats}.npy", unit="K"), 2e-4)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.03 * 7 * frames.nbytes


def test_labelled_frames_bring_their_axes_unit_and_times():
    celsius = 20 + np.arange(5)[:, None, None] + np.random.default_rng(0).normal(0, 0.01, (5, 21, 25))
    labelled = xr.DataArray(celsius, {"time": np.arange(5) / 2}, ("time", "y", "x"), attrs={"units": "degC"})
    found = irthermo.radial_profiles(labelled.transpose("y", "x", "time"), 1e-4, center=(10, 12))
    assert found["time"].to_numpy().tolist() == [0, 0.5, 1, 1.5, 2]
    assert found["temperature"].mean("radius").to_numpy() == pytest.approx(293.15 + np.arange(5), abs=0.01)
