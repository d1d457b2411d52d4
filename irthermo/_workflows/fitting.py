"""Estimating an experiment's unknowns from data."""

from typing import Any

from irthermo._core.errors import FitError, warn_caller
from irthermo._core.keys import value_at
from irthermo._experiment.experiment import blaming, name_of
from irthermo._experiment.unknowns import estimated
from irthermo._inference.fitting import fit_observation
from irthermo._models import get_model
from irthermo._report.document import jsonable
from irthermo._workflows.loading import ExperimentLike, as_experiment, provenance
from irthermo._workflows.result import FitResult
from irthermo._workflows.sources import files_of, resolve_data
from irthermo._workflows.threads import one_thread


def fit(experiment: ExperimentLike, data: Any = None) -> FitResult:
    """Estimate the keys in ``fit.estimate``.

    Parameters
    ----------
    experiment : Experiment, path or dict
    data : optional
        In place of ``recording.path``: a path, an open recording, frames in kelvin, the result of
        ``radial_profiles``, or a table (a dict of columns, a DataFrame or a Dataset).

    Raises
    ------
    InputError
        If the experiment or the data cannot be used.
    FitError
        If the data cannot answer: there is no heating, no convergence, or no telling the estimates apart.
    """
    experiment = as_experiment(experiment)
    model = get_model(experiment.config.model)
    with blaming(experiment.path), one_thread():
        unknowns = estimated(experiment.config, model.default_estimates(experiment.config))
        config, source = resolve_data(experiment.config, data)
        observation = model.observe(config, source, unknowns)
        try:
            fitted = fit_observation(model, config, observation, unknowns)
        except FitError as error:
            raise FitError(f"{name_of(experiment.path)}: {error}", error.code) from None
    warn_caller(fitted.notices)
    return FitResult(
        model=config.model.lower(),
        converged=True,
        estimates=fitted.estimates,
        derived=fitted.derived,
        found=jsonable({key: value_at(fitted.config, key) for key in observation.found}),
        assumed=jsonable({key: value_at(fitted.config, key) for key in observation.assumed}),
        quality=fitted.quality,
        correlations=fitted.correlations,
        warnings=tuple(fitted.notices),
        provenance=jsonable(provenance(experiment, files_of(config, source))),
        data=fitted.data,
        lmfit=fitted.lmfit,
    )
