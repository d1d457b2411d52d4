"""Running a model forward."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from irthermo._config.experiment import with_source
from irthermo._core.errors import ConfigError, InputError, warn_caller
from irthermo._core.files import PathLike
from irthermo._core.progress import shown_in_notebooks
from irthermo._report.document import jsonable, simulation_document
from irthermo._workflows.loading import ExperimentLike, load_experiment, provenance
from irthermo._workflows.threads import one_thread
from irthermo.modeling._registry import get_model


@shown_in_notebooks
def simulate(experiment: ExperimentLike) -> xr.Dataset:
    """Run the experiment's model forward.

    Returns
    -------
    xarray.Dataset
        A variable for each series, any fields such as ``temperature_field``, and the summary as scalars.
        All are SI, with their unit in ``attrs["units"]``.
    """
    experiment = load_experiment(experiment)
    with with_source(experiment.path), one_thread():
        dataset = get_model(experiment.config.model).simulate(experiment.config)
        arrays = (dataset.variables[name].data for name in dataset.data_vars)
        if not any(np.isfinite(values).any() for values in arrays if values.ndim):
            raise ConfigError("the model gave no numbers. State each key that it needs.")
    notices = dataset.attrs.get("warnings", [])
    warn_caller(notices)
    # NetCDF attributes hold neither lists of records nor dicts, so these are JSON.
    dataset.attrs |= {
        "model": experiment.model,
        "warnings": json.dumps(jsonable(notices)),
        "provenance": json.dumps(jsonable(provenance([experiment]))),
    }
    return dataset


def save_simulation(simulation: xr.Dataset, folder: PathLike, *, figures: str | None = None) -> None:
    """Write ``report.html``, ``result.json``, CSV tables, ``data.nc`` and figures of a simulation, all or none.

    Parameters
    ----------
    simulation : xarray.Dataset
        What ``simulate`` returned.
    folder : path
    figures : str, optional
        "pdf" or "svg", to write the figures in that format too, a journal's column wide.
    """
    from irthermo._report.saving import inputs_of, result_folder
    from irthermo._report.simulation import write_simulation

    if not {"model", "warnings", "provenance"} <= getattr(simulation, "attrs", {}).keys():
        raise InputError("This is not a whole simulation. Pass the dataset as simulate returned it.")
    content = simulation_document(simulation)
    with result_folder(Path(folder), inputs_of(content), figures) as scratch:
        write_simulation(scratch, content, simulation)
