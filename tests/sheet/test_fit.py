"""The inverse problem: known truths, real measurements, and the sample."""

import json

import numpy as np
import pytest

import irthermo
from irthermo._models.sheet.model import MODEL
from irthermo._schema.keys import with_values
from tests.lumped import PLATE, table
from tests.sheet.sheets import CAPACITY, CASES, START, case, plain

pytestmark = pytest.mark.filterwarnings("ignore:.*out-of-range")
KEYS = ("conductivity", "convection", "absorptivity", "absorption_coefficient")
LOG = CASES / "sheet-inverse.csv"


def measured(name, *series):
    run, random = irthermo.simulate(case(name)), np.random.default_rng(3)
    return {"time": run["time"].values} | {key: random.normal(run[key].values, 0.2) for key in series}


@pytest.mark.parametrize("start", [(0.3, 7, 0.6, 100), (None,) * 4, (100, 1000, 0, 1e6), (0.01, 0, 1, 1)])
def test_the_reference_fit_from_any_start(start):
    result = irthermo.fit(case("inverse", dict(zip(KEYS, start, strict=True))), LOG)
    for check in json.loads((CASES / "sheet-inverse.expected.json").read_text())["checks"]:
        assert result.estimates[check["estimate"]].value == pytest.approx(check["value"], abs=check["tolerance"])


@pytest.mark.parametrize(
    ("name", "series", "truth", "starts"),
    [
        ("melt", ["surface_top", "midplane"], {"conductivity.factor": 1, "convection_top": 7}, (0.3, None)),
        ("melt", ["surface_top", "midplane"], {"thickness": 0.012, "heaters.top.temperature": 653.15}, (None, None)),
        ("melt", ["surface_top"], {"heaters.top.on.0.1": 450}, (300,)),
        ("sensor", ["d3mm"], {"probe.0.depth": 3e-3}, (None,)),
        ("zones", ["hot_corner", "far_corner"], {"heaters.top.temperature.0.0": 693.15, "air_speed": 1.2}, (500, None)),
    ],
)
@pytest.mark.filterwarnings("ignore:The correlation .flat_plate.")
def test_any_key_can_be_estimated(name, series, truth, starts):
    changes = dict(zip(truth, starts, strict=True)) | {"fit.estimate": list(truth)}
    result = irthermo.fit(case(name, changes), measured(name, *series))
    for key, value in truth.items():
        assert result.estimates[key].value == pytest.approx(value, abs=4 * result.estimates[key].stderr)
        assert result.estimates[key].stderr < 0.02 * value


def test_conductivity_of_hdpe_is_one_constant():
    data = irthermo.simulate(case("sensor", {"conductivity": 0.33}))[["d3mm", "d9mm"]]
    data += np.random.default_rng(0).normal(0, 0.05, data.sizes["time"])
    result = irthermo.fit(case("sensor", {"fit.estimate": ["conductivity"]}), data)
    assert result.estimates["conductivity"].value == pytest.approx(0.33, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("inverse", ["conductivity", "convection", "absorptivity"]),
        ("sensor", ["conductivity.factor"]),
        ("thesis", ["conductivity.factor", "convection"]),
        ("zones", ["conductivity", "absorptivity"]),
    ],
)
def test_the_default_estimates_are_those_that_act(name, expected):
    assert MODEL.default_estimates(case(name).config) == expected


def test_derivatives_are_smooth_across_the_melting_peak():
    config, times = case("melt").config, np.arange(0, 901.0, 10)
    solve = MODEL._solver(config, ())
    tops = [
        solve(with_values(config, {"sample.thickness": 0.012 * (1 + 1e-5 * step)}), times)["surface_top"]
        for step in range(6)
    ]
    assert np.abs(np.diff(tops, 2, axis=0)).max() < 1e-3 * np.abs(np.diff(tops, axis=0)).max()


@pytest.mark.parametrize("pair", [["density", "specific_heat"], ["absorptivity", "heaters.bottom.emissivity"]])
def test_keys_that_act_only_together_are_refused(pair):
    with pytest.raises(irthermo.FitError, match=f"cannot tell {pair[0]} and {pair[1]} apart"):
        irthermo.fit(case("inverse", {"fit.estimate": list(dict.fromkeys([*KEYS, *pair]))}), LOG)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("sensor", ["conductivity", "conductivity.factor"], "one constant in place of the curve"),
        ("zones", ["convection"], "State or estimate only one"),
        ("zones", ["probe.2.x"], "only picks a zone"),
        ("lamp", ["heaters.top.temperature"], "State or estimate only one"),
    ],
)
def test_estimates_that_contradict_the_experiment(name, keys, message):
    with pytest.raises(irthermo.InputError, match=message):
        irthermo.fit(case(name, {"fit.estimate": keys}), measured(name, "midplane"))


