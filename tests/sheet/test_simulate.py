"""The forward model against reference cases, closed forms and an independent solver."""

import json
import re
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc

import irthermo
from irthermo._models.sheet.forming_windows import FORMING_WINDOWS
from tests.sheet import reference
from tests.sheet.reference import SIGMA, nothing
from tests.sheet.sheets import CAPACITY, CASES, CONDUCTIVITY, DIFFUSIVITY, START, case, plain

pytestmark = pytest.mark.filterwarnings("ignore:.*built-in curve is a guess")
FACES = ("surface_top", "midplane", "surface_bottom")


def simulate(changes):
    return irthermo.simulate(plain(changes))


@pytest.mark.parametrize("name", ["erfc", "lamp", "melt", "sensor", "thesis", "zones"])
def test_reference_cases(name):
    run = irthermo.simulate(case(name))
    for check in json.loads((CASES / f"sheet-{name}.expected.json").read_text())["checks"]:
        value = run[check["series"]].sel(time=check["at"]) if "series" in check else run[check["summary"]]
        assert float(value) == pytest.approx(check["value"], abs=check["tolerance"]), check


def test_energy_closes_across_the_melting_peak():
    run = irthermo.simulate(case("melt"))
    assert float(run["energy_stored"]) == pytest.approx(float(run["energy_supplied"]), rel=1e-9)


def test_hdpe_takes_its_published_enthalpy():
    # 425.13 MJ/m³ take it from 22 to 160 °C.
    hdpe = dict.fromkeys(["density", "specific_heat", "conductivity"]) | {"material": "hdpe"}
    heater = {"flux": 425.13e6 * 4e-3 / 300, "on": [[0, 300]]}
    run = simulate(hdpe | {"initial_temperature": "22 degC", "heaters.top": heater, "simulation.duration": 3000})
    assert float(run["energy_stored"]) == pytest.approx(425.13e6 * 4e-3, rel=1e-9)
    assert float(run["midplane"][-1]) == pytest.approx(433.15, abs=0.01)


@pytest.mark.parametrize("coefficient", [None, 1e9])
@pytest.mark.parametrize(("pulse", "step"), [(1e-4, 50), (0.5, 0.25), (60, 0.01)])
def test_a_pulse_on_a_semi_infinite_solid(pulse, step, coefficient):
    flux = 100 * np.sqrt(np.pi * CONDUCTIVITY * CAPACITY / pulse) / 2  # for a peak of 100 K
    heater = {"flux": flux, "on": [[1, 1 + pulse]]}
    run = simulate(
        {"thickness": 0.3, "absorption_coefficient": coefficient, "heaters.top": heater, "simulation.step": step}
    )
    on, off = (np.sqrt(np.maximum(run["time"] - 1 - delay, 0) / pulse) for delay in (0, pulse))
    assert_allclose(run["surface_top"] - START, 100 * (on - off), rtol=1e-3, atol=0.03)
    assert float(run["peak_temperature"]) == pytest.approx(START + 100, abs=0.05)


def test_the_back_face_after_a_flash_follows_parker():
    run = simulate({"heaters.top": {"flux": CAPACITY * 4e-3 / 1e-3, "on": [[0, 1e-3]]}})  # for a final 1 K
    terms, times = np.arange(1, 60)[:, None], run["time"].values[1:] - 5e-4
    exact = 1 + 2 * np.sum((-1) ** terms * np.exp(-((terms * np.pi / 4e-3) ** 2) * DIFFUSIVITY * times), axis=0)
    assert_allclose(run["surface_bottom"][1:] - START, exact, atol=5e-4)


def test_a_metal_foil_is_a_lumped_body():
    foil = {"thickness": 1e-6, "conductivity": 400, "convection": 0.01, "temperature": START + 100}
    run = simulate(foil)
    assert_allclose(run["mean"] - START, -100 * np.expm1(-0.02 * run["time"] / (CAPACITY * 1e-6)), atol=0.01)


def test_a_face_that_jumps_to_a_known_temperature():
    run = simulate({"thickness": 0.1, "surface.temperature_top": 395, "probe": [{"name": "p", "depth": 1e-3}]})
    assert_allclose(run["surface_top"], 395)
    assert_allclose(run["p"][1:], START + 100 * erfc(1e-3 / 2 / np.sqrt(DIFFUSIVITY * run["time"][1:])), atol=0.03)
    assert "energy_supplied" not in run
    assert "convection_top" not in run


