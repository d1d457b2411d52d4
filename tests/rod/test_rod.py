"""The rod against closed forms, finite differences, a Fourier series for the air, and real measurements."""

import numpy as np
import pytest
import xarray as xr

import irthermo
from irthermo import imaging, physics
from tests.waves import bar_history, frames_of, noisy_map, wire_wave

POSITIONS, DIFFUSIVITY, LOSS_RATE = np.array([0.03, 0.07, 0.12, 0.2]), 1.1e-4, 2e-3
BAR = {"model": "rod", "probe": [{"name": f"T{index}", "position": x} for index, x in enumerate(POSITIONS)]}
COPPER = {"conductivity": 400, "density": 8900, "specific_heat": 385, "diameter": 0.01, "convection": 15}
AREA, PERIMETER = np.pi * 0.01**2 / 4, np.pi * 0.01


def table(times, rises, noise=0.01):
    rng = np.random.default_rng(0)
    values = 295 + rises + rng.normal(0, 0.3, rises.shape[1]) + rng.normal(0, noise, rises.shape)
    return {"time": times} | {f"T{index}": column for index, column in enumerate(values.T)}


def fitted(experiment, data, **changes):
    return irthermo.fit(irthermo.load_experiment(experiment, changes), data)


def simulated(**changes):
    return irthermo.simulate(irthermo.load_experiment(BAR, COPPER | changes))


def assert_holds(estimate, truth, within=0.02):
    assert estimate.value == pytest.approx(truth, rel=within)
    assert abs(estimate.value - truth) < 3 * estimate.uncertainty


@pytest.mark.parametrize("end", [None, "insulated", "clamped"])
def test_the_fin(end):
    result = simulated(power=2, **({"length": 0.25, "end": end} if end else {}))
    x, m = result["position"].to_numpy(), np.sqrt(15 * PERIMETER / (400 * AREA))
    shapes = {
        None: np.exp(-m * x),
        "insulated": np.cosh(m * (0.25 - x)) / np.sinh(m * 0.25),
        "clamped": np.sinh(m * (0.25 - x)) / np.cosh(m * 0.25),
    }
    np.testing.assert_allclose(result["temperature"] - 293.15, 2 / (400 * AREA * m) * shapes[end], atol=1e-9)


def test_the_exponential_wave():
    result = simulated(power=2, period=100, waveform="sine", **{"simulation.duration": 4000, "simulation.step": 3})
    late = result.sel(time=slice(2000, None))
    found = [imaging.demodulate(late["time"], late[f"T{index}"], 0.01).amplitudes[0] for index in range(4)]
    kappa = np.sqrt((2j * np.pi * 0.01 * 8900 * 385 * AREA + 15 * PERIMETER) / (400 * AREA))
    np.testing.assert_allclose(found, -np.exp(-kappa * POSITIONS) / (400 * AREA * kappa), rtol=1e-3)


@pytest.mark.parametrize("source", [{"on": [[20, 150], [200, 260]]}, {"period": 120, "on_fraction": 0.25}])
def test_a_history_against_finite_differences(source):
    result = simulated(
        power=2, length=0.3, end="clamped", **source, **{"simulation.duration": 400, "simulation.step": 2}
    )
    capacity, pulses = 8900 * 385 * AREA, source.get("on") or [[start, start + 30] for start in range(0, 400, 120)]
    expected = bar_history(
        POSITIONS,
        result["time"].to_numpy(),
        lambda t: 2 / capacity * any(on < t < off for on, off in pulses),
        400 * AREA / capacity,
        15 * PERIMETER / capacity,
        0.3,
        clamped=True,
    )
    found = np.column_stack([result[f"T{index}"] - 293.15 for index in range(4)])
    np.testing.assert_allclose(found, expected, atol=5e-4 * expected.max())


@pytest.mark.parametrize("frequency", [0.1, 5])
def test_still_air_around_a_wire(frequency):
    air, capacity = physics.air_properties(295.15), 1.6e6 * np.pi * 1e-8 / 4
    rod = physics.Rod(diffusivity=1.3 / 1.6e6, heat_capacity=capacity, air=air, radius=5e-5)
    distances = np.array([0.1, 0.3, 0.6, 1.0]) * 1e-3
    found = physics.rod_response(rod, distances, 2j * np.pi * frequency) / 2
    np.testing.assert_allclose(found, wire_wave(distances, frequency, 1.3, 1.6e6, 1e-4), rtol=5e-3)


