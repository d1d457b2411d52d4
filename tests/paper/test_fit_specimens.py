"""Specimens with air, depth or grain, and cameras with faults. No fit is given a guess."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import irthermo
from irthermo import DataWarning, FitError, InputError
from irthermo._config.unknowns import estimated_unknowns
from irthermo._io.formats.reader import ArrayReader
from irthermo._measurement.frames.scene import seen_by
from irthermo._models.paper.model import MODEL
from tests.specimens import GRAINED, PAPER_IN_AIR, PLATE, Specimen, bowl, camera, film, marks, scene, temperatures

TIMES = np.arange(120) * 0.4
SHAPE, CENTER, PIXEL = (48, 64), (22.4, 33.7), 4e-4
USUAL = ["convection", "conductivity", "absorptivity"]
CORNERS = [(4, 6), (5, 58), (44, 60), (42, 3)]
# Strong enough for this small camera to measure well under 1 %.
PAPER, GRAIN = replace(PAPER_IN_AIR, power=0.012), replace(GRAINED, power=0.012)


def frames_of(specimen, times=TIMES, center=CENTER, **faults):
    return film(specimen, times, SHAPE, center, PIXEL, **faults)


def fit(specimen, frames, keys=(), times=TIMES):
    """The result, and its warnings by code."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        experiment = irthermo.load_experiment(specimen.experiment(pixel_size=PIXEL, times=times), dict(keys))
        result = irthermo.fit(experiment, frames)
    return result, {notice.code: notice.message for notice in result.warnings}


def assert_recovers(result, specimen, within=0.02):
    for name, estimate in result.estimates.items():
        if name == "orientation":
            assert np.degrees(estimate.value) == pytest.approx(np.degrees(specimen.orientation), abs=1)
        elif name == "convection":  # beside air and radiation it is a small remainder
            assert estimate.value == pytest.approx(specimen.convection, abs=max(0.05, 4 * estimate.stderr))
        else:
            assert estimate.value == pytest.approx(specimen.truth[name], rel=within)


@pytest.fixture(scope="module")
def in_air():
    return frames_of(PAPER)


