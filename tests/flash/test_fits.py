from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import irthermo
from irthermo import FitError
from tests.flashes import COPPER, FOAM, GLASS, PLASTIC, plate_frames

pytestmark = pytest.mark.filterwarnings("ignore::irthermo.DataWarning")


def fitted(shot, table, overrides=None):
    return irthermo.fit(irthermo.load_experiment(shot.experiment(), overrides), table)


def holds(estimate, truth, share):
    return estimate.value == pytest.approx(truth, rel=share) and abs(estimate.value - truth) < 3 * estimate.uncertainty


@pytest.mark.parametrize("side", ["front", "back"])
@pytest.mark.parametrize("shot", [COPPER, PLASTIC, GLASS, FOAM], ids=["copper", "plastic", "glass", "foam"])
def test_with_a_spike_a_slope_and_correlated_noise(shot, side):
    shot = replace(shot, side=side)
    result = fitted(shot, shot.table(noise=0.001, memory=0.7, slope=0.05, spike=2.0 * (side == "back")))
    assert holds(result.estimates["diffusivity"], shot.diffusivity, 0.01)
    assert result.quality["verdict"] == "good"
    assert ("spike" in " ".join(result.remarks)) == (side == "back")


def test_correlated_noise_widens_the_interval_as_it_should():
    white, slow = (fitted(GLASS, GLASS.table(memory=memory)).estimates["diffusivity"].stderr for memory in (0, 0.7))
    assert slow / white == pytest.approx(np.sqrt(1.7 / 0.3), rel=0.25)


def test_the_pulse_is_found_in_a_falling_signal():
    table = GLASS.table(noise=0.003, start=7.3)
    result = fitted(GLASS, table | {"signal": -1e4 * table["signal"]})
    assert result.found["source.start"] == pytest.approx(7.3, abs=0.01)
    assert holds(result.estimates["diffusivity"], GLASS.diffusivity, 0.01)


@pytest.mark.parametrize(("shot", "options"), [(GLASS, {"after": 2}), (FOAM, {"slope": 0.1})])
def test_no_readings_before_the_pulse(shot, options):
    result = fitted(shot, shot.table(noise=0.001, before=0, **options))
    assert result.found["source.start"] == 0
    assert holds(result.estimates["diffusivity"], shot.diffusivity, 0.01)


def test_a_region_of_a_recording_and_the_conductivity():
    experiment, frames = plate_frames(GLASS, GLASS, (12, 12))
    stated = {"density": 2500, "specific_heat": 800, "thickness": "2 mm ± 1 %"}
    result = irthermo.fit(irthermo.load_experiment(experiment, stated), frames)
    assert result.derived["conductivity"].value == pytest.approx(1.2, rel=0.01)
    assert result.estimates["diffusivity"].budget["sample.thickness"] == pytest.approx(0.02 * 0.6e-6, rel=0.02)


def test_a_contact_resistance_between_known_layers():
    shot = replace(COPPER, substrate=(2e-3, 100, 2.4e6, 5e-5))
    stated = {"diffusivity": shot.diffusivity, "fit.estimate": ["substrate.contact_resistance", "biot"]}
    result = fitted(shot, shot.table(noise=0.002, after=80), stated | {"substrate.contact_resistance": None})
    assert holds(result.estimates["substrate.contact_resistance"], 5e-5, 0.02)


def test_heat_that_spreads_sideways_shows_in_the_budget():
    shot = replace(GLASS, disc=(7e-3, 6e-3, 2e-3))
    estimate = fitted(GLASS, shot.table(noise=5e-4)).estimates["diffusivity"]
    assert estimate.budget["model"] > estimate.stderr
    assert estimate.interval95[0] < shot.diffusivity < estimate.interval95[1]


