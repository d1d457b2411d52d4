"""What is refused, what is doubted, and the curves that come from tables."""

import json

import pytest
from numpy.testing import assert_allclose

import irthermo
from tests.sheet.sheets import case, plain


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"heaters.top.distance": 0}, "heaters.top.distance"),
        ({"heaters.top.distance": 141}, '"141 mm"'),
        ({"heaters.top.width": "-1 m"}, "heaters.top.width"),
        ({"heaters.top.length": None}, "heaters.top.length is missing"),
        ({"heaters.bottom.view_factor": 1.2}, "heaters.bottom.view_factor"),
        ({"heaters.top.view_factor": 0.8}, "goes with one temperature"),
        ({"heaters.top.temperature": [[600, 600], [600, 600], [600, 600]]}, "heaters.top.temperature.*2 lists of 3"),
        ({"heaters.top.temperature": [[600, 600, 600], [600, 600]]}, "heaters.top.temperature.*2 lists of 3"),
        ({"heaters.top.temperature": [600] * 6}, "heaters.top.temperature.*2 lists of 3"),
        ({"heaters.top.temperature": None}, "heaters.top has no temperature"),
        ({"heaters.top.flux": 1000}, "heaters.top.temperature and heaters.top.flux"),
        ({"probe.0.depth": "3.1 mm"}, "probe.0.depth: probe hot_corner .* outside"),
        ({"probe.0.depth": None}, "probe.0.depth is missing"),
        ({"probe.0.zone": [1, 3]}, "probe.0.zone: probe hot_corner .* outside"),
        ({"probe.0.zone": [0, 1]}, "probe.0.zone.*from 1"),
        ({"probe.2.x": "376 mm"}, "probe.2.x: probe far_corner .* outside"),
        ({"probe.2.y": None}, "probe.2.y is missing"),
        ({"probe.2.zone": [1, 1]}, "Keep one"),
        ({"probe.0.name": "Midplane"}, "already the name"),
        ({"convection": 5}, "convection and surroundings.air_speed"),
        ({"correlation": "wind_chill", "air_speed": 21}, "ends at 20 m/s"),
        ({"conductivity": 0}, "simulation.layers"),
        ({"material": "pmmma"}, "Did you mean pmma"),
        ({"conductivity": -1}, "at least 0"),
        ({"conductivity": {"factor": 2}}, "sample.conductivity is missing"),
        ({"conductivity": None, "material": "hdpe", "glass_transition_temperature": 370}, "one number"),
        ({"forming.upper_temperature": 350}, "is not below"),
        ({"forming.polymer": "pmmma"}, "Did you mean pmma"),
        ({"substrate.thickness": 0.01}, "substrate.density"),
        ({"zones": [10**5, 10**5]}, "limit is 10,000 zones"),
        ({"heaters.bottom.zones": [51, 50]}, "limit is 2,500 zones"),
        ({"simulation.layers": 10**9}, "simulation.layers"),
        ({"simulation.duration": 1e9, "simulation.step": 1e-6}, "simulation.step"),
        ({"zones": [100, 100], "simulation.step": 1e-3}, "limit on their product"),
        ({"zones": [100, 100], "simulation.layers": 5000}, "Use fewer zones"),
    ],
)
def test_refusals_name_the_key(changes, message):
    with pytest.raises(irthermo.InputError, match=message):
        irthermo.simulate(case("zones", changes))