@pytest.fixture(scope="module")
def angstrom():
    times = np.arange(0, 3000, 4.1)
    return times, bar_history(
        POSITIONS, times, lambda t: 0.004 * (t % 200 < 100), DIFFUSIVITY, LOSS_RATE, 1.0, cells=400
    )


@pytest.mark.parametrize(("probes", "changes"), [(4, {"period": 200}), (4, {}), (2, {"frequency": "5 mHz"})])
def test_angstroms_method_from_rest_with_an_unknown_source(angstrom, probes, changes):
    data = table(angstrom[0], angstrom[1][:, :probes])
    data["T1"][100:110] = np.nan
    with pytest.warns(irthermo.DataWarning, match="missing-values"):
        result = fitted(BAR | {"probe": BAR["probe"][:probes]}, data, **changes)
    assert_holds(result.estimates["diffusivity"], DIFFUSIVITY)
    assert_holds(result.estimates["loss_rate"], LOSS_RATE, 0.2)
    assert result.derived["diffusivity_slope"].value == pytest.approx(DIFFUSIVITY, rel=0.02)


def test_an_error_of_a_position_is_in_the_budget(angstrom):
    probes = [BAR["probe"][0], {"name": "T1", "position": "70 ± 0.4 mm"}]
    result = fitted(BAR | {"probe": probes}, table(angstrom[0], angstrom[1][:, :2]))
    for estimate in (result.estimates["diffusivity"], result.derived["diffusivity_slope"]):
        assert estimate.budget["probe.1.position"] == pytest.approx(
            0.02 * DIFFUSIVITY, rel=0.03
        )  # D goes as 40 mm squared


def test_a_wave_that_is_not_there(angstrom):
    with pytest.raises(irthermo.FitError, match=r"period of (200|199\.9)") as caught:
        fitted(BAR, table(*angstrom), period=150)
    assert caught.value.code == "no-heating"
    with pytest.raises(irthermo.InputError, match="aliasing"):
        fitted(BAR, table(*angstrom), period=6)
    with pytest.raises(irthermo.FitError, match="no heating"):
        fitted(BAR, table(angstrom[0], 0 * angstrom[1]))