@pytest.mark.filterwarnings("ignore:.*poor-fit")
def test_nist_copper_gives_its_coatings_absorptivity(shared):
    result = irthermo.fit(shared / "cases" / "real-nist-copper.toml")
    assert result.estimates["absorptivity"].value == pytest.approx(0.92, abs=0.02)


@pytest.mark.filterwarnings("ignore:.*poor-fit")
def test_nist_pmma_follows_its_thermocouples_and_gives_its_conductivity(shared):
    path = shared / "cases" / "real-nist-pmma.toml"
    log = shared / "data" / "nist-radiant-slab" / "MaCFP-PMMA_Gasification_q25_Temp_R1.csv"
    misfit = (
        np.genfromtxt(log, delimiter=",", skip_header=2)[:121, 1:].T - irthermo.simulate(path)["surface_bottom"].values
    )
    assert np.sqrt(np.mean(misfit**2)) < 2
    result = irthermo.fit(irthermo.load_experiment(path, {"sample.conductivity.factor": 0.7}))
    assert result.estimates["conductivity.factor"].value == pytest.approx(1, abs=0.05)


def test_the_sample_simulates_and_fits(command, tmp_path):
    assert command("init", "sheet").status == 0
    done = command("simulate", "sheet.toml", "--out", "run")
    assert "ready to form" in done.out
    assert {"history.png", "depth.png", "zones.png"} <= {path.name for path in (tmp_path / "run").iterdir()}
    fitted = command("fit", "sheet.toml", "--json").json
    assert fitted["warnings"] == []
    # The log comes from the independent solver.
    for name, value in {"conductivity.factor": 1, "convection": 12, "absorptivity": 0.9}.items():
        assert fitted["estimates"][name]["value"] == pytest.approx(value, rel=3e-3)


def test_an_uncertain_switch_beside_another_moves_the_estimate_as_a_refit_does():
    data, fitted = measured("melt", "midplane"), {"fit.estimate": ["absorptivity"]}
    stated, later = (
        irthermo.fit(case("melt", fitted | {"heaters.top.on.0.1": stop}), data).estimates["absorptivity"]
        for stop in ("450 ± 0.5 s", 450.5)
    )
    assert stated.budget["heaters.top.on.0.1"] == pytest.approx(stated.value - later.value, rel=0.03)


def test_an_uncertain_flux_moves_the_absorptivity_and_nothing_else():
    flux = {"time": [0, 900], "values": [3750, 3750], "factor": "1 ± 2 %"}
    changes = {"heaters.top": {"incident_flux": flux}, "fit.estimate": ["absorptivity", "conductivity"]}
    result = irthermo.fit(case("lamp", changes), measured("lamp", "surface_top", "surface_bottom"))
    shares = [item.budget["heaters.top.incident_flux.factor"] / item.value for item in result.estimates.values()]
    assert shares == pytest.approx([0.02, 0], abs=1e-5)


def test_a_log_with_units_a_dead_channel_a_gap_and_a_window(tmp_path):
    rows = [
        f"{time / 60:.5f};{first - 273.15:.2f};OPEN;{last - 273.15 + 50 * (time > 1500):.2f}".replace(".", ",")
        for time, first, *_, last in np.loadtxt(LOG, delimiter=",", skiprows=1)
        if not 240 < time < 360
    ]
    (tmp_path / "log.csv").write_text("\n".join(["Scan;101;102;103", "min;°C;°C;°C", *rows]), "cp1252")
    columns = {"Scan": "time", "101": "d1mm", "102": "d6mm", "103": "d11mm"}
    with pytest.warns(irthermo.DataWarning, match="missing-values"):
        result = irthermo.fit(
            case("inverse", {"recording.columns": columns, "fit.window.time": [0, "25 min"]}), tmp_path / "log.csv"
        )
    assert [item.value for item in result.estimates.values()] == pytest.approx([0.45, 12, 0.8, 250], rel=0.03)


def test_the_shared_convection_may_be_the_guess_for_each_face():
    result = irthermo.fit(
        case("inverse", {"fit.estimate": [*KEYS[::2], KEYS[3], "convection_top", "convection_bottom"]}), LOG
    )
    assert "unlikely-setting" not in [notice.code for notice in result.warnings]