RIGHT = {
    "paper in air": PAPER,
    "2 mm plate": PLATE,
    "its back": replace(PLATE, side="back", power=0.04),
    "a back that has not begun to cool": replace(PLATE, side="back", power=0.04, on=((2.07, 44),)),
    "light in depth": replace(PLATE, absorption_coefficient=900, power=0.04),
    "grain in air": GRAIN,
    "grain just short of half a turn": replace(GRAIN, orientation=np.radians(178.5), in_air=False),
    "measured beam": replace(PAPER, profile="doughnut"),
    "warm start": replace(PAPER, warm=5),
    "already on": replace(PLATE, on=((-4, 30),)),
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_options_give_the_truth_and_no_warning(tmp_path, name):
    specimen = RIGHT[name]
    result, notices = fit(specimen, frames_of(specimen), specimen.tables(tmp_path))
    assert_recovers(result, specimen)
    assert notices.keys() <= {"correlated"}
    assert result.data["thermogram"].shape == (30, *SHAPE)


def test_leaving_out_the_air_warns_with_both_conductivities(in_air):
    result, notices = fit(PAPER, in_air, {"air_conduction": False})
    assert result.estimates["conductivity"].value > 0.6
    assert (
        f"conductivity is 0.2 W/(m K) (not {result.estimates['conductivity'].value:.3g})" in notices["air-conduction"]
    )
    assert "too-thick" not in notices


def test_an_unknown_sample_shows_its_air_and_its_heat_capacity(in_air):
    rates = {"sample": {}, "power": None, "air_conduction": None}
    _, notices = fit(PAPER, in_air, rates | {"fit.estimate": ["diffusivity", "loss_rate", "heating_rate"]})
    capacity = re.search(r"heat capacity of about (\S+)", notices["air-conduction"])[1]
    assert float(capacity) == pytest.approx(800 * 1340 * 1e-4, rel=0.15)


def test_air_is_a_reference_that_gives_the_specific_heat(in_air):
    result, _ = fit(PAPER, in_air, {"specific_heat": None, "fit.estimate": [*USUAL, "specific_heat"]})
    assert result.estimates["specific_heat"].value == pytest.approx(1340, rel=0.02)


@pytest.mark.parametrize("thickness", [5e-4, 2e-3])
def test_a_thin_fit_of_a_plate_warns(thickness):
    specimen = replace(PLATE, thickness=thickness)
    assert "too-thick" in fit(specimen, frames_of(specimen), {"through_thickness": False})[1]


def test_a_block_that_is_not_declared_gets_its_depth_and_a_warning():
    specimen = replace(PLATE, thickness=0.02)
    result, notices = fit(specimen, frames_of(specimen), {"through_thickness": None})
    assert_recovers(result, specimen)
    assert notices.keys() == {"too-thick"}
    assert result.found["sample.through_thickness"] is True


def test_a_measured_beam_whose_scale_is_a_little_off_is_stretched(tmp_path, in_air):
    radii = np.linspace(0, 9e-3, 60)
    rows = np.column_stack([1.02 * radii, PAPER.flux(radii)])
    np.savetxt(tmp_path / "beam.csv", rows, delimiter=",", header="radius,intensity", comments="")
    result, notices = fit(PAPER, in_air, {"laser.profile": tmp_path / "beam.csv", "laser.radius": "3 mm"})
    assert_recovers(result, PAPER)
    assert not notices
    assert result.found["laser.radius"] == pytest.approx(3e-3, rel=0.002)


def test_a_round_fit_of_a_grain_warns_with_its_ratio_and_direction():
    _, notices = fit(GRAIN, frames_of(GRAIN), {"fit.estimate": USUAL})
    assert "2.3 times as easily along 30 degrees" in notices["anisotropy"]


def test_profiles_cannot_show_a_grain(in_air):
    with pytest.raises(InputError, match="needs the frames"):
        fit(GRAIN, irthermo.radial_profiles(in_air, PIXEL, times=TIMES))


def test_probes_at_angles_show_a_grain():
    places = np.array([0, 3e-3, 3e-3 * np.exp(1j), 3e-3 * np.exp(2j), 5e-3])
    probes = [{"name": f"t{i}", "radius": abs(place), "angle": np.angle(place)} for i, place in enumerate(places)]
    noisy = np.random.default_rng(0).normal(temperatures(GRAIN, TIMES, places), 0.002)
    table = {"time": TIMES} | {probe["name"]: column for probe, column in zip(probes, noisy.T, strict=True)}
    keys = {"probe": probes, "laser.on": GRAIN.on, "laser.radius": 2.5e-3}
    assert_recovers(irthermo.fit(irthermo.load_experiment(GRAIN.experiment(), keys), table), GRAIN)


def test_marks_make_a_tilted_round_sheet_round():
    view = (np.radians(30), 0.6)
    frames = frames_of(PAPER, view=view)
    assert "anisotropy" in fit(PAPER, frames)[1]
    keys = {"recording.pixel_size": None, "recording.marks": marks(CORNERS, CENTER, PIXEL, view)}
    result, notices = fit(PAPER, frames, keys | {"fit.estimate": list(GRAIN.truth)})
    assert not notices
    assert 1 <= result.derived["conductivity_ratio"].value < 1.02
    assert result.estimates["conductivity"].value == pytest.approx(0.2, rel=0.02)
    assert 0 <= result.estimates["orientation"].value < np.pi


def test_a_grain_seen_at_a_tilt_keeps_its_direction_however_the_marks_are_laid_out():
    view = (np.radians(30), 0.6)
    turned = [[row, column, y, x] for row, column, x, y in marks(CORNERS, CENTER, PIXEL, view)]
    keys = {"recording.pixel_size": None, "recording.marks": turned, "recording.region": [[2, 45], [8, 60]]}
    assert_recovers(fit(GRAIN, frames_of(GRAIN, view=view), keys)[0], GRAIN)


def test_two_marks_give_the_scale_and_its_uncertainty(in_air):
    pair = [[0, 0, 0, 0], [0, 50, "20 ± 0.2 mm", 0]]
    result, _ = fit(PAPER, in_air, {"recording.pixel_size": None, "recording.marks": pair})
    same, _ = fit(PAPER, in_air, {"recording.pixel_size": "0.4 mm ± 1 %"})
    assert_recovers(result, PAPER)
    line = same.estimates["conductivity"].budget["recording.pixel_size"]
    assert result.estimates["conductivity"].budget["recording.marks.1.2"] == pytest.approx(line, rel=0.01)


GOOD_MARKS = marks(CORNERS, CENTER, PIXEL)


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (GOOD_MARKS[:1], "two or more"),
        (marks([(0, 0), (10, 10), (20, 20), (30, 30)], CENTER, PIXEL), "on one line"),
        ([GOOD_MARKS[0][:2] + GOOD_MARKS[1][2:], GOOD_MARKS[1][:2] + GOOD_MARKS[0][2:], *GOOD_MARKS[2:]], "marks"),
        ([*GOOD_MARKS, [20, 20, 0.01, 0.01]], "fit no view"),
    ],
)
def test_marks_that_show_no_plane_are_refused(in_air, faulty, message):
    with pytest.raises(InputError, match=message):
        fit(PAPER, in_air, {"recording.pixel_size": None, "recording.marks": faulty})


