"""Known truths, recovered from simulated recordings. Any warning that a test does not expect fails it."""

import itertools

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

import irthermo
from irthermo import DataWarning, FitError, InputError
from tests.specimens import SPECIMENS, Specimen, counts, film, write_camera

TIMES = np.arange(300) / 5
USUAL = ["convection", "conductivity", "absorptivity"]


def fit(specimen, frames, overrides=None, times=TIMES):
    return irthermo.fit(irthermo.load_experiment(specimen.experiment(pixel_size=2e-4, times=times), overrides), frames)


def assert_recovers(result, specimen):
    assert {name: result.estimates[name].value for name in USUAL} == pytest.approx(specimen.truth, rel=0.01)


@pytest.fixture(scope="module")
def frames():
    return film(Specimen(), TIMES)


@pytest.mark.parametrize(("name", "stored"), list(zip(SPECIMENS, itertools.cycle(["counts", "kelvin"]))))
def test_all_three_within_one_per_cent_with_no_guess(tmp_path, name, stored):
    specimen = SPECIMENS[name]
    frames, settings = film(specimen, TIMES, seed=len(name + stored)), {"unit": "K"}
    if stored == "counts":
        frames = counts(frames, specimen.emissivity, specimen.air)
        settings = {"calibration": write_camera(tmp_path / "camera.toml")}
    tifffile.imwrite(tmp_path / "run.tif", frames)
    result = irthermo.fit(specimen.experiment(path=tmp_path / "run.tif", pixel_size="0.2 mm", frame_rate=5, **settings))
    assert_recovers(result, specimen)
    assert_allclose(result.found["recording.center"], [55.3, 86.7], atol=0.05)
    assert_allclose(result.found["laser.on"], specimen.on, atol=0.02)  # a tenth of a frame
    assert result.found["laser.radius"] == pytest.approx(specimen.beam_radius, rel=0.005)
    assert result.found["surroundings.temperature"] == pytest.approx(specimen.air, abs=0.05)
    assert result.quality["reduced_chi_square"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("on", [((-4, 30),), ((0, 30),), ((3.3, 99),), ((2.03, 7.5), (15.11, 16.3), (30, 45.5))])
def test_any_schedule_is_found(on):
    specimen = Specimen(on=on, power=3e-3)
    result = fit(specimen, film(specimen, TIMES))
    assert_recovers(result, specimen)
    assert_allclose(result.found["laser.on"], np.minimum(on, TIMES[-1]), atol=0.02)


def test_a_spot_cut_by_the_frame():
    assert_recovers(fit(Specimen(), film(Specimen(), TIMES, center=(8.4, 150.2))), Specimen())


def test_a_beam_only_two_pixels_wide():
    specimen = Specimen(beam_radius=4e-4, power=3e-4)
    assert_recovers(fit(specimen, film(specimen, TIMES)), specimen)


def test_a_long_recording_is_averaged_in_time_without_bias():
    times = np.arange(3600) / 60
    result = fit(Specimen(), film(Specimen(), times, (64, 64), (30.2, 33.1), noise=1e-3), times=times)
    assert result.data.sizes["time"] < 400
    assert {name: result.estimates[name].value for name in USUAL} == pytest.approx(Specimen().truth, rel=1e-3)


def test_a_saturated_peak():
    specimen = Specimen(power=5e-3)
    with pytest.warns(DataWarning, match="saturated"):
        assert_recovers(fit(specimen, np.minimum(film(specimen, TIMES), specimen.air + 8)), specimen)


def test_wild_guesses_do_no_harm(frames):
    guesses = {
        "conductivity": 400,
        "convection": 0,
        "absorptivity": 1,
        "laser.radius": "20 mm",
        "laser.on": [[2.07, 32.07]],
    }
    assert_recovers(fit(Specimen(), frames, guesses), Specimen())


def test_a_stated_schedule_is_kept_and_checked_and_its_delay_can_be_estimated(frames):
    with pytest.warns(DataWarning) as caught:
        assert "laser.on" not in fit(Specimen(), frames, {"laser.on": [[1.5, 31.5]]}).found
    assert "[timing]" in str(caught[0].message)
    result = fit(Specimen(), frames, {"laser.on": [[1.5, 31.5]], "fit.estimate": [*USUAL, "laser.delay"]})
    assert_recovers(result, Specimen())
    assert result.estimates["laser.delay"].value == pytest.approx(0.57, abs=0.01)


@pytest.mark.parametrize(
    ("name", "truth", "overrides"),
    [
        ("sample.thickness", 1e-4, {"thickness": None}),
        ("specific_heat", 1340, {"specific_heat": None}),
        ("grammage", 0.08, {"density": None}),
        ("power", 1e-3, {"power": None}),
        ("emissivity", 0.9, {"emissivity": 0.3}),
        ("laser.radius", 3e-3, {}),
        ("laser.on.0.1", 32.07, {"on": [[2.07, 31]]}),
        ("recording.pixel_size", 2e-4, {"recording.pixel_size": 2.3e-4}),
        ("recording.frame_rate", 5, {"recording.times": None, "recording.frame_rate": 5.5}),
    ],
)
def test_any_numeric_key_can_be_estimated(frames, name, truth, overrides):
    result = fit(Specimen(), frames, Specimen().truth | overrides | {"fit.estimate": [name]})
    assert result.estimates[name].value == pytest.approx(truth, rel=0.005)


def test_the_camera_emissivity_can_be_estimated_from_counts(tmp_path, frames):
    np.save(tmp_path / "run.npy", counts(frames, 0.7, 295.15))
    camera = {"recording.calibration": write_camera(tmp_path / "camera.toml"), "recording.emissivity": 0.95}
    result = fit(
        Specimen(),
        tmp_path / "run.npy",
        Specimen().truth | camera | {"fit.estimate": ["recording.emissivity"]},
    )
    assert result.estimates["recording.emissivity"].value == pytest.approx(0.7, rel=0.005)


def test_an_unknown_disc_gives_its_three_rates_and_its_size():
    specimen = Specimen(conductivity=10, emissivity=0, radius=14e-3, power=0.01)
    experiment = {
        "model": "paper",
        "recording": {"pixel_size": 2e-4, "frame_rate": 5},
        "fit": {"estimate": ["diffusivity", "loss_rate", "heating_rate", "sample.radius"]},
    }
    result = irthermo.fit(experiment, film(specimen, TIMES))
    capacity = 800 * 1340 * 1e-4
    truth = [10e-4 / capacity, 6.5 / capacity, 2 * 0.85 * 0.01 / (np.pi * 9e-6 * capacity), 14e-3]
    assert [estimate.value for estimate in result.estimates.values()] == pytest.approx(truth, rel=0.01)


def test_drift_that_is_not_allowed_for_is_flagged():
    with pytest.warns(DataWarning) as caught:
        fit(SPECIMENS["steel"], film(SPECIMENS["steel"], TIMES), {"fit.drift": False})
    assert "[poor-fit]" in str(caught[0].message)


def test_a_vacuum_has_no_convection_to_estimate():
    result = fit(Specimen(convection=0), film(Specimen(convection=0), TIMES), {"vacuum": True})
    assert {name: item.value for name, item in result.estimates.items()} == pytest.approx(
        {"conductivity": 0.2, "absorptivity": 0.85}, rel=0.01
    )


def test_region_exclude_and_window_keep_disturbances_out(frames):
    frames = frames.copy()
    frames[100:, 50:56, 96:104] += 1  # a reflection
    frames[60:, :, :20] += 8  # a hand
    frames[270:] += np.linspace(0, 1, 160)
    limits = {
        "recording.region": [[5, 110], [30, 150]],
        "recording.exclude": [[[50, 55], [96, 103]]],
        "fit.window.time": [0, 53.8],
    }
    result = fit(Specimen(), frames, limits | {"fit.window.radius": [0, "8 mm"]})
    assert_recovers(result, Specimen())
    assert_allclose(result.found["recording.center"], [55.3, 86.7], atol=0.05)
    assert (result.data["time"].max(), result.data.sizes["radius"]) == (53.8, 40)


def test_a_path_a_recording_and_profiles_give_one_answer(tmp_path, frames):
    np.save(tmp_path / "run.npy", frames)
    recording = irthermo.open_recording(tmp_path / "run.npy", unit="K", frame_rate=5)
    experiment = Specimen().experiment(pixel_size=2e-4)
    results = [
        irthermo.fit(Specimen().experiment(pixel_size=2e-4, unit="K", frame_rate=5), tmp_path / "run.npy"),
        irthermo.fit(experiment, [recording]),
        irthermo.fit(Specimen().experiment(), irthermo.radial_profiles(recording, pixel_size=2e-4)),
    ]
    assert_allclose(
        [result.estimates["conductivity"].value for result in results],
        results[0].estimates["conductivity"].value,
    )


@pytest.mark.parametrize("stated", [{}, {"recording.center": [55, 86], "laser.on": [[2, 32]], "laser.radius": 3e-3}])
def test_no_heating(stated):
    with pytest.raises(FitError) as refusal:
        fit(Specimen(), film(Specimen(absorptivity=0), TIMES), stated)
    assert refusal.value.code == "no-heating"


def test_a_wrong_unit_is_refused_or_flagged(frames):
    with pytest.raises(InputError, match=r"recording\.unit"):
        fit(Specimen(), frames - 273.15)
    with pytest.warns(DataWarning, match="unlikely-setting"):
        fit(Specimen(), frames, {"recording.unit": "degC", "temperature": "22 degC"})


def test_a_band_does_not_bring_the_samples_emissivity_to_bear_on_temperatures(frames):
    with pytest.warns(DataWarning, match="state recording.emissivity"):
        assert_recovers(fit(Specimen(), frames, {"recording.band": ["8 um", "14 um"]}), Specimen())


# The centre (row, column) and loss rate of an independent fit, and the diffusivities that its choices span.
# The run that the experiment file names is in test_commands.py.
REAL = {
    "Sample2 RT M2": ((5.71, 6.89), 0.041, (1.9e-6, 4.5e-6)),
    "Sample2 300 M1": ((6.04, 8.05), 0.045, (1.82e-6 * 0.9, 2.53e-6 * 1.1)),
}


@pytest.mark.parametrize("run", REAL)
def test_real_recordings(shared, no_search_for_causes, run):
    center, loss_rate, (lowest, highest) = REAL[run]
    with pytest.warns(DataWarning):
        result = irthermo.fit(shared / "cases" / "real-tamu.toml", shared / "data" / "tamu-spot" / f"{run}.csv")
    assert "poor-fit" in [notice.code for notice in result.warnings]
    assert np.hypot(*np.subtract(result.found["recording.center"], center)) < 0.4
    assert result.estimates["loss_rate"].value == pytest.approx(loss_rate, rel=0.1)
    assert lowest < result.estimates["diffusivity"].value < highest
    assert len(result.found["laser.on"]) == 1


TRAIN = tuple((2.03 + cycle, 2.53 + cycle) for cycle in range(9))


def test_pulses_that_leave_only_a_ripple_are_found_or_stated_as_a_period():
    specimen, times = Specimen(power=5e-3, on=TRAIN), np.arange(300) / 20
    frames = film(specimen, times)
    assert_allclose(fit(specimen, frames, times=times).found["laser.on"], TRAIN, atol=0.005)
    endless = {"laser.period": 1, "laser.start": 2.03, "fit.window.time": [0, 11]}
    assert_recovers(fit(specimen, frames, endless, times), specimen)


def test_pulses_too_quick_to_find_are_flagged():
    specimen = Specimen(power=5e-3, on=tuple((2.03 + 0.5 * cycle, 2.28 + 0.5 * cycle) for cycle in range(40)))
    with pytest.warns(DataWarning, match="If the laser is pulsed"):
        fit(specimen, film(specimen, TIMES))


@pytest.mark.parametrize("pulse", [(2.05, 2.15), (2.11, 2.16), (2.01, 2.02), (-30, -1)])
def test_a_pulse_that_no_frame_shows_must_be_stated(pulse):
    specimen = Specimen(power=0.01 / min(1, pulse[1] - pulse[0]), on=(pulse,))
    frames = film(specimen, TIMES)
    with pytest.raises(FitError) as refusal:
        fit(specimen, frames)
    assert refusal.value.code == "not-identifiable"
    assert_recovers(fit(specimen, frames, {"laser.on": [pulse]}), specimen)


@pytest.mark.parametrize(
    ("lost", "filler"), [(np.s_[0], 0), (np.s_[70:75], 273.15), (np.s_[70, 60:], 0), (np.s_[5], 655)]
)
def test_blank_frames_are_dropped(frames, lost, filler):
    frames = frames.copy()
    frames[lost] = filler
    with pytest.warns(DataWarning, match="dropped-frames"):
        assert_recovers(fit(Specimen(), frames), Specimen())


def test_the_reflected_temperature_is_found_from_the_sample_at_rest(tmp_path):
    specimen = Specimen(emissivity=0.4, on=((-4, 30),), power=5e-3, beam_radius=5e-3)
    frames = film(specimen, TIMES, center=(55.3, 126.7))
    frames[:, :, :95] += 15  # a warm holder fills most of the view
    np.save(tmp_path / "run.npy", counts(frames, 0.4, specimen.air))
    settings = {"recording.calibration": write_camera(tmp_path / "c.toml"), "recording.region": [[25, 85], [95, 159]]}
    assert_recovers(fit(specimen, tmp_path / "run.npy", settings), specimen)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"temperature": "27 degC"}, "unheated sample reads"),
        ({"power": 1}, "below any mirror"),
        ({"laser.radius": "6 ± 0.05 mm"}, "the data put it at"),
    ],
)
def test_inputs_that_the_data_contradict_are_flagged(frames, mistake, message):
    with pytest.warns(DataWarning, match=message):
        fit(Specimen(), frames, mistake)