SOURCES = {
    "a heater with a mass": lambda t: 0.004 * (t > 30) * -np.expm1((30 - t) / 60),
    "a pulse from the start": lambda t: 0.004 * (t < 300),
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_step_needs_no_knowledge_of_the_source(name):
    times = np.arange(900.0)
    rises = bar_history(POSITIONS, times, SOURCES[name], DIFFUSIVITY, LOSS_RATE, 0.3)
    result = fitted(BAR, table(times, rises, 0.003), length=0.3)
    assert_holds(result.estimates["diffusivity"], DIFFUSIVITY)
    assert_holds(result.estimates["loss_rate"], LOSS_RATE, 0.03)


def test_a_steady_profile_gives_only_the_ratio():
    x, m = np.linspace(0.01, 0.6, 40), np.sqrt(15 * PERIMETER / (400 * AREA))
    data = {
        "position": x,
        "temperature": 295 + 2 / (400 * AREA * m) * np.exp(-m * x) + np.random.default_rng(0).normal(0, 0.01, 40),
    }
    with pytest.raises(
        irthermo.FitError, match=r"only the ratio of loss to conduction.* = (14\.9\d|15|15\.0\d) 1/m"
    ) as caught:
        fitted({"model": "rod"}, data)
    assert caught.value.code == "not-identifiable"
    result = fitted({"model": "rod"}, data, **COPPER, **{"fit.estimate": ["convection"]})
    assert_holds(result.estimates["convection"], 15)
    assert "only the ratio" in result.remarks[0]
    assert_holds(fitted({"model": "rod"}, data, **COPPER, power=2).estimates["conductivity"], 400)


FIBRE = {"model": "rod", "source": {"frequency": 2}, "recording": {"pixel_size": 1e-5}}
GLASS = {"diameter": 1e-4, "density": 2000, "specific_heat": 800}


@pytest.fixture(scope="module")
def fibre():
    wave = wire_wave((np.arange(300) - 140.3) * 1e-5, 2, 1.3, 1.6e6, 1e-4, convection=5, width=6e-5)
    return np.outer(np.exp(-(((np.arange(20) - 9.4) / 4) ** 4)), wave / np.abs(wave).max())


def as_maps(wave):
    return xr.Dataset({"amplitude": (("y", "x"), np.abs(wave)), "phase": (("y", "x"), -np.angle(wave, deg=True))})


@pytest.mark.parametrize("view", ["maps", "frames", "read row after row"])
def test_a_fibre_in_air(fibre, view):
    data = as_maps(noisy_map(fibre) if view == "maps" else (noisy_map(fibre) * np.exp(0.004j * np.arange(300))).T)
    if view == "frames":
        data = xr.DataArray(
            frames_of({1: fibre}, 2, np.arange(300) / 31), {"time": np.arange(300) / 31}, ("time", "y", "x")
        )
    result = fitted(FIBRE, data, **GLASS, air_conduction=True)
    assert_holds(result.estimates["conductivity"], 1.3, 0.01)
    assert "neglects the heat that the air carries" in result.remarks[0]


@pytest.mark.parametrize("known", [GLASS, {}])
def test_leaving_out_the_air_around_a_fibre_warns(fibre, known):
    with pytest.warns(irthermo.DataWarning) as caught:
        fitted(FIBRE, as_maps(noisy_map(fibre)), **known)
    (message,) = [str(item.message) for item in caught if "[air-conduction]" in str(item.message)]
    assert float(message.split(" mm²/s")[0].split()[-1]) == pytest.approx(1.3 / 1.6, rel=0.01 if known else 0.06)


def test_a_view_that_cannot_be_fitted_says_why(fibre):
    with pytest.raises(irthermo.InputError, match="the source is not in view"):
        fitted(FIBRE, as_maps(fibre[:, 170:]), **GLASS, air_conduction=True)
    with pytest.raises(irthermo.InputError, match="shorter side"):
        fitted(FIBRE, as_maps(np.pad(noisy_map(fibre)[:, 90:190], ((50, 50), (0, 0)))))


@pytest.mark.parametrize("source", [{"frequency": 1}, {"on": [[1, 12]]}])
def test_a_planned_camera_gives_what_design_predicts(source, tmp_path):
    wire = {
        "conductivity": 15,
        "density": 7900,
        "specific_heat": 500,
        "diameter": 1e-3,
        "convection": 30,
        "power": 0.03,
    }
    camera = {"pixel_size": 1e-4, "frame_rate": 10, "shape": [16, 200]}
    experiment = irthermo.load_experiment(
        {"model": "rod", "recording": camera, "simulation": {"duration": 20}}, wire | source
    )
    irthermo.record(experiment, tmp_path / "run.tif")
    estimate = irthermo.fit(experiment, tmp_path / "run.tif").estimates["conductivity"]
    assert_holds(estimate, 15)
    assert irthermo.design(experiment).predicted["conductivity"].stderr == pytest.approx(estimate.stderr, rel=0.3)


def test_the_sample(tmp_path):
    experiment = irthermo.init("rod", tmp_path, {"conductivity": 1, "convection": 300})[0]
    result = irthermo.fit(experiment)
    assert result.quality["verdict"] == "good"
    assert result.estimates["conductivity"].value == pytest.approx(110, rel=0.005)
    assert result.estimates["convection"].value == pytest.approx(12, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"diffusivity": 1e-4}, "same thing twice"),
        ({"end": "clamped"}, "no effect without sample.length"),
        ({"length": 0.1}, "beyond sample.length"),
        ({"diameter": None}, "sample.diameter is missing"),
        ({"convection": 0}, "no steady state"),
        ({"waveform": "sine"}, "source.period is missing"),
    ],
)
def test_keys_that_cannot_be_simulated(changes, words):
    with pytest.raises(irthermo.InputError, match=words):
        simulated(**changes)


