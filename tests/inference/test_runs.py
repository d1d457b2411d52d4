"""Several runs in one fit, and the sampled posterior."""

from dataclasses import replace

import numpy as np
import pytest
import tomlkit
import xarray as xr
from scipy.stats import truncnorm

import irthermo
from irthermo import DataWarning, FitError, InputError
from irthermo._inference.uncertainty import mcmc
from tests.lumped import experiment, table
from tests.specimens import Specimen, film


def test_like_repeats_halve_the_noise_but_not_a_shared_input():
    stated = experiment({"sample.specific_heat": "1000 ± 3 %"})
    one, four = (irthermo.fit(stated, [table(seed) for seed in range(count)]) for count in (1, 4))
    one, together = one.estimates["convection"], four.estimates["convection"]
    assert together.stderr == pytest.approx(one.stderr / 2, rel=0.1)
    assert together.budget["sample.specific_heat"] == pytest.approx(0.03 * together.value, rel=1e-3)
    assert together.budget["repeats"] < 2 * together.stderr
    assert len(four.runs) == 4


def test_repeats_that_differ_give_the_standard_error_of_their_mean(tmp_path):
    truths = [19, 20, 21.5, 19.5]
    result = irthermo.fit(experiment(), [table(seed, convection=h) for seed, h in enumerate(truths)])
    estimate = result.estimates["convection"]
    assert [run.estimates["convection"].value for run in result.runs] == pytest.approx(truths, rel=0.005)
    assert estimate.uncertainty == pytest.approx(np.std(truths, ddof=1) / 2, rel=0.05)
    assert estimate.budget["misfit"] < 0.1 * estimate.budget["repeats"]
    result.save(tmp_path / "out")
    assert "their unweighted mean" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_separate_estimate_is_each_runs_own():
    data = [table(0, absorptivity=0.5), table(1, absorptivity=0.8)]
    result = irthermo.fit(experiment({"fit.separate": ["absorptivity"]}), data)
    assert list(result.estimates) == ["convection"]
    assert "absorptivity of run 2" in result._repr_html_()
    assert result.estimates["convection"].value == pytest.approx(20, rel=0.003)
    assert [run.estimates["absorptivity"].value for run in result.runs] == pytest.approx([0.5, 0.8], rel=0.003)


def test_two_experiments_tell_apart_what_neither_can_alone():
    # A plate shows only h/(rho c d), and a q/(rho c d). One with a known absorptivity fixes the specific heat.
    unknown = experiment({"fit.estimate": ["convection", "absorptivity", "specific_heat"]})
    black = experiment({"fit.estimate": ["convection", "specific_heat"], "absorptivity": 0.95})
    with pytest.raises(FitError, match="apart"):
        irthermo.fit(unknown, table(0))
    result = irthermo.fit([unknown, black], [table(0), table(1, absorptivity=0.95)])
    values = [item.value for item in result.estimates.values()]
    assert values == pytest.approx([20, 0.8, 1000], rel=0.004)


def test_experiments_that_disagree_are_a_poor_fit():
    with pytest.warns(DataWarning, match="Run 2.*poor-fit"), pytest.warns(DataWarning, match="Run 1.*poor-fit"):
        irthermo.fit([experiment(), experiment({"thickness": 1.2e-3})], [table(0), table(1)])


def test_different_statements_of_an_input_count_as_the_worse_of_shared_and_independent():
    experiments = [experiment({"specific_heat": f"1000 ± {share} %"}) for share in (2, 4)]
    estimate = irthermo.fit(experiments, [table(0), table(0) | {"mean": table(0)["mean"] + 1e-9}]).estimates[
        "convection"
    ]
    assert estimate.budget["sample.specific_heat"] / estimate.value == pytest.approx(0.03, rel=0.01)


