"""A logger's table of any length for each model, simulated from its bundled sample, with the truth."""

from pathlib import Path

import numpy as np
import pandas as pd

import irthermo

SAMPLES = Path(__file__).parents[1] / "samples"
# For each model: its series, each with its heading and noise in SI; and the truth of some estimates.
SERIES = {
    "paper": {"center": ("center (K)", 0.05), "r3mm": ("r3mm (K)", 0.05)},
    "rod": {"T1": ("T1 (K)", 0.05), "T2": ("T2 (K)", 0.05), "T3": ("T3 (K)", 0.05), "T4": ("T4 (K)", 0.05)},
    "flash": {"signal": ("signal", 0.02)},
    "sheet": {"d1mm": ("d1mm (K)", 0.2), "d11mm": ("d11mm (K)", 0.2)},
    "film": {"surface_temperature": ("surface_temperature (K)", 0.1)},
    "fiber": {"temperature": ("temperature (K)", 2.0)},
}
TRUTH = {
    "paper": {"conductivity": 0.2, "absorptivity": 0.85},
    "rod": {"conductivity": 110.0},
    "flash": {"diffusivity": 3.9e-6},
    "sheet": {"conductivity.factor": 1.0, "absorptivity": 0.9},
    "film": {"convection": 30.0, "absorptivity": 0.9},
    "fiber": {"convection_factor": 1.1},
}
_FINE_STEPS = {"paper": 0.005, "rod": 0.25, "flash": 1e-4, "sheet": 0.5, "film": 0.02, "fiber": 1e-4}


def sample_of(model):
    return SAMPLES / model / f"{model}.toml"


def write_long_table(path, model, rows, decimals=3, noise_factor=1.0):
    run = irthermo.simulate(irthermo.load_experiment(sample_of(model), {"simulation.step": _FINE_STEPS[model]}))
    axis, unit = ("position", "m") if model == "fiber" else ("time", "s")
    known, random = run[axis].to_numpy(), np.random.default_rng(0)
    first = {"fiber": 0.02, "flash": -0.2}.get(model, 0.0)
    points = np.linspace(first, known[-1], rows)
    table = {f"{axis} ({unit})": points.round(7)}
    for name, (heading, noise) in SERIES[model].items():
        values = np.interp(points, known, run[name].to_numpy())
        table[heading] = random.normal(values, noise * noise_factor).round(decimals)
    pd.DataFrame(table).to_csv(path, index=False)
    return path