def test_a_peak_clipped_at_four_fifths():
    # Without its core, this spot also resembles a much narrower beam on a better conductor.
    specimen, times = replace(PAPER_IN_AIR, on=((2.03, 17.03),), emissivity=0.01), np.arange(300) / 10
    frames = film(specimen, times, (64, 80), (30.3, 41.6), PIXEL)
    peak = temperatures(specimen, times, [0]).max() - specimen.air
    result, notices = fit(specimen, np.minimum(frames, specimen.air + 0.8 * peak), times=times)
    assert_recovers(result, specimen, 0.015)
    assert notices.keys() == {"saturated"}


@pytest.mark.parametrize(("frame", "frozen"), [(9, 0), (50, 0), (82, 4)])
def test_a_shutter_correction(in_air, frame, frozen):
    frames = in_air.copy()
    frames[frame:] += bowl(SHAPE, 0.1) + np.random.default_rng(1).normal(0, 0.03, SHAPE)
    frames[frame - frozen : frame] = frames[frame - frozen - 1]
    result, notices = fit(PAPER, frames)
    assert_recovers(result, PAPER, 0.01)
    assert notices.keys() - {"shutter"} == ({"dropped-frames"} if frozen else set())
    assert frozen or f"steps at {TIMES[frame]:.4g} s" in notices["shutter"]


def test_a_faint_shutter_correction_beside_a_switch_is_flagged(in_air):
    frames = in_air.copy()
    frames[81:] += bowl(SHAPE, 0.025)
    assert "near 32.4 s" in fit(PAPER, frames)[1]["shutter"]


def test_uneven_frame_times():
    times = np.sort(np.random.default_rng(1).uniform(0, 48, 120))
    result, notices = fit(PAPER, frames_of(PAPER, times), times=times)
    assert_recovers(result, PAPER)
    assert not notices


def test_a_specimen_that_moves(in_air):
    frames = np.concatenate([in_air[:50], frames_of(PAPER, center=(23.0, 34.5), stuck=())[50:]])
    with pytest.warns(DataWarning, match=r"moves by about (0\.9|1\.0|1\.1) pixels"):
        irthermo.radial_profiles(frames, PIXEL)


