"""Rigs with flaws: their correction, the verdict, and finding the cause of a misfit."""

import functools
import json
import pickle
import re
import tomllib
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import irthermo
from irthermo import DataWarning, FitError
from tests import rigs, specimens
from tests.paper.test_layers import SMALL, with_truth
from tests.rigs import FOIL, PLATE, Rig

FLAWS = {"order": 2.5, "pedestal": 0.04, "scatter": 0.05, "overshoot": 0.04, "rise_time": 0.06, "glare": 0.06}
CLEAN, FLAWED = Rig(**SMALL, peak_rise=5), Rig(**SMALL, **FLAWS, peak_rise=5)
scene = functools.cache(rigs.scene)


def fit(rig, overrides=(), change=lambda rises: rises, without=()):
    power, rises = scene(rig)
    experiment = rig.experiment(power)
    for section, name in without:
        del experiment[section][name]
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return irthermo.fit(irthermo.load_experiment(experiment, dict(overrides)), rigs.filmed(change(rises)))


def assert_recovers(result, truth=0.2, within=0.02):
    estimate = result.estimates["conductivity"]
    # The manual gives 0.1 % as the solver's own error.
    assert abs(estimate.value - truth) < min(3 * estimate.uncertainty + 0.001 * truth, within * truth)


def remedy_in(result):
    """The first lines that the warning says to add, and the conductivity that it promises."""
    (message,) = [item.message for item in result.warnings if "The likely cause is" in item.message]
    lines = re.findall(r'([\w.]+) = ("[^"]*"|\[[\d\[\], .]*\])', message.partition("It could also")[0])
    promised = float(re.search(r"conductivity is ([\d.]+)", message)[1])
    return {key: tomllib.loads(f"x = {text}")["x"] for key, text in lines}, promised


@pytest.fixture(scope="module")
def corrected():
    return fit(FLAWED)


def test_ordinary_flaws_are_corrected_by_default(corrected):
    assert_recovers(corrected)
    assert (corrected.quality["verdict"], corrected.warnings) == ("good", ())
    assert corrected.quality["reduced_chi_square"] == pytest.approx(1, abs=0.05)
    data = corrected.data
    assert abs(data["measured"] - data["fitted"] - data["offset"] - data["residual"]).max() < 1e-9


def test_the_result_has_the_beam_and_the_power_that_were_found(corrected):
    data, (on, off) = corrected.data, FLAWED.on[0]
    times = np.linspace(on + 1, off - 1, 9)
    assert np.abs(data["fitted_power"].interp(power_time=times) - FLAWED.power(times)).max() < 0.01
    x = 1e-4 * np.arange(-200, 201)
    squares = (x**2 + x[:, None] ** 2) / FLAWED.radius**2
    core, pedestal = np.exp(-2 * squares**1.25), np.exp(-2 * squares / 9)
    beam = 0.96 * core / core.sum() + 0.04 * pedestal / pedestal.sum()
    beam = gaussian_filter(0.95 * beam + 0.05 * gaussian_filter(beam, 32), 4 / np.sqrt(12))[200, 200:250]
    found = data["apparent_beam"].interp(beam_radius=x[200:250]).to_numpy()
    assert np.abs(found / found[:10].sum() - beam / beam[:10].sum()).max() < 0.04 / 10


def test_an_ideal_rig_is_assumed_on_request_and_the_shifts_are_true():
    rig = replace(CLEAN, scatter=0.05)
    ideal, result = fit(rig, {"fit.rig": "ideal"}), fit(rig)
    assert ideal.estimates["conductivity"].value > 0.21 and not ideal.corrections
    assert ideal.quality["verdict"] == "unreliable" and remedy_in(ideal)[0] == {"fit.rig": "auto"}
    shift = result.estimates["conductivity"].value - ideal.estimates["conductivity"].value
    moves = {flaw: item["conductivity"] for flaw, item in result.corrections.items()}
    assert moves.pop("all") == pytest.approx(shift, rel=1e-3)
    assert sum(moves.values()) == pytest.approx(shift, rel=0.2) and min(moves, key=moves.get) == "beam"


def test_a_flawless_rig_keeps_its_precision():
    auto, ideal, free = (fit(CLEAN, {"fit.rig": setting}) for setting in ("auto", "ideal", "free"))
    assert auto.estimates == ideal.estimates and not auto.corrections and auto.quality["verdict"] == "good"
    assert auto.estimates["conductivity"].budget["model"] == 0
    assert free.estimates["conductivity"].stderr > 1.5 * auto.estimates["conductivity"].stderr
    assert_recovers(free)