@pytest.mark.filterwarnings("ignore:.*(poor-fit|air-conduction)")
def test_the_real_fibre_and_the_real_bar(shared):
    fibre = irthermo.fit(shared / "cases" / "real-fibre-lockin.toml")
    assert fibre.estimates["diffusivity"].value == pytest.approx(0.738e-6, rel=0.04)
    assert fibre.derived["diffusivity_slope"].value == pytest.approx(0.738e-6, rel=0.01)
    bar = irthermo.fit(shared / "cases" / "real-copper-bar.toml")
    estimate = bar.estimates["diffusivity"]
    assert 100e-6 < estimate.value < 125e-6 and estimate.interval95[0] < 112e-6 < estimate.interval95[1]
    assert "unreliable" not in (fibre.quality["verdict"], bar.quality["verdict"])


def test_a_short_time_at_rest_is_enough_and_none_is_refused():
    times = np.arange(0, 1000, 2.0)
    rises = bar_history(POSITIONS, times, lambda t: 0.01 * (t > 100), DIFFUSIVITY, LOSS_RATE, 1.2, cells=300)
    result = fitted(BAR | {"probe": BAR["probe"][:2]}, table(times[44:], rises[44:, :2]))
    assert_holds(result.estimates["diffusivity"], DIFFUSIVITY)
    for probes in (2, 4):
        with pytest.raises(irthermo.FitError, match="must start at rest"):
            fitted(BAR | {"probe": BAR["probe"][:probes]}, table(times[90::3], rises[90::3, :probes]))


def test_a_wave_that_has_not_settled_is_fitted_in_time(angstrom):
    result = fitted(BAR, table(angstrom[0][:110], angstrom[1][:110]), period=200)
    assert result.data["measured"].dims[0] == "time"
    assert_holds(result.estimates["diffusivity"], DIFFUSIVITY)


def test_in_air_the_width_of_the_source_and_its_place_between_pixels_matter():
    wave = wire_wave((np.arange(200) - 100.3) * 1e-4, 0.5, 2, 2e6, 5e-5, convection=10, width=4e-4)
    maps = as_maps(noisy_map(np.tile(wave / np.abs(wave).max(), (5, 1)), noise=5e-4))
    changes = {"frequency": 0.5, "recording.pixel_size": 1e-4, "diameter": 5e-5, "density": 2000, "specific_heat": 1000}
    result = fitted(FIBRE, maps, **changes, air_conduction=True)
    assert_holds(result.estimates["conductivity"], 2, 0.01)
    assert result.found["source.radius"] == pytest.approx(4e-4, rel=0.02)


RADIATION = 4 * 0.9 * 5.670374419e-8 * 293.15**3  # [W/(m² K)] at an emissivity of 0.9


def test_a_derived_convection_leaves_out_the_radiation_of_a_stated_emissivity():
    x, m = np.linspace(0.01, 0.6, 40), np.sqrt((15 + RADIATION) * PERIMETER / (400 * AREA))
    data = {"position": x, "temperature": 295 + 5 * np.exp(-m * x) + np.random.default_rng(0).normal(0, 0.01, 40)}
    stated = COPPER | {"convection": None, "emissivity": 0.9, "fit.estimate": ["loss_rate"]}
    assert_holds(fitted({"model": "rod"}, data, **stated).derived["convection"], 15)
    with pytest.raises(irthermo.InputError, match=r"Use fit\.window\.position"):
        fitted({"model": "rod"}, data, **stated, **{"fit.window.radius": [0, 0.3]})


def test_a_stated_emissivity_radiates_in_still_air_with_no_convection():
    result = simulated(power=2, convection=None, emissivity=0.9, air_conduction=True)
    assert float(result["loss_rate"]) == pytest.approx(RADIATION * PERIMETER / (8900 * 385 * AREA), rel=1e-6)


def test_a_window_of_positions_applies_to_a_picture(fibre):
    spoilt = noisy_map(fibre) * np.where(np.abs(np.arange(300) - 140) > 60, 1.5, 1)
    result = fitted(FIBRE, as_maps(spoilt), **GLASS, air_conduction=True, **{"fit.window.position": [0, 5.5e-4]})
    assert_holds(result.estimates["conductivity"], 1.3)