def test_a_material_brings_its_uncertainties_but_no_prior(in_air):
    unstated = dict.fromkeys(["density", "specific_heat", "emissivity"])
    result, notices = fit(PAPER, in_air, unstated | {"material": "paper", "grammage": 0.08})
    assert_recovers(result, PAPER)
    assert not notices
    # Every rate is over the heat capacity, so k and the air's conductivity scale together with it.
    air = result.taken_as_exact["surroundings.air_conductivity_factor"]["conductivity"]
    capacity = result.estimates["conductivity"].budget["sample.specific_heat"] / 0.2 / (90 / 1340)
    assert capacity + 100 * air == pytest.approx(1, abs=0.2)
    assert result.estimates["conductivity"].budget.keys() == {
        "model",
        "noise",
        "misfit",
        "sample.specific_heat",
        "sample.emissivity",
    }


def test_the_real_block_and_its_control(shared, no_search_for_causes):
    case = shared / "cases" / "real-pdms.toml"
    with pytest.warns(DataWarning):
        result = irthermo.fit(case)
    assert 0.13e-6 < result.derived["diffusivity"].value < 0.26e-6
    assert "moved" in [notice.code for notice in result.warnings]
    with pytest.raises(FitError) as refusal:
        irthermo.fit(case, shared / "data" / "pdms-laser-flir" / "0cb_5W")
    assert refusal.value.code == "no-heating"


def planned(specimen, **keys):
    recording = {"pixel_size": PIXEL, "frame_rate": 2.5, "shape": SHAPE, "center": CENTER} | keys
    recording = {name: value for name, value in recording.items() if value is not None}
    keys = specimen.stated | {"simulation.duration": TIMES[-1]}
    return irthermo.load_experiment(specimen.experiment(**recording), keys).config


@pytest.mark.parametrize(("specimen", "view"), [(RIGHT["its back"], ()), (GRAIN, (np.radians(30), 0))])
def test_a_planned_recording_has_the_frames_of_another_solver(specimen, view):
    tilted = {"pixel_size": None, "marks": marks(CORNERS, CENTER, PIXEL, view)} if view else {}
    times, frames = MODEL.camera_frames(planned(specimen, **tilted))
    reference = np.array(list(scene(specimen, TIMES, SHAPE, CENTER, PIXEL, view)))
    assert_allclose(times, TIMES)
    assert_allclose(list(frames), reference, rtol=0, atol=1e-3 * np.ptp(reference))


def test_a_plan_names_what_the_camera_cannot_do():
    keys = PAPER.experiment(pixel_size=PIXEL, frame_rate=2.5, shape=SHAPE), PAPER.stated
    with pytest.warns(DataWarning, match="saturated"):
        irthermo.design(irthermo.load_experiment(keys[0], keys[1] | {"recording.saturation": PAPER.air + 10}))
    with pytest.raises(InputError, match=r"recording\.frame_rate gives 6e\+10 frames"):
        irthermo.design(irthermo.load_experiment(keys[0], keys[1] | {"recording.frame_rate": 1e9}))


@pytest.mark.parametrize("specimen", [Specimen(), GRAIN])
def test_a_plan_has_the_readings_of_the_real_fit(specimen):
    config = planned(specimen)
    unknowns = estimated_unknowns(config, USUAL)
    plan = MODEL.plan(config, unknowns)
    frames = np.array(list(camera(MODEL.camera_frames(config)[1], pattern=0, drift=0)))
    real = MODEL.observe(config, seen_by(config, ArrayReader(frames)), unknowns)
    assert (plan.refined, plan.readings.linear_count) == (real.refined, real.readings.linear_count)
    assert_allclose(plan.readings.noise, real.readings.noise, rtol=0.1)
    assert np.std((plan.readings.values - real.readings.values) / plan.readings.noise) == pytest.approx(1, abs=0.05)