def test_the_amorphous_law_in_a_steady_state():
    faces = {"temperature_top": 450, "temperature_bottom": 300}
    run = simulate(
        {"glass_transition_temperature": 370, "surface": faces, "convection": None, "simulation.duration": 2000}
    )
    # ∫k dT is linear in depth.
    grid = np.linspace(300, 450, 30001)
    potential = np.cumsum(np.where(grid < 370, (grid / 370) ** 0.22, 1.2 - 0.2 * grid / 370))
    assert float(run["midplane"][-1]) == pytest.approx(np.interp(potential[-1] / 2, potential, grid), abs=0.005)


def test_a_known_bottom_is_the_far_face_of_a_substrate():
    substrate = {"thickness": 2e-3, "density": 1000, "specific_heat": 1000, "conductivity": 0.3}
    faces = {"temperature_top": 400, "temperature_bottom": 300}
    run = simulate({"substrate": substrate, "surface": faces, "convection": None, "simulation.duration": 3000})
    assert float(run["surface_bottom"][-1]) == pytest.approx(325, abs=1e-3)  # resistances of 3 to 1


def test_five_layers_without_conduction_each_keep_what_they_absorb():
    run = simulate(
        {"conductivity": 0, "simulation.layers": 5, "absorption_coefficient": 90, "heaters.bottom.flux": 900}
    )
    edges = np.array([0, 1, 3, 5, 7, 8]) * 0.5e-3
    rise = 900 * 100 * -np.diff(np.exp(-90 * edges)) / np.diff(edges) / CAPACITY
    assert_allclose(run["temperature_field"][-1], START + rise[::-1], rtol=1e-12)


def test_even_layers_converge_at_second_order():
    fine = irthermo.simulate(case("lamp"))["surface_top"]
    errors = [np.abs(irthermo.simulate(case("lamp", {"simulation.layers": n}))["surface_top"] - fine) for n in (5, 9)]
    assert float(errors[0][-1] / errors[1][-1]) == pytest.approx(4, abs=0.2)


def test_the_output_step_does_not_move_the_result():
    fine, coarse = (irthermo.simulate(case("melt", {"simulation.step": step})) for step in (2, 450))
    for name in (*FACES, "maximum"):
        assert_allclose(coarse[name], fine[name].sel(time=coarse["time"]), atol=1e-6)
    for name in ("ready_time", "overheat_time", "peak_temperature"):
        assert float(coarse[name]) == pytest.approx(float(fine[name]), abs=1e-6)


@pytest.mark.parametrize(
    ("thickness", "coefficient", "backed", "hot"),
    [(3e-4, 5000, False, 700), (0.012, None, False, 693), (0.04, 2e4, False, 1000), (2e-3, 400, True, 800)],
)
def test_melting_against_an_independent_solver(thickness, coefficient, backed, hot):
    def heater(time):
        return np.interp(time, [0, 60], [400, hot])

    def bank(time, face):
        return (time < 200) * 0.7 * 0.8 * SIGMA * (heater(time) ** 4 - face**4)

    def losses(hidden):
        return lambda time, face: 9 * (START - face) + 0.9 * SIGMA * (1 - hidden * (time < 200)) * (START**4 - face**4)

    curve = {"time": [0, 60], "values": [400, hot]}
    run = simulate(
        {
            "sample": {"material": "hdpe", "thickness": thickness, "initial_temperature": START},
            "absorption_coefficient": coefficient,
            "heaters.top": {"temperature": curve, "view_factor": 0.7, "effective_emissivity": 0.8, "on": [[0, 200]]},
            "substrate": {"thickness": 5e-3, "density": 300, "specific_heat": 1000, "conductivity": 0.06}
            if backed
            else None,
            "surroundings": {"temperature": START, "convection": 9},
            "simulation": {"duration": 300, "step": 10},
        }
    )
    layers = [(thickness, reference.hdpe), *[(5e-3, reference.constant(3e5, 0.06))] * backed]
    times, depths = run["time"].values, np.array([0, 0.5, 1]) * thickness
    exact = reference.solve(
        layers, times, depths, START, (bank, nothing), (losses(0.7), losses(0)), coefficient, breaks=[60, 200]
    )
    assert_allclose(np.column_stack([run[name] for name in FACES]), exact, atol=3e-4 * np.ptp(exact))


def test_the_view_factor_between_unit_squares():
    bank = {"temperature": 500, "length": 1, "width": 1, "distance": 1}
    run = simulate({"length": 1, "width": 1, "zones": [3, 2], "heaters.top": bank})
    assert float(run["view_factor_top"]) == pytest.approx(0.1998249, abs=1e-7)


