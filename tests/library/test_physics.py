"""The public physics, against closed forms and published tables."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import irthermo
from irthermo import InputError, physics
from irthermo.physics import Curve, Face, Fiber, Layer, Source

PAPER = Layer(thickness=1e-4, conductivity=0.2, density=800, specific_heat=1340)
PLASTIC = Layer(thickness=2e-3, conductivity=0.18, density=1180, specific_heat=1500)
GLASS = Fiber(diameter=1e-5, speed=30, initial_temperature=1500, density=2562, specific_heat=1519)
BEAM = physics.gaussian_beam(3e-3)


# Incropera and DeWitt, table A.4: T, k, α and ν.
@pytest.mark.parametrize(
    "row",
    [
        (250, 0.0223, 15.9e-6, 11.44e-6),
        (300, 0.0263, 22.5e-6, 15.89e-6),
        (400, 0.0338, 38.3e-6, 26.41e-6),
        (600, 0.0469, 76.9e-6, 52.69e-6),
    ],
)
def test_air_is_as_close_to_the_table_as_its_docstring_says(row):
    air = physics.air_properties(row[0])
    assert_allclose([air.conductivity, air.diffusivity, air.kinematic_viscosity], row[1:], rtol=0.025)


def test_the_two_correlations_describe_the_same_air():
    first, second = (vars(physics.air_properties(400, correlation=name)) for name in ("power-law", "sweetland"))
    assert first == pytest.approx(second, rel=0.05)  # each is a fit that is good to 2.5 %


def test_water_boils_where_the_steam_tables_say():
    assert_allclose(physics.water_vapour_pressure([273.16, 323.15, 373.15]), [611.66, 12352, 101418], rtol=1.2e-3)


def test_the_blackbody_fraction_is_the_integral_of_plancks_law():
    for product in (1e-3, 2.898e-3, 2e-2):
        exact = 15 / np.pi**4 * quad(lambda y: y**3 / np.expm1(y), 1.438776877e-2 / product, 200)[0]
        assert physics.blackbody_fraction(product / 500, 500) == pytest.approx(exact, abs=1e-6)


def test_view_factors_are_reciprocal_and_match_a_direct_sum():
    small, large, gap, offset = (0.2, 0.1), (0.5, 0.3), 0.15, (0.2, -0.05)
    middles = (np.arange(40) + 0.5) / 40 - 0.5
    u, v = (
        np.subtract.outer(a * middles, b * middles + c).ravel() for a, b, c in zip(small, large, offset, strict=True)
    )
    direct = np.mean(gap**2 / (u[:, None] ** 2 + v**2 + gap**2) ** 2) * 0.15 / np.pi
    forward = physics.rectangle_view_factor(small, large, gap, offset=offset)
    assert forward == pytest.approx(direct, rel=1e-3)  # the midpoint rule's error
    assert 0.02 * forward == pytest.approx(0.15 * physics.rectangle_view_factor(large, small, gap, offset=offset))


def test_a_step_on_a_half_space_rises_as_the_root_of_time():
    times = np.geomspace(1e-2, 1e2, 9)
    assert_allclose(physics.step_response(lambda s: s**-0.5, times), 2 * np.sqrt(times / np.pi), atol=2e-5 * 11.3)


def test_a_lossless_sheet_warms_logarithmically():
    times = np.array([1.0, 10, 30])
    exact = 1e-3 / (4 * np.pi * 2e-5) * np.log1p(8 * PAPER.diffusivity() * times / 9e-6)
    assert_allclose(physics.spot_rise(PAPER, BEAM, Source(1e-3), times, face="thin"), exact, atol=1e-4 * exact.max())


def test_a_spot_settles_at_the_steady_closed_form():
    steady = physics.steady_spot_rise(1e-3, 3e-3, conductivity=0.2, thickness=1e-4, loss_coefficient=20)
    assert physics.spot_rise(PAPER, BEAM, Source(1e-3), 200, convection=20, face="thin") == pytest.approx(
        steady, rel=2e-4
    )


def test_a_wide_beam_on_a_block_follows_the_half_space_and_leaves_the_back_cold():
    block, beam, source = replace(PLASTIC, thickness=0.05), physics.tophat_beam(0.1), Source(1000 * np.pi * 0.01)
    exact = physics.half_space_rise(1000, [1, 10], conductivity=0.18, diffusivity=block.diffusivity())
    assert_allclose(physics.spot_rise(block, beam, source, [1, 10]), exact, rtol=3e-4)
    assert_allclose(physics.spot_rise(block, beam, source, [1, 10], face="back"), 0, atol=1e-4)


def test_a_tabulated_gaussian_heats_like_the_gaussian():
    radii = np.linspace(0, 9e-3, 200)
    beams = (physics.measured_beam(radii, np.exp(-2 * (radii / 3e-3) ** 2)), BEAM)
    assert_allclose(*(physics.spot_rise(PAPER, beam, Source(1e-3), [2, 5], [0, 3e-3]) for beam in beams), rtol=5e-4)


def test_a_slab_follows_the_series_solution():
    times, depths, n = np.array([2.0, 10, 40]), np.array([0, 0.7e-3, 2e-3]), np.arange(1, 200)[:, None, None]
    fourier, x = PLASTIC.diffusivity() * times[:, None] / 4e-6, depths / 2e-3
    modes = np.sum(np.exp(-((n * np.pi) ** 2) * fourier) * np.cos(n * np.pi * x) / n**2, axis=0)
    exact = 1000 * 2e-3 / 0.18 * (fourier + 1 / 3 - x + x**2 / 2 - 2 / np.pi**2 * modes)
    rise = physics.slab_temperature([PLASTIC], times, depths, front=Face(flux=Source(1000))) - 293.15
    assert_allclose(rise, exact, atol=2e-4 * exact.max())


def test_three_layers_between_held_faces_conduct_in_series():
    layers = [PLASTIC, replace(PLASTIC, conductivity=1.0), replace(PAPER, thickness=1e-3)]
    flux = 50 * physics.through_plane_conductivity(layers) / 5e-3
    exact = 350 - flux * np.cumsum([2e-3 / 0.18, 1e-3 / 1.0, 1e-3 / 1.0, 0.5e-3 / 0.2])
    faces = {"front": Face(temperature=Curve([0, 1], [300, 350])), "back": Face(temperature=300)}
    steady = physics.slab_temperature(layers, 2000, [2e-3, 3e-3, 4e-3, 4.5e-3], initial_temperature=300, **faces)
    assert_allclose(steady, exact, atol=1e-3)


def test_a_fiber_with_a_fixed_coefficient_cools_exponentially():
    positions = np.array([0.1, 0.5])
    exact = 300 + 1200 * np.exp(-4 * 800 * positions / (2562 * 1519 * 30 * 1e-5))
    assert_allclose(physics.fiber_temperature(GLASS, positions, air_temperature=300, convection=800), exact, rtol=1e-7)


def test_a_fiber_in_its_boundary_layers_matches_the_independent_solver():
    case = Path(__file__).parents[1] / "cases" / "fiber-dry.toml"
    config = irthermo.load_experiment(case).config
    checks = json.loads(case.with_suffix(".expected.json").read_text())["checks"]
    expected = {check["at"]: check["value"] for check in checks if check.get("series") == "temperature"}
    fiber = Fiber(**{name: getattr(config.sample, name) for name in vars(GLASS)})
    temperature = physics.fiber_temperature(fiber, list(expected), air_temperature=config.surroundings.temperature)
    assert_allclose(temperature, list(expected.values()), atol=0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: physics.air_properties(22), "temperature is 22, but must be from 250 to 600 K"),
        (lambda: physics.radiation_coefficient(0.9, 80, 20), "not in °C"),
        (lambda: physics.spot_rise(PAPER, BEAM, Source(1e-3), 1, ambient_temperature=20), "not in °C"),
        (lambda: physics.spot_rise(PAPER, BEAM, 1e-3, 1), "Give a Source"),
        (
            lambda: physics.steady_spot_rise(1e-2, 1e-3, conductivity=0.18, thickness=0.01, loss_coefficient=20),
            "too thick",
        ),
        (lambda: physics.blackbody_fraction(10, 300), "wavelength is 10"),
        (lambda: physics.material("papr"), "Did you mean paper"),
        (lambda: physics.flat_plate_convection(30, 1), "Reynolds"),
        (lambda: physics.water_absorption_coefficient(10), "wavelength is 10"),
        (lambda: physics.gaussian_beam(np.nan), "radius is nan"),
        (lambda: physics.spot_rise(PAPER, BEAM, Source(1e-3), [2, 1]), "times must be"),
        (lambda: physics.spot_rise(PAPER, BEAM, Source(1e-3, [(0, 2), (1, 3)]), 1), "overlap"),
        (lambda: physics.spot_rise(replace(PAPER, conductivity=-1), BEAM, Source(1e-3), 1), "conductivity is -1"),
        (lambda: physics.slab_temperature([PLASTIC], 1, 2, front=Face()), "depths is 2"),
        (lambda: physics.slab_temperature([PLASTIC], 1, front=Face(flux=Source(np.sin))), "number or a Curve"),
        (lambda: physics.fiber_temperature(replace(GLASS, diameter=1e-3), 1), "Reynolds"),
    ],
)
def test_a_value_outside_the_range_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(("end", "count"), [(0.29, 3), (0.3, 4), (1.0, 11)])
def test_a_pulse_that_starts_at_the_end_is_kept(end, count):
    assert len(physics.periodic_pulses(0.1, end)) == count