def test_a_refusal_carries_the_doubt_that_explains_it(frames):
    with pytest.raises(FitError, match=r"not at recording\.center"):
        fit(Specimen(), frames, {"recording.center": [86.7, 55.3]})


def test_profiles_take_the_stated_start_and_must_agree_with_the_experiment(frames):
    profiles = irthermo.radial_profiles(frames, 2e-4, times=TIMES)
    assert_recovers(fit(Specimen(), profiles, {"recording.start": -2.07, "laser.on": [[0, 30]]}), Specimen())
    for conflict in ({"recording.pixel_size": 2.5e-4}, {"recording.frame_rate": 6}):
        with pytest.raises(InputError, match="the profiles were made with"):
            fit(Specimen(), profiles, conflict)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_a_long_blank_start_does_not_hide_stuck_pixels(filler):
    specimen = Specimen(on=((14.07, 44.07),))
    frames = film(specimen, TIMES)
    frames[:60] = filler  # more than are read at once
    with pytest.warns(DataWarning, match="60 frames are blank"):
        assert irthermo.radial_profiles(frames, 2e-4).attrs["masked_pixels"] == 3
        assert_recovers(fit(specimen, frames), specimen)


def test_frames_with_no_temperatures_at_all_are_refused():
    with pytest.raises(InputError, match="have no temperatures"):
        fit(Specimen(), np.full((300, 8, 8), np.nan))