@pytest.mark.parametrize("side", ["top", "bottom"])
def test_each_zone_takes_the_flux_of_its_view_factors(side):
    hot = np.array([[900, 600, 700], [500, 800, 650]])
    bank = {"temperature": hot.tolist(), "zones": [3, 2], "length": 0.9, "width": 0.4, "distance": 0.2}
    changes = {"length": 0.4, "width": 0.6, "zones": [2, 3], "simulation.duration": 1e-3, "conductivity": 400}
    run = simulate(changes | {f"heaters.{side}": bank | {"x": 0.1, "y": -0.05, "effective_emissivity": 1}})
    for (row, column), rise in np.ndenumerate(run["zone_temperature"].values - START):
        zone = np.array([column - 1, column, row - 1.5, row - 0.5]) * 0.2
        flux = sum(
            reference.view_factor(zone, (0.3 * i - 0.35, 0.3 * i - 0.05, 0.2 * j - 0.25, 0.2 * j - 0.05), 0.2)
            * SIGMA
            * (float(value) ** 4 - START**4)
            for (j, i), value in np.ndenumerate(hot)
        )
        assert rise == pytest.approx(flux * 1e-3 / (CAPACITY * 4e-3), rel=1e-4)


def test_the_erfc_model_is_exact_in_air_and_runs_away_under_a_heater():
    run = irthermo.simulate(case("erfc", {"simulation.compare_erfc": True}))
    assert float(run["erfc_surface_top"].sel(time=300)) == pytest.approx(331.315, abs=1e-3)
    run = simulate({"simulation.compare_erfc": True, "absorption_coefficient": 200, "heaters.bottom.flux": 1000})
    assert float(run["erfc_midplane"][-1]) == pytest.approx(START + 200 * 1000 * np.exp(-0.4) * 100 / CAPACITY)


@pytest.mark.parametrize(
    ("lower", "upper", "times", "words"),
    [
        (315, 345, (20, 50), "ready to form at 20 s.* overheats at 50 s.* leaves 30 s"),
        (315, 500, (20, np.nan), "ready to form at 20 s.* does not overheat"),
        (400, 500, (np.nan, np.nan), "not ready to form within 100 s"),
        (280, 290, (0, 0), "cannot be formed"),
    ],
)
def test_the_verdict_on_a_sheet_that_warms_a_kelvin_a_second(lower, upper, times, words):
    window = {"lower_temperature": lower, "upper_temperature": upper}
    run = simulate({"conductivity": 1e4, "heaters.top.flux": 6000, "forming": window, "simulation.step": 33})
    assert_allclose([run["ready_time"], run["overheat_time"]], times, atol=2e-3)
    assert re.search(words, run.attrs["remarks"])


def test_overheating_first_is_said_plainly():
    assert "overheats before it is ready" in irthermo.simulate(case("melt")).attrs["remarks"]


@pytest.mark.parametrize(
    ("name", "window"), [("ps", (127, 182)), ("Rigid PVC", (104, 154)), ("nylon-66", (249, 288)), ("gp-pp", (129, 232))]
)
def test_forming_windows_by_name(name, window):
    run = simulate({"conductivity": 1e4, "heaters.top.flux": 60000, "forming.polymer": name})
    assert_allclose([run["ready_time"], run["overheat_time"]], (np.add(window, 273.15) - START) / 10, atol=2e-3)


def test_the_erfc_model_runs_as_high_as_the_thesis_found():
    # Section 6.5.2: over 50 K high beyond 80 °C. It has the constants of Appendix B.
    constants = {"density": 950, "specific_heat": 1800, "conductivity": 0.5515, "simulation.compare_erfc": True}
    excess = (
        irthermo.simulate(case("thesis", constants))["erfc_midplane"] - irthermo.simulate(case("thesis"))["midplane"]
    )
    assert float(excess.sel(time=3090)) == pytest.approx(50, abs=1)


def test_the_manuals_oven_is_ready_when_it_says():
    page = (reference.ROOT / "docs" / "guides" / "oven.md").read_text("utf-8")
    run = irthermo.simulate(tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]))
    stated = re.search(r"ready after (\d+) s and overheats after (\d+) s", page).groups()
    # The page gives whole seconds.
    assert_allclose([run["ready_time"], run["overheat_time"]], np.array(stated, float), atol=0.5)


def test_the_manual_lists_the_forming_windows():
    page = (reference.ROOT / "docs" / "theory" / "sheet.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*`) \| (\d+) to (\d+) \|$", page, re.MULTILINE)
    listed = {name.strip("`"): (int(lower), int(upper)) for names, lower, upper in rows for name in names.split(", ")}
    assert listed == FORMING_WINDOWS
