"""Air, depth, grain and measured tables in ``simulate``, against closed forms and an independent solver."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import irthermo
from irthermo import DataWarning, InputError
from irthermo._models.paper.parameters import air_of
from irthermo.physics._materials import MATERIALS
from tests.specimens import GRAINED, PAPER_IN_AIR, PLATE, Specimen, temperatures

# The solver's design accuracy, as a share of the peak rise.
ACCURACY = 5e-4
PLACES = np.array([0, 1e-3, 2e-3j, 3e-3 * np.exp(1j), 5e-3, 7.5e-3j])
SHORT = {"on": ((0.57, 6.07),), "step": 0.02}


def simulate(specimen, overrides=(), places=PLACES):
    probes = [
        {"name": f"p{number}", "radius": abs(place)} | ({"angle": np.angle(place)} if specimen.across else {})
        for number, place in enumerate(places)
    ]
    keys = specimen.stated | {"probe": probes, "simulation.duration": 10, "simulation.step": 0.5} | dict(overrides)
    field = irthermo.simulate(irthermo.load_experiment(specimen.experiment(), keys))
    return field, np.array([field[probe["name"]] for probe in probes]).T - specimen.air


COMBINATIONS = {
    "hot in air": replace(PAPER_IN_AIR, power=0.5, **SHORT),
    "hot plate": replace(PLATE, power=1.5, **SHORT),
    "hot plate from behind": replace(PLATE, thickness=1e-3, power=1, side="back", **SHORT),
    "light in depth, one face radiating": replace(PLATE, absorption_coefficient=900, radiating_faces=1, power=0.5),
    "light in depth from behind, no air": replace(PLATE, absorption_coefficient=300, side="back", in_air=False),
    "block": replace(PLATE, thickness=8e-3),
    "grain in air": GRAINED,
    "strong grain": replace(GRAINED, conductivity=2, orientation=2.5),
    "hot grain": replace(GRAINED, power=0.3, in_air=False, on=SHORT["on"], step=0.05),
    "measured beam on a plate": replace(PLATE, profile="doughnut"),
    "measured beam with grain": replace(GRAINED, profile="doughnut"),
    "warm start": Specimen(warm=200, power=0.01),
    "warm start in air": replace(PAPER_IN_AIR, warm=30, **SHORT),
    "warm plate with no laser": replace(PLATE, warm=100, on=(), step=0.05),
    "pulses on a plate": replace(PLATE, on=tuple((0.2 + 2 * cycle, 0.9 + 2 * cycle) for cycle in range(5))),
}


@pytest.mark.parametrize("name", COMBINATIONS)
def test_combinations_agree_with_another_solver(tmp_path, name):
    specimen = COMBINATIONS[name]
    field, rise = simulate(specimen, specimen.tables(tmp_path))
    reference = temperatures(specimen, field["time"].values, PLACES) - specimen.air
    # At time 0 the reference smears a warm sheet into its first element of air.
    assert_allclose(rise[1:], reference[1:], rtol=0, atol=ACCURACY * reference.max())
    assert_allclose(rise[0], specimen.warmth(np.abs(PLACES)), rtol=0, atol=ACCURACY * reference.max())


def test_a_grain_spreads_each_moment_of_heat_into_an_oval_gaussian():
    specimen = replace(GRAINED, in_air=False, emissivity=0, on=((0, 99),))
    capacity, w = 800 * 1340 * 1e-4, 3e-3

    def exact(place):
        turned = place * np.exp(-1j * specimen.orientation)

        def spread(age):
            along, across = w**2 + 8 * age * np.array([0.46, 0.2]) / (800 * 1340)
            decay = 2 * turned.real**2 / along + 2 * turned.imag**2 / across + 2 * age / capacity
            return 2 * 0.85 * 5e-3 / (np.pi * capacity * np.sqrt(along * across)) * np.exp(-decay)

        return quad(spread, 0, 10)[0]

    assert_allclose(simulate(specimen)[1][-1], list(map(exact, PLACES)), rtol=0, atol=ACCURACY * exact(0))


def test_a_half_space_follows_the_arctangent_law():
    field, rise = simulate(replace(PLATE, thickness=0.05, convection=0, emissivity=0, in_air=False, on=((0, 99),)))
    spread = np.sqrt(8 * 0.19 / (1190 * 1450) * field["time"]) / 3e-3
    exact = 0.85 * 0.015 * np.sqrt(2) / (np.pi**1.5 * 0.19 * 3e-3) * np.arctan(spread)
    assert_allclose(rise[:, 0], exact, rtol=0, atol=ACCURACY * float(exact.max()))


def test_the_summary_is_of_the_warmer_face_and_of_the_light_that_stays():
    specimen = replace(PLATE, absorption_coefficient=500)
    (front, _), (back, _) = simulate(specimen), simulate(replace(specimen, side="back"))
    assert back["peak_rise"] == front["peak_rise"] > back["p0"].max() - specimen.air + 0.1
    assert back["absorbed_power"] == pytest.approx(0.85 * 0.015 * (1 - np.exp(-1)))


def test_a_hot_room_has_air_that_conducts_better():
    hot = {"temperature": 500}
    # Incropera and DeWitt, table A.4: 0.0407 W/(m K) at 500 K.
    assert air_of(irthermo.load_experiment({"model": "paper"}, hot).config).conductivity == pytest.approx(
        0.0407, rel=0.02
    )


def test_a_disc_in_air_warns_if_its_rim_gets_warm():
    unbounded = simulate(PAPER_IN_AIR)[1]
    assert_allclose(simulate(PAPER_IN_AIR, {"sample.radius": 0.06})[1], unbounded, atol=ACCURACY * unbounded.max())
    with pytest.warns(DataWarning, match="beyond a disc's rim"):
        simulate(PAPER_IN_AIR, {"sample.radius": 0.008})


@pytest.mark.parametrize("name", MATERIALS)
def test_a_material_is_enough_to_simulate(published, name):
    published["sample"] = {"material": name.upper(), "thickness": 1e-4, "absorptivity": 0.5}
    diffusivity = irthermo.simulate(published)["diffusivity"]
    conductors = {"stainless-steel": (3.5, 4.5), "aluminium": (90, 100), "copper": (105, 120), "graphite-spray": (1, 2)}
    low, high = conductors.get(name, (0.07, 0.9))
    assert low < 1e6 * diffusivity < high


def test_stated_keys_and_grammage_win_over_a_material(published):
    plain = irthermo.simulate(published)["center"]
    keys = {"material": "copper", "density": None, "grammage": 0.08, "emissivity": 0.9}
    assert_allclose(irthermo.simulate(irthermo.load_experiment(published, keys))["center"], plain)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vacuum": True, "air_conduction": True, "convection": None}, "vacuum and surroundings.air_conduction"),
        ({"absorption_coefficient": 700}, "absorption_coefficient has no effect without sample.through_thickness"),
        ({"orientation": "30 deg"}, "orientation has no effect without sample.conductivity_across"),
        ({"orientation": 30, "conductivity_across": 0.1}, '"30 deg"'),
        ({"probe": [{"name": "a", "radius": 0, "angle": 1}]}, "probe.0.angle has no effect"),
        ({"air_conductivity_factor": 1.1}, "air_conductivity_factor has no effect"),
        ({"conductivity_across": 0.1, "through_thickness": True}, "State or estimate sample.conductivity_through"),
        ({"conductivity_across": 0.1, "sample.radius": 0.02}, "across and sample.radius are not"),
        ({"recording.pixel_size": 2e-4, "recording.marks": [[0, 0, 0, 0]]}, "marks and recording.pixel_size"),
        ({"sample": {"diffusivity": 1e-7}, "power": None, "convection": None, "air_conduction": True}, "air_cond"),
        ({"material": "aluminim"}, "Did you mean aluminium"),
        ({"profile": "gausian"}, "Did you mean gaussian"),
        ({"profile": "missing.csv"}, "missing.csv"),
        ({"profile": "beam.csv"}, r"laser.radius contradicts the table.* 4.5 mm"),
        ({"initial_profile": "warm.csv", "on": [[-1, 5]]}, "laser.on cannot start before"),
    ],
)
def test_refusals(published, tmp_path, monkeypatch, keys, message):
    monkeypatch.chdir(tmp_path)
    Specimen(profile="doughnut", warm=1).tables(tmp_path)
    with pytest.raises(InputError, match=message):
        irthermo.simulate(irthermo.load_experiment(published, keys))


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("profile", "radius,intensity\n0,1\n3,0.5\n", r"line 3.*radius \(mm\)"),
        ("profile", "radius (mm),intensity\n-3,0\n0,1\n3,0\n", "line 2.*line scan"),
        ("profile", "radius (mm),intensity\n0,0\n3,0\n", "above 0"),
        ("profile", "radius (mm),intensity\n0,1\n1,n/a\n3,0\n", "line 3.*not a number"),
        ("profile", "radius (mm),intensity\n1,1\n", "two radii"),
        ("initial_profile", "radius (mm),temperature\n0,30\n3,22\n", r"temperature \(degC\)"),
    ],
)
def test_faulty_tables(published, tmp_path, key, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        irthermo.load_experiment(published, {key: tmp_path / "table.csv", "laser.radius": None})


def test_the_manual_lists_the_materials_as_they_are():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "materials.md").read_text("utf-8")
    for name, material in MATERIALS.items():
        cells = (f"{getattr(material, key):g} ± {error:g}" for key, error in material.uncertainty.items())
        assert f"| `{name}` | " + " | ".join(cells) in page
