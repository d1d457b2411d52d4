"""An experiment with the values that a fit gave it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from irthermo._config.experiment import Experiment, read_experiment
from irthermo._config.unknowns import estimated_unknowns
from irthermo._schema.keys import fields_of, quantity_of, without_indices
from irthermo.modeling._registry import get_model


def experiment_in(provenance: Mapping[str, Any]) -> Experiment:
    """Return the experiment that a saved result records. Its paths start where its file was."""
    files = [Path(item["path"]) for item in provenance["inputs"][:1]]
    folder = files[0].parent if files and files[0].suffix.lower() == ".toml" else None
    return read_experiment(provenance["experiment"], {}, lambda name: get_model(name).schema, folder)


def with_fitted_values(
    stated: Experiment, estimates: Mapping[str, float], found: Mapping[str, Any], data: xr.Dataset
) -> Experiment:
    """Return the experiment with the fitted values.

    ``estimates`` are by name, and ``found`` by key. A simulation in time then lasts as long as the data, or for
    ten cycles of a wave.
    """
    config, overrides = stated.config, dict[str, Any]()
    values = {
        item.key: estimates[item.name]
        for item in estimated_unknowns(config, get_model(stated.model).default_estimates(config))
        if item.name in estimates
    }
    fields = fields_of(type(config))
    if "simulation.duration" in fields and not config.has("simulation.duration"):
        if data["measured"].dims[0] == "time":
            values["simulation.duration"] = float(data["time"].max())
        elif "slope_line" in data:
            values["simulation.duration"] = 10 / float(data["frequency"])
    for key, value in {**found, **values}.items():
        curve = key.removesuffix(".factor")
        if curve != key and isinstance(stated.written(curve), list):  # a list of pairs has no place for a factor
            overrides[curve] = stated[curve]
        quantity = quantity_of(fields[without_indices(key)])
        # With its unit, an unusual value is not mistaken for one that lacks a unit.
        overrides[key] = f"{value!r} {quantity.unit}".strip() if quantity and isinstance(value, float) else value
    return stated.with_overrides(overrides)