@pytest.mark.parametrize(
    ("rig", "overrides"),
    [
        (replace(FLAWED, sample=PLATE, peak_rise=25), {"laser.on": [[2.07, 17.07]]}),
        (replace(FLAWED, on=((1.1, 6.1), (11.1, 16.1), (21.1, 26.1))), {"laser.period": 10, "laser.start": 1.1}),
    ],
    ids=["hot plate with stated times", "pulses"],
)
def test_other_samples_and_schedules(rig, overrides):
    result = fit(rig, overrides)
    assert_recovers(result, rig.sample.conductivity)
    assert result.quality["verdict"] == "good"
    assert result.found["laser.rise_time"] == pytest.approx(0.06, abs=0.04)


def test_a_grain_behind_a_lens_that_scatters():
    specimen, times = specimens.GRAINED, np.arange(60.0)
    rises = np.array(list(specimens.scene(specimen, times, (64, 64), (31.3, 32.6), 8e-4))) - specimen.air
    frames = rigs.filmed(0.94 * rises + 0.06 * gaussian_filter(rises, (0, 4, 4), mode="nearest"))
    experiment = specimen.experiment(pixel_size=8e-4, times=times) | {"laser": {"power": 5e-3, "on": [[2.07, 32.07]]}}
    result = irthermo.fit(experiment, frames)
    assert result.corrections["beam"]["conductivity_across"] < -0.004
    for name in ("conductivity", "conductivity_across"):
        assert result.estimates[name].value == pytest.approx(specimen.truth[name], rel=0.02)


def test_each_of_several_runs_has_its_own_flaws():
    other = replace(CLEAN, order=1.8, overshoot=-0.05)
    pairs = [scene(rig) for rig in (FLAWED, other)]
    result = irthermo.fit(
        [CLEAN.experiment(power) for power, _ in pairs],
        [rigs.filmed(rises, seed) for seed, (_, rises) in enumerate(pairs)],
    )
    assert_recovers(result)
    first, second = (float(run.data["fitted_power"].interp(power_time=2.6)) for run in result.runs)
    assert first > 1.01 > 0.99 > second and result.quality["verdict"] == "good"


def test_a_table_of_probes_is_corrected_too():
    radii = np.arange(12) * 5e-4
    power, rises = rigs.rises(FLAWED, radii)
    rises += np.random.default_rng(0).normal(0, 0.003, rises.shape)
    experiment = FLAWED.experiment(power) | {"probe": [{"name": f"p{n}", "radius": r} for n, r in enumerate(radii)]}
    experiment |= {"laser": {"power": power, "on": [[2.07, 17.07]], "radius": 2e-3}, "recording": {}}
    result = irthermo.fit(experiment, {"time": FLAWED.times} | {f"p{n}": rigs.ROOM + rises[:, n] for n in range(12)})
    assert_recovers(result, within=0.03)
    assert result.corrections


def test_design_predicts_the_fit_of_a_recording_with_flaws(tmp_path):
    flaws = {"beam_order": 2.5, "pedestal": 0.04, "scatter": 0.05, "overshoot": 0.04, "glare": 0.06}
    stated = with_truth(CLEAN, scene(CLEAN)[0])
    del stated["laser"]["rise_time"]
    plain = irthermo.load_experiment(stated, {"recording.shape": [48, 64], "recording.center": list(CLEAN.center)})
    flawed = plain.with_overrides({"simulation.flaws": flaws})
    irthermo.record(flawed.with_overrides({"recording.noise": 0, "laser.rise_time": 0.06}), tmp_path / "exact.tif")
    power, expected = scene(replace(FLAWED, settling=3.0))
    with irthermo.open_recording(tmp_path / "exact.tif") as recording:
        found = (recording[:] - rigs.ROOM) * power / plain["laser.power"]
    # The simulator's pedestal and glare are defined a little differently.
    assert np.abs(found - expected).max() < 0.01 * expected.max()
    irthermo.record(flawed, tmp_path / "run.tif")
    result, predicted = irthermo.fit(plain, tmp_path / "run.tif"), irthermo.design(flawed).predicted["conductivity"]
    assert_recovers(result)
    assert predicted.stderr == pytest.approx(result.estimates["conductivity"].stderr, rel=0.25)
    assert predicted.stderr > 1.5 * irthermo.design(plain).predicted["conductivity"].stderr
    free = irthermo.design(plain.with_overrides({"fit.rig": "free"})).predicted["conductivity"]
    assert free.stderr == pytest.approx(predicted.stderr, rel=1e-3)


