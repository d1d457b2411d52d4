"""Switches that fall on a reading."""

from dataclasses import replace

import numpy as np
import pytest

import irthermo
from tests import specimens
from tests.sheet.sheets import CAPACITY, CONDUCTIVITY, START, plain

TIMES, NOISE, FLUX = np.arange(61.0), 0.1, 2000
RATE = 2 * FLUX / np.sqrt(np.pi * CONDUCTIVITY * CAPACITY)


def face(on, off):
    """Of a semi-infinite solid."""
    return START + RATE * (np.sqrt(np.maximum(TIMES - on, 0)) - np.sqrt(np.maximum(TIMES - off, 0)))


def fit(changes, values):
    settings = {"thickness": 0.03, "heaters.top.flux": FLUX, "heaters.top.on": [[10, 30]], **changes}
    return irthermo.fit(plain(settings), {"time": TIMES, "surface_top": values}).estimates


@pytest.mark.parametrize("seed", range(3))
def test_a_cusp_does_not_shrink_the_standard_error(seed):
    values = np.random.default_rng(seed).normal(face(10, 30), NOISE)
    values[30] = face(10, 30)[30] - NOISE  # only a switch just before this reading explains it
    (off,) = fit({"heaters.top.on": [[10, 27.5]], "fit.estimate": ["heaters.top.on.0.1"]}, values).values()
    slopes = RATE / (2 * np.sqrt(TIMES[31:] - 30))
    # The fit measures the noise from 61 readings, to 11 %, and the standard error follows it.
    assert off.stderr == pytest.approx(NOISE / np.linalg.norm(slopes), rel=0.3)
    assert off.value == pytest.approx(30, abs=3 * off.stderr)


def test_a_cusp_does_not_swell_the_budget():
    changes = {"heaters.top.on": [[10, 58]], "recording.start": "0 ± 0.3 s", "fit.estimate": ["heaters.top.flux"]}
    (flux,) = fit(changes, np.random.default_rng(0).normal(face(10, 58), NOISE)).values()
    shapes = [face(10 + shift, 58 + shift) - START for shift in (-0.3, 0.3)]
    early, late = (FLUX * shape @ (face(10, 58) - START) / (shape @ shape) for shape in shapes)
    assert flux.budget["recording.start"] == pytest.approx(abs(late - early) / 2, rel=0.1)


def test_a_spot_with_its_switches_found_does_not_depend_on_the_power():
    """Its laser comes on at a frame. The power only rescales the absorptivity."""
    specimen = replace(specimens.PAPER_IN_AIR, on=((2, 32),))
    frames = specimens.film(specimen, np.arange(121) / 2, (48, 64), (22.4, 33.7), 4e-4, pattern=0.03)
    stated = irthermo.load_experiment(specimen.experiment(pixel_size=4e-4, frame_rate=2), {"air_conduction": True})
    fits = {
        power: irthermo.fit(stated.with_overrides({"laser.power": power}), frames).estimates
        for power in (4.5e-3, 4.85e-3, 5.2e-3, 6e-3)
    }
    assert np.ptp([fitted["conductivity"].value for fitted in fits.values()]) < fits[6e-3]["conductivity"].stderr / 2
    absorbed = [power * fitted["absorptivity"].value for power, fitted in fits.items()]
    assert absorbed == pytest.approx([0.85 * 5e-3] * 4, rel=0.01)