@pytest.mark.parametrize("count", [20, 2000])
def test_a_log_with_no_heating_is_refused(count):
    noise = np.random.default_rng(0).normal(295, 0.3, (2, count))
    with pytest.raises(irthermo.FitError) as refusal:
        irthermo.fit(case("inverse"), {"time": np.linspace(0, 900, count), "d1mm": noise[0], "d9mm": noise[1]})
    assert refusal.value.code == "no-heating"


def test_a_rise_no_larger_than_the_noise_is_still_fitted():
    """An insulated sheet's mean rises by flux × time / (ρ c L): here 0.3 K."""
    times = np.linspace(0, 100, 1000)
    log = {"time": times, "mean": np.random.default_rng(0).normal(START + 18 * times / (CAPACITY * 4e-3), 0.3)}
    result = irthermo.fit(plain({"heaters.top.flux": 50, "fit.estimate": ["heaters.top.flux"]}), log)
    assert result.estimates["heaters.top.flux"].value == pytest.approx(18, abs=3)


def test_a_loggers_own_clock_is_named_as_the_cause():
    log = measured("inverse", "d1mm", "d9mm")
    with pytest.raises(irthermo.FitError, match=r"recording.start.*-1700000000 puts"):
        irthermo.fit(case("inverse"), log | {"time": log["time"] + 1.7e9})


@pytest.mark.parametrize("conductivity", [15, 138, 400])
@pytest.mark.parametrize("estimate", [["conductivity"], ["conductivity", "absorptivity"]])
def test_a_metals_flash_curve_needs_no_guess(conductivity, estimate):
    """Parker's series for the back face, counted from the middle of a short pulse."""
    thickness, capacity = 3e-3, 10200 * 251
    scale = thickness**2 * capacity / conductivity
    times, pulse, terms = np.linspace(0.01, 1.2, 300) * scale, scale / 200, np.arange(1, 100)[:, None]
    rise = 1 + 2 * ((-1.0) ** terms * np.exp(-((terms * np.pi) ** 2) * (times - pulse / 2) / scale)).sum(axis=0)
    experiment = {
        "model": "sheet",
        "sample": {"thickness": thickness, "density": 10200, "specific_heat": 251, "absorptivity": 0.8},
        "heaters": {"top": {"incident_flux": 2 * capacity * thickness / pulse / 0.8, "on": [[0, pulse]]}},
        "surroundings": {"convection": 0, "radiation": False},
        "fit": {"estimate": estimate},
    }
    result = irthermo.fit(
        experiment, {"time": times, "surface_bottom": np.random.default_rng(0).normal(293.15 + 2 * rise, 0.01)}
    )
    assert result.estimates["conductivity"].value == pytest.approx(conductivity, rel=0.01)


def test_a_built_in_material_brings_its_uncertainties_and_no_prior():
    lamp = {"model": "sheet", "sample": {"thickness": 4e-3, "material": "PMMA"}, "heaters": {"top": {"flux": 1000}}}
    lamp["simulation"] = {"duration": 100}
    stated = {"thickness": 4e-3, "density": 1180, "specific_heat": 1500, "conductivity": 0.25}
    run = irthermo.simulate(lamp | {"sample": stated})
    noisy = {name: np.random.default_rng(0).normal(run[name], 0.02) for name in ("surface_top", "surface_bottom")}
    found = irthermo.fit(lamp | {"fit": {"estimate": ["conductivity"]}}, {"time": run["time"].values} | noisy).estimates
    assert found["conductivity"].value == pytest.approx(0.25, rel=0.01)
    assert found["conductivity"].budget["sample.specific_heat"] > 0
    with pytest.warns(irthermo.DataWarning, match="only near 22 °C"):
        irthermo.simulate(lamp | {"heaters": {"top": {"flux": 8000}}})


def test_the_usual_flat_plate_and_the_thesiss():
    def breeze(correlation):
        keys = {"surroundings.air_speed": 1, "surroundings.correlation": correlation, "sample.length": 0.305}
        return irthermo.load_experiment(
            PLATE | {"surroundings": {"radiation": False}, "fit": {"estimate": ["absorptivity"]}}, keys
        )

    # Nu = 0.664 × 14579^½ × 0.7^⅓ = 71.19, so h = 7.002 W/(m² K).
    data = table(0, convection=7.002)
    assert irthermo.fit(breeze("laminar_plate"), data).estimates["absorptivity"].value == pytest.approx(0.8, rel=1e-3)
    with pytest.warns(irthermo.DataWarning) as caught:
        irthermo.fit(breeze("flat_plate"), data)
    assert any("36 % above" in str(item.message) and "laminar_plate" in str(item.message) for item in caught)
