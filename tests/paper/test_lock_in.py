"""Lock-in around a spot or a line, against an independent simulation and closed forms."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.special import erfc, kv

import irthermo
from irthermo import imaging
from tests import specimens
from tests.rigs import FOIL, Slice, graphite
from tests.waves import POLYMER, Spot, hankel_wave, noisy_map, recording_of

SHEETS = {"steel foil": Spot(FOIL, 2.0), "paper": Spot(amplitude=1.0), "polymer": Spot(POLYMER, amplitude=1.5)}
STEEL = SHEETS["steel foil"]


def as_maps(wave):
    return xr.Dataset({"amplitude": (("row", "column"), np.abs(wave)), "phase": (("row", "column"), np.angle(wave))})


def fitted(spot, data=None, **changes):
    return irthermo.fit(
        irthermo.load_experiment(spot.experiment(), changes), recording_of(spot) if data is None else data
    )


def assert_holds(estimate, truth, within=0.02):
    assert estimate.value == pytest.approx(truth, rel=within)
    assert abs(estimate.value - truth) < 3 * estimate.uncertainty


def in_full(spot, **changes):
    """The experiment with all that a simulation needs."""
    power = spot.waves()[1] / 0.85 * (0.02 if spot.line else 1)
    stated = {"conductivity": spot.sample.conductivity, "absorptivity": 0.85, "convection": 2, "laser.power": power}
    stated |= {"laser.radius": spot.radius, "recording.shape": list(spot.shape), "recording.center": spot.center}
    return irthermo.load_experiment(spot.experiment(), stated | ({"laser.length": 0.02} if spot.line else {}) | changes)


@pytest.mark.parametrize("name", SHEETS)
@pytest.mark.parametrize("source", ["frames", "maps"])
def test_sheets_in_air_with_no_power_trigger_or_guess(name, source):
    spot = replace(SHEETS[name], waveform="square")
    result = fitted(spot, as_maps(noisy_map(spot.waves()[0][1])) if source == "maps" else None)
    assert_holds(result.estimates["conductivity"], spot.sample.conductivity)
    assert result.found["fit.lock_in"] and result.found["laser.radius"] == pytest.approx(spot.radius, rel=0.03)


OTHERS = {
    "an oblique line": replace(STEEL, line=True, angle=0.4),
    "a coating": replace(STEEL, coating=graphite(1e-5)),
    "a block": Spot(Slice(5e-3, 0.19, 1190, 1450), amplitude=1.0),
    "a beam under a pixel wide": replace(STEEL, radius=8e-5, amplitude=2.0),
    "a pedestal, scatter and glare": replace(STEEL, pedestal=0.08, scatter=0.08, glare=0.1),
    "six frames in a cycle": replace(STEEL, waveform="square", frames_per_cycle=6, amplitude=2.0),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_samples_and_rigs(name):
    assert_holds(fitted(OTHERS[name]).estimates["conductivity"], OTHERS[name].sample.conductivity)


def test_a_grain_is_fitted_or_named():
    spot = Spot(across=0.1, angle=2.2, thin=True, amplitude=2.0)
    result = fitted(spot)
    for name, truth in {"conductivity": 0.2, "conductivity_across": 0.1, "orientation": 2.2}.items():
        assert_holds(result.estimates[name], truth)
    with pytest.warns(irthermo.DataWarning) as caught:
        fitted(spot, **{"fit.estimate": None})
    assert any("along 126 degrees" in str(item.message) for item in caught)


def test_leaving_out_the_air_is_unreliable():
    with pytest.warns(irthermo.DataWarning) as caught:
        result = fitted(SHEETS["paper"], air_conduction=None)
    assert result.quality["verdict"] == "unreliable"
    assert any("With it, conductivity is 0.2" in str(item.message) for item in caught)


def test_the_waveform_and_the_frequency_are_found_for_the_absorptivity():
    changes = {"laser.power": STEEL.waves()[1] / 0.85, "laser.waveform": None, "laser.frequency": None}
    result = fitted(STEEL, **changes)
    assert result.found["laser.waveform"] == "sine" and result.found["laser.frequency"] == pytest.approx(2, rel=1e-4)
    assert result.estimates["absorptivity"].value == pytest.approx(0.85, rel=0.01)
    assert irthermo.simulate(result.experiment)["time"][-1] == pytest.approx(5, rel=1e-3)
    with pytest.warns(irthermo.DataWarning, match="harmonics are those of a sine"):
        fitted(STEEL, **changes | {"laser.waveform": "square"})


def test_a_swing_of_the_whole_picture_is_not_taken_for_the_beams_wave():
    frames = recording_of(STEEL)
    swing = 0.5 * np.sin(0.11 * np.arange(len(frames)))[:, None, None]
    result = fitted(STEEL, frames + swing, **{"laser.frequency": None, "recording.exclude": [[[0, 9], [0, 14]]]})
    assert result.found["laser.frequency"] == pytest.approx(2, rel=1e-4)
    assert_holds(result.estimates["conductivity"], FOIL.conductivity)


def test_a_swing_of_the_whole_picture_does_not_make_a_step_periodic():
    specimen, times = specimens.Specimen(), np.arange(600) / 10
    frames = specimens.film(specimen, times, (48, 64), (23.3, 30.7), 5e-4) + 0.1 * np.sin(9 * times)[:, None, None]
    result = irthermo.fit(specimen.experiment(pixel_size=5e-4, frame_rate=10, unit="K"), frames)
    assert not result.found.get("fit.lock_in")
    assert_holds(result.estimates["conductivity"], specimen.conductivity)


def test_k0_around_a_point_on_a_sheet_of_unknown_material():
    radii = np.hypot(*np.ogrid[-40.3:40, -39.6:41]) * 1e-4
    wave = kv(0, np.sqrt((3 + 2j * np.pi * 2) / 4e-6) * radii)
    experiment = {"model": "paper", "laser": {"frequency": 2}, "recording": {"pixel_size": 1e-4}}
    result = irthermo.fit(
        experiment | {"fit": {"estimate": ["diffusivity", "loss_rate"]}}, as_maps(noisy_map(wave, noise=1e-4))
    )
    assert result.estimates["diffusivity"].value == pytest.approx(4e-6, rel=2e-3)
    assert result.estimates["loss_rate"].value == pytest.approx(3, rel=0.01)


# The errors of the slope method from 2 to 5 diffusion lengths at 0.1, 1 and 10 Hz, from an independent calculation. It
# names only the thicknesses, so the other properties here are usual ones.
SLOPE_ERRORS = {
    Slice(1e-4, 0.15, 800, 1340): (3.8, 0.97, 0.23),
    Slice(25e-6, 0.2, 1400, 1100): (11, 3.4, 0.9),
    FOIL: (0.096, 0.03, 0.01),
}


@pytest.mark.parametrize(
    ("sample", "frequency", "error"),
    [(sample, *pair) for sample, row in SLOPE_ERRORS.items() for pair in zip((0.1, 1, 10), row, strict=True)],
)
def test_the_slope_methods_error_in_air(sample, frequency, error):
    length = np.sqrt(Spot(sample).diffusivity / (np.pi * frequency))
    spot = Spot(sample, frequency, thin=True, radius=length / 4, pixel_size=length / 8, shape=(96, 96), convection=0)
    radii = np.hypot(*np.ogrid[-47.3:48, -47.6:48]) * spot.pixel_size
    result = fitted(spot, as_maps(noisy_map(hankel_wave(spot, radii), noise=1e-6)), **{"fit.rig": "ideal"})
    assert result.estimates["conductivity"].value == pytest.approx(sample.conductivity, rel=0.005)
    assert result.derived["diffusivity_slope"].value / spot.diffusivity - 1 == pytest.approx(error, rel=0.1, abs=0.003)
    assert error < 0.02 or "neglects the heat that the air carries" in result.remarks[0]


def export(path, values, header=""):
    np.savetxt(path, values, "%.6f", ";", header=header, comments="", encoding="latin-1")


def test_any_sign_unit_and_format_of_the_maps_gives_one_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wave = noisy_map(STEEL.waves()[0][1])
    angle, expected = np.angle(wave), fitted(STEEL, as_maps(wave)).estimates["conductivity"].value
    export(
        "amplitude.csv",
        1e3 * np.abs(wave),
        "[Settings]\nLIT.LockInFrequency=2.000\nContent=Amplitude\nTempUnit=mK\n[Data]",
    )
    export("lag.csv", -np.degrees(angle) % 360)
    export("stated.csv", np.degrees(angle), "[Settings]\nContent=Phase\nTempUnit=°\n[Data]")
    np.save("radians.npy", -angle)
    for phase in ("lag.csv", "stated.csv", "radians.npy"):
        result = fitted(STEEL, "amplitude.csv", **{"recording.phase": phase, "laser.frequency": None})
        assert result.estimates["conductivity"].value == pytest.approx(expected, rel=1e-5)
        assert Path(result.provenance["inputs"][-1]["path"]).name == phase
    export("small.csv", angle[1:])
    export("turns.csv", angle / (2 * np.pi))
    refusals = {
        "small.csv": "63 x 80 pixels",
        "turns.csv": "neither in degrees nor in radians",
        "amplitude.csv": "same map",
    }
    for phase, words in refusals.items():
        with pytest.raises(irthermo.InputError, match=words):
            fitted(STEEL, "amplitude.csv", **{"recording.phase": phase})
    with pytest.raises(irthermo.InputError, match="in that order"):
        fitted(STEEL, "stated.csv", **{"recording.phase": "amplitude.csv"})
    with pytest.raises(irthermo.InputError, match=r"recording\.phase"):
        fitted(STEEL, "amplitude.csv")
    with pytest.raises(irthermo.FitError, match="there is one at 2 Hz"):
        fitted(STEEL, "amplitude.csv", **{"recording.phase": "lag.csv", "laser.frequency": 3})


def test_a_batch_pairs_each_amplitude_with_its_own_phase(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, conductivity in {"a": 15, "b": 25, "c": 20}.items():
        wave = noisy_map(replace(STEEL, sample=replace(FOIL, conductivity=conductivity)).waves()[0][1])
        np.save(f"{name}_Amp.npy", np.abs(wave))
        if name != "c":
            np.save(f"{name}_Phase.npy", np.angle(wave))
    experiment = irthermo.load_experiment(STEEL.experiment(), {"recording.phase": "a_Phase.npy"})
    with pytest.warns(irthermo.DataWarning, match="own phase map"):
        first, second, _ = irthermo.batch(experiment, ["*_Amp.npy"]).runs
    assert [run.estimates["conductivity"].value for run in (first, second)] == pytest.approx([15, 25], rel=0.01)


def test_a_mask_of_zeros_a_stated_power_and_names_that_pair_themselves(tmp_path):
    wave = noisy_map(STEEL.waves()[0][1])
    wave[:, 55:] = wave[:8] = 0
    np.save(tmp_path / "b_amp.npy", np.abs(wave))
    np.save(tmp_path / "b_phase.npy", np.angle(wave))
    for data in (tmp_path / "b_amp.npy", as_maps(wave)):
        result = fitted(STEEL, data, **{"laser.power": 0.01})
        assert_holds(result.estimates["conductivity"], 15, 0.01)
        assert "absorptivity" not in result.estimates


def test_what_cannot_be_measured_is_refused():
    with pytest.raises(irthermo.FitError, match=r"there is one at (2|1\.999\d|2\.000\d) Hz") as caught:
        fitted(STEEL, **{"laser.frequency": 2.6})
    assert caught.value.code == "no-heating"
    with pytest.raises(irthermo.InputError, match="aliasing"):
        fitted(STEEL, **{"laser.frequency": 30})
    with pytest.raises(irthermo.FitError, match="too short for the camera"):
        fitted(Spot(frequency=20))
    with pytest.raises(irthermo.FitError, match="spreads from a line"):
        fitted(OTHERS["an oblique line"], **{"laser.profile": None})
    with pytest.raises(irthermo.FitError, match="no long, straight heated line"):
        fitted(STEEL, **{"laser.profile": "line"})


def test_a_sweep_is_fitted_together_and_drawn(tmp_path):
    spots = [replace(STEEL, frequency=frequency) for frequency in (1.0, 4.0)]
    result = irthermo.fit(
        [spot.experiment() for spot in spots], [as_maps(noisy_map(spot.waves()[0][1])) for spot in spots]
    )
    assert_holds(result.estimates["conductivity"], 15, 0.01)
    result.save(tmp_path)
    assert {"frequency.png", "run1-amplitude-map.png", "run2-phase.png"} <= {path.name for path in tmp_path.iterdir()}
    loaded = irthermo.load_result(tmp_path)
    assert loaded.remarks == result.remarks and "diffusivity_slope" in loaded.runs[1].estimates
    xr.testing.assert_allclose(loaded.runs[0].data["measured"], result.runs[0].data["measured"])


def test_design_predicts_the_fit_and_finds_a_frequency_between_the_ends():
    example = Path(__file__).parents[2] / "examples" / "lock-in.toml"
    plan, result = irthermo.design(example), irthermo.fit(example)
    assert_holds(result.estimates["conductivity"], 0.2)
    assert 0.03 < plan.best.set["laser.frequency"] < 0.8
    # The example's maps have the noise and about the amplitude that it plans for.
    assert plan.predicted["conductivity"].stderr == pytest.approx(result.estimates["conductivity"].stderr, rel=0.3)


# In time.


@pytest.mark.parametrize(("waveform", "cycles"), [("sine", 30), ("square", 2000), ("sine", 60_000)])
def test_any_number_of_cycles_ends_in_the_steady_wave(waveform, cycles):
    spot = replace(STEEL, waveform=waveform, amplitude=0.05, thin=True)
    changes = {
        "laser.start": -cycles / 2,
        "simulation.duration": 3,
        "simulation.step": 0.0041,
        "probe": [{"name": "T", "radius": 1e-3}],
    }
    simulated = irthermo.simulate(in_full(spot, **changes))
    found = imaging.demodulate(simulated["time"], simulated["T"], 2.0).amplitudes[0]
    size = {"sine": -0.5, "square": -2j / np.pi}[waveform]
    assert found == pytest.approx(
        spot.waves()[1] * size * hankel_wave(spot, np.array([1e-3]), scaled=False)[0], rel=2e-3
    )


def test_many_pulses_in_closed_form_are_the_same_pulses_listed():
    spot = Spot(frequency=1, waveform="square")
    common = {"simulation.duration": 60, "simulation.step": 0.13}
    closed = irthermo.simulate(in_full(spot, **common, **{"laser.cycles": 45, "laser.on_fraction": 0.3}))
    pulses = {"laser.frequency": None, "laser.on": [[start, start + 0.3] for start in range(45)]}
    listed = irthermo.simulate(in_full(spot, **common, **pulses))
    np.testing.assert_allclose(closed["center"], listed["center"], atol=1e-3 * float(listed["peak_rise"]), rtol=0)
    assert closed["peak_rise"] == pytest.approx(float(listed["peak_rise"]), rel=1e-3)


def test_a_sine_from_rest_is_fitted_in_time(tmp_path):
    experiment = in_full(replace(STEEL, thin=True, shape=(40, 48)), **{"simulation.duration": 2.5})
    irthermo.record(experiment, tmp_path / "run.tif")
    result = irthermo.fit(experiment.with_overrides({"conductivity": None, "laser.radius": None}), tmp_path / "run.tif")
    assert result.data["measured"].dims == ("time", "radius")
    assert_holds(result.estimates["conductivity"], 15, 0.01)


def test_a_stepped_line_against_its_closed_form():
    diffusivity, rate, width, pixel, times = 4e-6, 2.0, 5e-4, 2e-4, np.arange(100) / 20

    def rise(distance, age):
        """The integral over time of a Gaussian that spreads in one dimension."""
        spread = np.sqrt(width**2 + pixel**2 / 3 + 8 * diffusivity * np.maximum(age, 0))
        start = np.sqrt(width**2 + pixel**2 / 3)
        ends = [
            s * np.exp(-2 * distance**2 / s**2) - np.sqrt(2 * np.pi) * distance * erfc(np.sqrt(2) * distance / s)
            for s in (spread, start)
        ]
        return rate * width / (4 * diffusivity) * (ends[0] - ends[1])

    rows, columns = np.indices((48, 64))
    distance = np.abs((columns - 30.3) * np.cos(2.0) + (rows - 22.1) * np.sin(2.0)) * pixel
    frames = 295 + rise(distance, times[:, None, None] - 0.52) - rise(distance, times[:, None, None] - 2.52)
    experiment = {
        "model": "paper",
        "sample": {"diffusivity": 1e-6},
        "laser": {"profile": "line"},
        "surroundings": {"loss_rate": 0},
        "recording": {"pixel_size": pixel, "frame_rate": 20},
        "fit": {"estimate": ["diffusivity", "heating_rate"]},
    }
    result = irthermo.fit(experiment, frames + np.random.default_rng(0).normal(0, 0.02, frames.shape))
    assert_holds(result.estimates["diffusivity"], diffusivity, 0.01)
    assert_holds(result.estimates["heating_rate"], rate, 0.02)


def test_a_lines_power_is_spread_over_its_length():
    spot = replace(STEEL, line=True, thin=True, amplitude=0.05, shape=(4, 80))
    changes = {
        "laser.start": -50,
        "simulation.duration": 3,
        "simulation.step": 0.0041,
        "probe": [{"name": "T", "radius": 1.04e-3}],
    }
    simulated = irthermo.simulate(in_full(spot, **changes))
    found = imaging.demodulate(simulated["time"], simulated["T"], 2.0).amplitudes[0]
    assert found == pytest.approx(spot.waves()[0][1][0, 32], rel=3e-3)  # that pixel is 10.4 from the line


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"laser.period": 1}, "same thing twice"),
        ({"laser.length": 0.01}, "only for laser.profile"),
        ({"laser.on_fraction": 0.3}, "cannot shape"),
        ({"laser.profile": "line", "conductivity_across": 3, "conductivity_through": 3}, "not modelled"),
        ({"fit.lock_in": False, "recording.phase": "a.csv"}, "Leave fit.lock_in out"),
    ],
)
def test_keys_that_clash(changes, words):
    with pytest.raises(irthermo.InputError, match=words):
        irthermo.load_experiment(STEEL.experiment(), changes)