@pytest.mark.parametrize("seed", [3, 4, 5, 9])
def test_a_quick_sheet_whose_switches_lie_on_frames(seed):
    steel = Specimen(12, 15, 0.7, 5e-5, 7900, 500, power=0.037, beam_radius=2e-3, on=((8, 32),), radius=0.075)
    times = np.arange(31) * 2.0
    frames = film(steel, times, (48, 60), (22.3, 31.6), 2.5e-4, seed=seed)
    result = irthermo.fit(steel.experiment(pixel_size=2.5e-4, times=times), frames)
    for name, truth in steel.truth.items():
        assert result.estimates[name].value == pytest.approx(truth, abs=3 * result.estimates[name].uncertainty)


def test_stated_pulses_that_are_too_quick_to_find():
    times, schedule = np.arange(100.0), {"laser.period": 4, "laser.start": 5, "recording.center": [22.3, 31.6]}
    pulsed = Specimen(10, 0.3, 0.6, 5e-5, power=2e-3, beam_radius=1e-3, on=tuple((t, t + 2) for t in range(5, 100, 4)))
    assert_recovers(fit(pulsed, film(pulsed, times, (48, 60), (22.3, 31.6), stuck=[]), schedule, times), pulsed)
    random = np.random.default_rng(2)
    drifting = random.normal(295, 0.025, (100, 48, 60)) + random.normal(0, 0.03, 100).cumsum()[:, None, None]
    with pytest.raises(FitError, match="no heated spot"):
        fit(pulsed, drifting, schedule, times)