@pytest.mark.parametrize(
    ("name", "changes", "code", "words"),
    [
        ("melt", {}, "out-of-range", "sample.conductivity is known from 0 °C to 165 °C"),
        ("lamp", {"density": {"temperature": [290, 350], "values": [950, 900]}}, "out-of-range", "sample.density"),
        ("lamp", {"density": {"temperature": [300, 450], "values": [950, 900]}}, "out-of-range", "sample.density"),
        ("lamp", {"heaters.top.flux": 1e12}, "out-of-range", "no sheet survives"),
        ("zones", {"air_speed": 0}, "out-of-range", "next to no convection"),
        ("zones", {"air_speed": 20}, "out-of-range", "turbulent"),
        ("zones", {"conductivity": 200, "simulation.duration": 900}, "unlikely-setting", "Zones exchange no heat"),
        ("lamp", {"absorptivity": 0.5}, "unlikely-setting", "sample.absorptivity has no effect"),
        ("thesis", {"heaters.bottom.view_factor": 0.8}, "unlikely-setting", "and heaters.bottom.distance have no"),
        ("erfc", {"heaters.top.flux": 9, "simulation.compare_erfc": True}, "unlikely-setting", "leave out the heaters"),
        (
            "lamp",
            {"initial_temperature": None, "surface.temperature_top": [[0, 330], [9, 340]]},
            "unlikely-setting",
            "State sample.initial_temperature",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::irthermo.DataWarning")
def test_warnings(name, changes, code, words):
    notices = json.loads(irthermo.simulate(case(name, changes)).attrs["warnings"])
    assert [notice["code"] for notice in notices if words in notice["message"]] == [code]


def stored(curve):
    return float(irthermo.simulate(plain({"heaters.top.flux": curve}))["energy_stored"])


@pytest.mark.parametrize(
    "text",
    [
        "time,flux\n0,0\n30,1500\n60,500\n",
        "Lamp 3\n\nt (min);q (kW/m2)\r\n0;0\r\n0,5;1,5\r\n1;0,5\r\n",
        "Flux\tTime\tvolts\nW/cm^2\ts\tV\n0.05\t60\t1\n0.15\t30\t2\n0\t0\t3\n",
    ],
)
def test_a_curve_from_a_table_has_the_area_under_its_points(text, tmp_path):
    (tmp_path / "lamp.csv").write_text(text, newline="")
    assert stored({"path": tmp_path / "lamp.csv", "factor": 2}) == pytest.approx(2 * (22500 + 30000 + 20000), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4\n", "no column is headed temperature"),
        ("temperature,a,b\n300,1,2\n400,1,2\n", "Say which one holds the curve"),
        ("temperature,c\n20,1500\n200,1800\n", "line 2: 20 in column temperature may not be in K"),
        ("temperature,c\n300,1.5\n400,1.8\n", r"line 2: 1.5 in column c may not be in J/\(kg K\)"),
        ("temperature,c (J/(g K))\n300,1.5\n400,-1\n", "line 3.*above 0"),
        ("temperature,c\n300,1500\n400,1800\n350,1600\n", "line 4: temperature repeats or turns back"),
        ("temperature,c\n300,1500\n", "two rows"),
    ],
)
def test_a_doubtful_table_is_refused(text, message, tmp_path):
    (tmp_path / "dsc.csv").write_text(text)
    with pytest.raises(irthermo.InputError, match=message):
        plain({"specific_heat": {"path": tmp_path / "dsc.csv"}})


def test_two_pyrometers_in_one_log_with_gaps(tmp_path):
    log = tmp_path / "pyrometers.csv"
    log.write_text("time,above (degC),temperature_bottom\n0,21.85,295\n50,OVER,305\n100,61.85,305\n")
    faces = {"temperature_top": {"path": log, "column": "Above"}, "temperature_bottom": {"path": log}}
    with pytest.warns(irthermo.DataWarning, match="line 3.*missing-values"):
        run = irthermo.simulate(plain({"surface": faces, "convection": None}))
    assert_allclose([run[name].sel(time=25) for name in ("surface_top", "surface_bottom")], [305, 300])
    with pytest.warns(irthermo.DataWarning, match="measured from 0 to 100 s"):
        irthermo.simulate(plain({"surface.temperature_bottom": {"path": log}, "simulation.duration": 200}))


def test_heating_before_the_start_is_not_dropped_in_silence():
    with pytest.warns(irthermo.DataWarning, match="heaters.top.on begins at -50 s"):
        irthermo.simulate(plain({"heaters.top.flux": 1000, "heaters.top.on": [[-50, 70]]}))