def test_a_corrected_result_is_saved_drawn_and_loaded(corrected, tmp_path):
    corrected.save(tmp_path)
    page, loaded = (tmp_path / "report.html").read_text("utf-8"), irthermo.load_result(tmp_path)
    assert page.index("Verdict: good") < page.index('class="answers"') < page.index("the power within a pulse")
    assert (tmp_path / "beam.png").is_file() and (tmp_path / "power.png").is_file()
    assert loaded.corrections == corrected.corrections and loaded.data["apparent_beam"].size
    assert repr(pickle.loads(pickle.dumps(corrected))).startswith("Verdict: good.")
    assert loaded.experiment["laser.rise_time"] == pytest.approx(corrected.found["laser.rise_time"])


def dimmed(rises):
    rises = rises.copy()
    rises[90:96, :26] *= 1 - 0.5 * np.sin(np.linspace(0.3, 2.8, 6))[:, None, None]
    return rises


CAUSES = {
    "a wall": (replace(CLEAN, gap=3e-3), {"without": [("surroundings", "gap")]}, "surroundings.gap"),
    "a slow source": (replace(CLEAN, rise_time=0.8), {"overrides": {"fit.rig": "ideal"}}, "fit.rig"),
    "a second spot": (
        CLEAN,
        {"change": lambda rises: rises + 0.15 * rigs.scene(CLEAN, (12, -22))[1]},
        "recording.exclude",
    ),
    "an obstruction": (CLEAN, {"change": dimmed}, "fit.window.exclude"),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_the_cause_is_named_with_a_line_that_gives_what_it_promises(cause):
    rig, faults, key = CAUSES[cause]
    wrong = fit(rig, **faults)
    lines, promised = remedy_in(wrong)
    assert list(lines) == [key] and wrong.quality["verdict"] != "good"
    mended = fit(rig, **faults | {"overrides": lines})
    assert mended.estimates["conductivity"].value == pytest.approx(promised, rel=0.005)
    assert promised == pytest.approx(0.2, rel=0.04)


@pytest.mark.parametrize("clamped", [False, True])
def test_a_small_sample_is_named_with_its_size(clamped):
    disc, times = replace(specimens.SPECIMENS["steel"], radius=0.012, clamped=clamped), np.arange(100) * 0.6
    frames = np.array(list(specimens.scene(disc, times, (60, 80), (28.3, 41.6), 4e-4))) - disc.air
    frames *= np.hypot(*(np.indices((60, 80)) - np.array([28.3, 41.6])[:, None, None])) < 30
    with pytest.warns(DataWarning):
        result = irthermo.fit(disc.experiment(pixel_size=4e-4, times=times), rigs.filmed(frames))
    lines, promised = remedy_in(result)
    assert float(lines["sample.radius"].split()[0]) == pytest.approx(12, rel=0.01)
    assert (lines.get("sample.edge") == "clamped", promised) == (clamped, pytest.approx(15, rel=0.01))


@pytest.mark.parametrize("level", [0, 8])
def test_frames_that_are_plainly_blocked_are_left_out(level):
    def blocked(rises):
        rises = rises.copy()
        rises[30:34, 10:, :45] = level
        return rises

    result = fit(CLEAN, change=blocked)
    assert_recovers(result)
    assert "fit.window.exclude = [[7.375, 8.375]]" in " ".join(item.message for item in result.warnings)


def test_a_source_that_is_not_a_step_is_followed_and_flagged():
    slow, fading = fit(replace(CLEAN, rise_time=1.5)), fit(replace(CLEAN, overshoot=0.6))
    assert slow.found["laser.rise_time"] == pytest.approx(1.5, rel=0.03) and slow.warnings[0].key == "laser.rise_time"
    assert "laser.power_history" in fading.warnings[0].message and fading.quality["verdict"] == "usable"
    for result in (slow, fading):
        assert_recovers(result, within=0.04)


def test_a_model_that_leaves_out_the_air_is_unreliable():
    result = fit(FLAWED, without=[("surroundings", "air_conduction")])
    assert result.estimates["conductivity"].value > 0.4 and result.quality["verdict"] == "unreliable"


def test_data_that_the_model_does_not_describe_exit_with_3(command):
    command("init", "sheet")
    times = np.arange(200.0)
    rows = np.column_stack([times, 320 + 20 * np.sin(times / 9) + 0.1 * times])
    np.savetxt("waves.csv", rows, delimiter=",", header="time,surface_top", comments="")
    done = command("fit", "sheet.toml", "--data", "waves.csv", "--set", "recording.columns={}", "--json")
    assert (done.status, done.json["error"]["code"]) == (3, "model-mismatch")
    with pytest.raises(FitError, match="does not describe these data"):
        irthermo.fit(irthermo.load_experiment("sheet.toml", {"recording.columns": {}}), "waves.csv")


def test_a_wrong_stated_number_is_named_in_any_model(command):
    command("init", "sheet")
    right = irthermo.load_experiment("sheet.toml")["sample.initial_temperature"]
    done = command("fit", "sheet.toml", "--set", f"sample.initial_temperature={right + 4}", "--json")
    (message,) = [item["message"] for item in done.json["warnings"] if item["code"] == "poor-fit"]
    celsius = float(re.search(r'sample.initial_temperature = "([\d.]+) ± [\d.]+ °C"', message)[1])
    assert celsius + 273.15 == pytest.approx(right, abs=0.2)
    assert done.json["quality"]["verdict"] != "good"


def test_the_advice_to_estimate_an_input_comes_true(command):
    command("init", "paper")
    usual = {"fit.estimate": ["conductivity", "convection", "absorptivity"]}
    before = irthermo.fit(irthermo.load_experiment("paper.toml", usual))
    key, _, names = before.estimate_next["line"].partition(" = ")
    assert before.estimate_next["key"] == "sample.specific_heat" and before.estimate_next["line"] in repr(before)
    after = irthermo.fit(irthermo.load_experiment("paper.toml", {key: json.loads(names)}))
    promised = before.estimate_next["uncertainty"]["conductivity"]
    estimate = after.estimates["conductivity"]
    # With the air as its reference, the fit also feels flaws that the data cannot rule out, which is a line of its own.
    assert np.sqrt(estimate.uncertainty**2 - estimate.budget["model"] ** 2) == pytest.approx(promised, rel=0.05)
    assert estimate.uncertainty < before.estimates["conductivity"].uncertainty / 2


def test_the_interval_of_the_real_block_covers_either_choice_of_drift(shared):
    stated = irthermo.load_experiment(shared / "cases" / "real-pdms.toml").to_dict()
    del stated["fit"]["drift"]
    stated["recording"]["path"] = shared / "data" / "pdms-laser-flir" / "1e-4_5W"
    with pytest.warns(DataWarning):
        result = irthermo.fit(stated)
    estimate = result.derived["diffusivity"]
    # Independent fits with no offsets for the frames give 0.15 to 0.23 mm^2/s.
    assert result.found["fit.drift"] and estimate.value < 1e-7 and estimate.interval95[1] > 2.3e-7
    assert max(estimate.budget, key=estimate.budget.get) == "model"


def test_a_weak_signal_cannot_rule_out_a_flaw():
    rig = replace(CLEAN, scatter=0.04, peak_rise=0.8)
    power, rises = scene(rig)
    results = [irthermo.fit(rig.experiment(power), rigs.filmed(rises, seed)) for seed in range(3)]
    assert not any(result.corrections for result in results)
    estimates = [result.estimates["conductivity"] for result in results]
    assert all(item.value - 2 * item.stderr > 0.2 for item in estimates)
    assert all(item.budget["model"] > item.stderr and item.value - 0.2 < 3 * item.uncertainty for item in estimates)
    assert all(result.quality["verdict"] == "usable" for result in results)


def test_corrections_do_not_hide_the_air_beside_an_unknown_sample():
    rates = {"estimate": ["diffusivity", "loss_rate", "heating_rate"]}
    experiment, frames = rigs.recording(replace(CLEAN, sample=FOIL))
    with pytest.warns(DataWarning) as caught:
        result = irthermo.fit({"model": "paper", "recording": experiment["recording"], "fit": rates}, frames)
    (promised,) = re.findall(r"is then about (\S+) mm²/s", str(caught[0].message))
    assert 1e-6 * float(promised) == pytest.approx(15 / (7900 * 500), rel=0.03)
    assert result.quality["verdict"] == "unreliable"


def test_the_detectors_lag_is_estimated_in_place_of_the_rise_time():
    keys = {"laser.on": [[2.07, 17.07]], "fit.estimate": [*CLEAN.truth, "recording.response_time"]}
    result = fit(replace(CLEAN, response_time=0.3), keys)
    assert result.estimates["recording.response_time"].value == pytest.approx(0.3, rel=0.02)


def test_a_power_log_in_its_own_unit_or_with_a_slow_clock_is_flagged():
    times = np.arange(0, 30, 0.6)
    result = fit(CLEAN, {"power_history": {"time": times.tolist(), "values": (1.5 * CLEAN.power(times)).tolist()}})
    about = " ".join(item.message for item in result.warnings)
    assert "is about 1.5 while the laser is on" in about and "no reading for 0.6 s around a switch" in about