TIMES = np.linspace(-1, 10, 500)
REFUSED = {
    "noise": (GLASS, {"time": TIMES, "signal": np.random.default_rng(0).normal(size=500)}, "no-heating", "no rise"),
    "constant": (GLASS, {"time": TIMES, "signal": np.ones(500)}, "no-heating", "no rise"),
    "drift": (GLASS, {"time": TIMES, "signal": TIMES}, "no-heating", "straight line"),
    "short": (GLASS, GLASS.table(before=0.2, after=0.8), "not-identifiable", "before or at about the half-time"),
    "ms as s": (replace(COPPER, pulse=0.5), COPPER.table(), "model-mismatch", "far longer than the half-time"),
    "too long": (replace(COPPER, pulse=0.05), COPPER.table(), "model-mismatch", "far longer than the half-time"),
    "other side": (GLASS, replace(GLASS, side="front").table(), "not-identifiable", "camera_side"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_curves(name):
    shot, table, code, message = REFUSED[name]
    with pytest.raises(FitError, match=message) as caught:
        fitted(shot, table)
    assert caught.value.code == code


def test_a_long_pulse_is_warned_of():
    shot = replace(COPPER, pulse=0.1)
    (warning,) = fitted(shot, shot.table(noise=0.002, after=20)).warnings
    assert warning.key == "source.duration" and "times the half-time" in warning.message


def test_a_biot_number_of_zero_does_not_inflate_the_half_times_uncertainty(shared):
    result = irthermo.fit(
        {"model": "flash", "sample": {"thickness": "3.152 mm"}}, shared / "data/flash/molybdenum/shot-1.csv"
    )
    assert result.estimates["biot"].value < 1e-6
    half_time, diffusivity = result.derived["half_time"], result.estimates["diffusivity"]
    assert half_time.uncertainty / half_time.value < diffusivity.uncertainty / diffusivity.value


def test_a_pulse_many_times_as_long_as_stated_is_not_offered_as_a_cause(shared):
    experiment = {
        "model": "flash",
        "sample": {"thickness": "2.492 mm", "radius": "4.926 mm"},
        "source": {"duration": "1.5 ms"},
        "recording": {"radius": "1 mm", "columns": {"1": "time (s)", "2": "signal"}},
    }
    (warning,) = irthermo.fit(experiment, shared / "data/flash/pyroceram/4741.dat").warnings
    assert warning.code == "poor-fit" and "source.duration" not in warning.message


def test_molybdenum(shared):
    result = irthermo.fit(shared / "cases/real-molybdenum.toml")
    estimate, verdict = result.estimates["diffusivity"], repr(result).splitlines()[0]
    assert "does not fit the data within their noise" in verdict and "analysis choice" in verdict
    assert not result.warnings and "warning" not in verdict
    assert "where the time window should end" in result.remarks[-1]
    _, line = irthermo.figures(result)["history"](Figure().subplots()).lines
    (gap,) = np.flatnonzero(np.isnan(line.get_ydata()))  # the spike, which is left out
    assert line.get_xdata()[gap - 1] < 0 < 0.011 < line.get_xdata()[gap + 1]
    assert estimate.value == pytest.approx(43.8e-6, rel=0.025)
    assert estimate.interval95[0] < 43.8e-6 < estimate.interval95[1]


def test_tungsten(shared):
    assert holds(irthermo.fit(shared / "cases/real-tungsten.toml").estimates["diffusivity"], 38.4e-6, 0.03)


@pytest.mark.parametrize(
    ("shot", "value"), {4741: 1.099, 4742: 1.112, 4743: 1.096, 7801: 0.955, 7802: 0.94, 7803: 0.961}.items()
)
def test_pyroceram(shared, shot, value):
    result = irthermo.fit(shared / "cases/real-pyroceram.toml", shared / f"data/flash/pyroceram/{shot}.dat")
    assert holds(result.estimates["diffusivity"], 1e-6 * value, 0.02)
    assert result.quality["verdict"] != "unreliable"


@pytest.mark.parametrize("side", ["front", "back"])
@pytest.mark.parametrize("pulse", [1e-3, 100.0], ids=["pulse", "step"])
def test_a_start_a_little_after_the_clocks_zero(side, pulse):
    shot = replace(GLASS, side=side, pulse=pulse)
    table = shot.table(seed=3, noise=0.002 if pulse < 1 else 2e-5, start=0.015 * shot.half_time)
    assert holds(fitted(shot, table).estimates["diffusivity"], shot.diffusivity, 0.02)


def test_a_detector_that_clips():
    table = GLASS.table(noise=0.004)
    result = fitted(GLASS, table | {"signal": np.minimum(table["signal"], 3.0)})
    assert holds(result.estimates["diffusivity"], GLASS.diffusivity, 0.01)
    assert [warning.code for warning in result.warnings] == ["saturated"]
    with pytest.raises(FitError, match="Lower the gain"):
        fitted(GLASS, table | {"signal": np.minimum(table["signal"], 2.5)})


def test_a_pulse_shape_in_volts(tmp_path):
    shot = replace(COPPER, pulse=3e-3)
    (tmp_path / "pulse.csv").write_text("time (ms),diode (mV)\n0,4200\n3,4200\n3.001,0\n")
    stated = {"source.duration": None, "source.shape": {"path": str(tmp_path / "pulse.csv")}}
    assert holds(fitted(shot, shot.table(noise=0.002), stated).estimates["diffusivity"], shot.diffusivity, 0.01)


@pytest.mark.parametrize("start", [None, 0.0])
def test_a_pulse_in_the_wrong_unit_beside_a_guess_of_the_losses(start):
    with pytest.raises(FitError, match="far longer than the half-time"):
        fitted(replace(GLASS, pulse=20.0), GLASS.table(noise=0.005), {"biot": 0.04, "source.start": start})
