from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import irthermo
from irthermo import InputError
from tests.flashes import GLASS

UNIT_PLATE = {"model": "flash", "sample": {"thickness": 1e-3, "diffusivity": 1e-6}}  # L² / D is 1 s


def simulated(experiment, overrides):
    return irthermo.simulate(irthermo.load_experiment(experiment, overrides))


def test_the_times_of_the_rise_without_losses():
    signal = simulated(UNIT_PLATE, {"simulation.duration": 0.4, "simulation.step": 1e-4})["signal"][200:]
    times = np.interp([0.1, 0.25, 0.5, 0.75, 0.9], signal, signal["time"])
    assert_allclose(times, [0.066110, 0.092725, 0.138785, 0.210492, 0.303518], 5e-4)


@pytest.mark.parametrize(
    ("biot", "half_time"), [(0, 0.138785), (0.05, 0.13298), (0.1, 0.12895), (0.5, 0.1108), (1, 0.09929)]
)
def test_the_half_time_and_parkers_value_with_losses(biot, half_time):
    result = simulated(UNIT_PLATE, {"biot": biot})
    assert float(result["half_time"]) == pytest.approx(half_time, rel=5e-4)
    assert float(result["diffusivity_parker"]) == pytest.approx(0.138785e-6 / half_time, rel=5e-4)


COATING, SUBSTRATE = (1e-4, 0.3, 1.5e6, 1e-4), (1e-3, 15, 3.6e6, 2e-4)
OPTIONS = {
    "absorption": {"absorption": 3000},
    "two layers": {"coating": COATING},
    "three layers": {"coating": COATING, "substrate": SUBSTRATE},
    "disc": {"biot": 0.3, "disc": (6e-3, 4.5e-3, 2.4e-3)},
    "lag": {"lag": 0.1},
    "long pulse": {"pulse": 1.05},
    "step": {"pulse": 100.0},
}


@pytest.mark.parametrize("side", ["front", "back"])
@pytest.mark.parametrize("option", OPTIONS)
def test_against_finite_volumes(option, side):
    shot = replace(GLASS, side=side, **OPTIONS[option])
    truth = {"diffusivity": shot.diffusivity, "biot": shot.biot, "simulation.duration": 10, "simulation.step": 0.2}
    signal = simulated(shot.experiment(), truth)["signal"]
    expected = shot.rise(signal["time"].to_numpy())
    assert_allclose(signal, expected, atol=1e-3 * expected.max())


def test_a_measured_pulse_is_the_sum_of_its_parts():
    knots, powers = [0, 0.1, 0.5], [0, 7, 0]
    stated = {"diffusivity": GLASS.diffusivity, "biot": GLASS.biot, "simulation.duration": 6, "simulation.step": 0.1}
    signal = simulated(
        GLASS.experiment(), stated | {"source.duration": None, "source.shape": list(zip(knots, powers, strict=True))}
    )["signal"]
    starts, part = np.arange(0, 0.5, 0.005), replace(GLASS, pulse=0.005)
    weights = np.interp(starts + 0.0025, knots, powers)
    expected = np.average([part.rise(signal["time"].to_numpy() - start) for start in starts], 0, weights)
    assert_allclose(signal, expected, atol=3e-4)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"conductivity": 1}, "say the same thing twice"),
        ({"source.duration": 0.1, "source.shape": [[0, 1], [1, 0]]}, "say the same thing twice"),
        ({"recording.radius": "1 mm"}, "no effect without sample.radius"),
        ({"sample.radius": "2 mm", "recording.radius": "3 mm"}, "above sample.radius"),
        ({"sample.thickness": None}, "sample.thickness is missing"),
    ],
)
def test_refused_keys(overrides, message):
    with pytest.raises(InputError, match=message):
        simulated(UNIT_PLATE, overrides)