@pytest.mark.parametrize(
    ("overrides", "count", "message"),
    [([{}, {}], 3, "3 runs of data for 2"), ([{"fit.separate": ["density"]}], 2, "Add it to fit.estimate")],
)
def test_refusals(overrides, count, message):
    with pytest.raises(InputError, match=message):
        irthermo.fit([experiment(own) for own in overrides], [table(seed) for seed in range(count)])


@pytest.mark.filterwarnings("ignore::irthermo.DataWarning")
def test_recordings_from_a_table_of_runs_are_saved_and_loaded_whole(command, tmp_path):
    times, thick = np.arange(80) * 0.75, replace(Specimen(), thickness=2e-4, on=((5, 25),))
    for name, specimen, center in (("a.npy", Specimen(), (15.3, 16.6)), ("b.npy", thick, (17.1, 14.2))):
        np.save(name, film(specimen, times, (32, 32), center, 6e-4))
    stated = Specimen().experiment(pixel_size=6e-4, frame_rate=1 / 0.75, unit="K")
    stated["sample"]["thickness"] = "100 ± 2 um"
    (tmp_path / "e.toml").write_text(tomlkit.dumps(stated), "utf-8")
    (tmp_path / "runs.csv").write_text("recording.path,sample.thickness (um)\na.npy,100\nb.npy,200\n")
    done = command("fit", "e.toml", "--runs", "runs.csv", "--out", "out", "--json")
    for name, truth in Specimen().truth.items():
        assert abs(done.json["estimates"][name]["value"] - truth) < 4 * done.json["estimates"][name]["stderr"]
    assert done.json["estimates"]["absorptivity"]["budget"]["sample.thickness"] > 0.01
    assert done.json["runs"][1]["found"]["recording.center"] == pytest.approx([17.1, 14.2], abs=0.03)
    assert done.json["runs"][1]["found"]["laser.on"][0] == pytest.approx([5, 25], abs=0.05)
    loaded = irthermo.load_result("out")
    loaded.save("again")
    for name in ("result.json", "report.html", "run2-comparison.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "out" / name).read_bytes()


def test_the_advice_names_the_inputs_that_matter():
    stated = {"specific_heat": "1000 ± 3 %", "heaters.top.incident_flux": "1000 ± 1 %"}
    result = irthermo.fit(experiment(stated), table(0))
    assert result.measure_next == "sample.specific_heat"
    # Both estimates go with the heat capacity. A plate this thin hides its conductivity.
    assert result.taken_as_exact["sample.density"] == pytest.approx(
        {"convection": 0.01, "absorptivity": 0.01}, rel=0.01
    )
    assert not {"sample.conductivity", "sample.specific_heat"} & result.taken_as_exact.keys()


def sampled(overrides=None, **truth):
    return irthermo.fit(experiment({"fit.method": "mcmc", **(overrides or {})}), table(0, **truth))


def test_mcmc_agrees_with_least_squares_on_a_clean_case(tmp_path, capsys):
    stated = {"density": "2000 ± 2 %"}
    linear, result = irthermo.fit(experiment(stated), table(0)), sampled(stated)
    for name, expected in linear.estimates.items():
        assert result.estimates[name].value == pytest.approx(expected.value, abs=0.2 * expected.stderr)
        assert result.estimates[name].stderr == pytest.approx(expected.stderr, rel=0.1)
        assert result.estimates[name].interval95 == pytest.approx(expected.interval95, rel=1e-3)
    assert (result.lmfit.method, capsys.readouterr().out) == ("emcee", "")
    result.save(tmp_path)
    assert (tmp_path / "corner.png").exists()
    xr.testing.assert_identical(irthermo.load_result(tmp_path).data, result.data)
    linear.save(tmp_path)
    assert not (tmp_path / "corner.png").exists()


def test_mcmc_is_seeded_and_respects_priors_and_bounds():
    alone = {"fit.estimate": ["absorptivity"]}
    linear = irthermo.fit(experiment(alone), table(0)).estimates["absorptivity"]
    value, error = linear.value, linear.stderr
    prior = alone | {"absorptivity": f"{value + 2 * error} ± {error}"}
    first, again = (sampled(prior).estimates["absorptivity"] for _ in range(2))
    assert first == again
    assert first.value == pytest.approx(value + error, abs=0.15 * error)
    assert np.hypot(first.stderr, first.budget["sample.absorptivity"]) == pytest.approx(error / np.sqrt(2), rel=0.1)
    cut = sampled(alone | {"fit.bounds": {"absorptivity": [0.1, value + 0.5 * error]}}).estimates["absorptivity"]
    assert cut.stderr == pytest.approx(error * truncnorm(-np.inf, 0.5).std(), rel=0.1)
    assert cut.value == pytest.approx(value + error * truncnorm(-np.inf, 0.5).median(), abs=0.15 * error)


def test_a_chain_that_is_too_short_is_refused(monkeypatch):
    monkeypatch.setattr(mcmc, "_MOST_STEPS", mcmc._ROUND)
    with pytest.raises(FitError, match="did not converge"):
        sampled()


def test_the_interval_of_a_short_table_allows_for_its_unknown_noise():
    rows = [5, 25, 50, 100, 150, 200]
    tables = ({name: values[rows] for name, values in table(seed).items()} for seed in range(60))
    intervals = [irthermo.fit(experiment(), short).estimates["convection"].interval95 for short in tables]
    # Of 60 intervals at 95 %, over 8 miss once in 350 tries.
    assert sum(not low < 20 < high for low, high in intervals) <= 8


def test_repeats_that_differ_in_one_estimate_do_not_bias_the_others():
    times, powers = np.arange(80) * 0.75, (8e-3, 7.6e-3, 7.2e-3)
    runs = [film(replace(Specimen(), power=power), times, (32, 32), (15.3, 16.6), 6e-4) for power in powers]
    stated = replace(Specimen(), power=8e-3).experiment(pixel_size=6e-4, times=times)
    result = irthermo.fit(stated, runs)
    for name in ("convection", "conductivity"):
        assert result.estimates[name].value == pytest.approx(Specimen().truth[name], rel=0.003)
    assert result.derived["diffusivity"].value == pytest.approx(0.2 / 800 / 1340, rel=0.003)
    assert result.estimates["absorptivity"].value == pytest.approx(0.85 * 0.95, rel=0.002)
    assert result.estimates["absorptivity"].uncertainty == pytest.approx(0.85 * 0.05 / np.sqrt(3), rel=0.02)
    assert "2.2 times as wide" in repr(result)


def test_runs_that_are_no_repeats_are_flagged():
    with pytest.warns(DataWarning, match="absorptivity from 0.5.* fit.separate"):
        irthermo.fit(experiment(), [table(0, absorptivity=0.501), table(1)])
    with pytest.warns(DataWarning, match="count twice"):
        irthermo.fit(experiment(), [table(0), table(0)])


@pytest.mark.parametrize("degrees", [(1.0, 178.0), ()])
def test_directions_repeat_after_half_a_turn_and_a_round_sheet_has_none(degrees):
    times, grained = np.arange(60.0), Specimen(conductivity=0.4, across=0.2, power=8e-3)
    stated, view = grained.experiment(pixel_size=7e-4, times=times), ((32, 32), (15.3, 16.6), 7e-4)
    if degrees:
        runs = [film(replace(grained, orientation=np.radians(angle)), times, *view) for angle in degrees]
        estimate = irthermo.fit(stated, runs).estimates["orientation"]
        assert np.degrees([estimate.value, estimate.uncertainty]) == pytest.approx([179.5, 1.5], abs=0.2)
    else:
        frames = film(Specimen(), times, *view, noise=0, drift=0, pattern=0, stuck=())
        estimates = irthermo.fit(stated, frames).estimates
        assert estimates["conductivity_across"].value == pytest.approx(0.2, rel=0.01)
