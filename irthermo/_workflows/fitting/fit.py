"""Estimating an experiment's unknowns from data."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irthermo._config.experiment import Experiment, name_of, with_source
from irthermo._config.unknowns import estimated_unknowns, separate_keys
from irthermo._core.errors import FitError, InputError, Notice, unlikely_setting, warn_caller
from irthermo._core.files import FileVersion, PathLike, hash_meanwhile
from irthermo._core.progress import announce, shown_in_notebooks
from irthermo._inference.fitting import Fit, FittedRun, fit_runs
from irthermo._inference.least_squares.problem import Run
from irthermo._io.recording import Recording
from irthermo._measurement.frames.scene import unused_keys
from irthermo._report.document import jsonable
from irthermo._schema.keys import value_at, with_values
from irthermo._workflows.fitting.data import resolve_data
from irthermo._workflows.fitting.procedure import open_choice_remarks, procedure_of
from irthermo._workflows.fitting.result import FitResult, RunResult
from irthermo._workflows.loading import ExperimentLike, load_experiment, provenance
from irthermo._workflows.many_runs.runs_table import with_runs
from irthermo._workflows.threads import one_thread
from irthermo.modeling._registry import get_model


@shown_in_notebooks
def fit(
    experiment: ExperimentLike | Sequence[ExperimentLike], data: Any = None, *, runs: PathLike | None = None
) -> FitResult:
    """Estimate the keys in ``fit.estimate``.

    Parameters
    ----------
    experiment : Experiment, path or dict, or a list of them
        Several are fitted together. They share each estimate that is not in ``fit.separate``.
    data : optional
        In place of ``recording.path``: a path, an open recording, frames in kelvin, a DataArray, the result of
        ``radial_profiles``, or a table (a dict of columns, a DataFrame or a Dataset). A list of these is repeat
        runs of one experiment, or one run for each experiment. A file that has not changed is read only once.
    runs : path, optional
        In place of ``data``: a table with a run of one experiment in each row, headed by keys and labels.

    Raises
    ------
    InputError
        If the experiment or the data cannot be used.
    FitError
        If the data cannot answer: there is no heating, no convergence, or no telling the estimates apart.
    """
    experiment, label_notices = with_runs(experiment, data, runs)
    pairs = _paired(experiment, data)
    experiments = [item for item, _ in pairs]
    paths = [_path_of(*pair) for pair in pairs]
    _check_together(experiments)
    named = [*paths, *(item.config.recording.table or item.config.recording.phase for item in experiments)]
    versions = [FileVersion(path) for path in named if path and os.path.isfile(path)]  # noqa: PTH113 - it never raises
    hash_meanwhile([path for path in named if path])
    repeats = all(_settings(item) == _settings(experiments[0]) for item in experiments)
    with one_thread():
        prepared: list[Run] = []
        for (item, source), path in zip(pairs, paths, strict=True):
            announce("Reading the runs", len(prepared), len(pairs))
            prepared.append(_run(item, source, str(path or f"Run {len(prepared) + 1}")))
        if len(prepared) > 1:
            _check_separate(experiments[0], prepared)
        try:
            with with_source(experiments[0].path):
                fitted = fit_runs(prepared, repeats=repeats)
        except FitError as error:
            names = dict.fromkeys(name_of(item.path) for item in experiments)
            raise FitError(f"{', '.join(names)}: {error}", error.code) from None
    is_one_experiment = all(item is experiments[0] for item in experiments)
    result = _result(fitted, experiments[:1] if is_one_experiment else experiments, paths)
    result = replace(result, warnings=(*label_notices, *result.warnings))
    for version in versions:
        version.check("during the fit")  # or its hash would not be that of what was fitted
    warn_caller(result.warnings)
    return result


def _paired(experiment: Any, data: Any) -> list[tuple[Experiment, Any]]:
    experiments = [
        load_experiment(item) for item in (experiment if isinstance(experiment, list | tuple) else [experiment])
    ]
    sources = list(data) if isinstance(data, list | tuple) else [data] * (len(experiments) if data is None else 1)
    if len(experiments) == 1:
        experiments *= len(sources)
    if len(experiments) != len(sources) or not sources:
        raise InputError(
            f"There are {len(sources)} runs of data for {len(experiments) or 'the'} experiments. Give one experiment "
            "its runs, or each experiment one; or name each run in its own recording.path."
        )
    return list(zip(experiments, sources, strict=True))


def _path_of(experiment: Experiment, source: Any) -> Path | None:
    if source is None:
        return experiment.config.recording.path
    return Path(source) if isinstance(source, str | os.PathLike) else None


def _settings(experiment: Experiment) -> str:
    return repr(with_values(experiment.config, {"recording.path": None}))


def _check_together(experiments: Sequence[Experiment]) -> None:
    first = experiments[0].config
    for experiment in experiments:
        if (experiment.model, experiment.config.fit.method) != (first.model.lower(), first.fit.method):
            raise InputError(
                f"{name_of(experiment.path)}: its model or fit.method is not that of the first experiment. "
                "Make them agree, or fit each by itself."
            )


def _duplicate_runs(parts: Sequence[FittedRun]) -> Iterator[Notice]:
    for first, second in itertools.combinations((part.run for part in parts), 2):
        if np.array_equal(first.observation.readings.values, second.observation.readings.values, equal_nan=True):
            message = f"{first.name} and {second.name} hold the same data, which now count twice. Give each run once."
            yield unlikely_setting("recording.path", message)


def _run(experiment: Experiment, data: Any, name: str) -> Run:
    model = get_model(experiment.config.model)
    with with_source(experiment.path):
        unknowns = estimated_unknowns(experiment.config, model.default_estimates(experiment.config))
        config, source = resolve_data(experiment.config, data)
        if isinstance(source, xr.Dataset):  # maps may lack the unit that a default estimate needs
            unknowns = estimated_unknowns(config, model.default_estimates(config))
        unused = list(unused_keys(config, source.reader)) if isinstance(source, Recording) else []
        observation = model.observe(config, source, unknowns)
        files = [
            *(source.encoding.get("paths", ()) if isinstance(source, xr.Dataset) else source.paths),
            *observation.files,
        ]
        return Run(name, model, config, replace(observation, files=files), unknowns, unused, source)


def _check_separate(experiment: Experiment, runs: Sequence[Run]) -> None:
    free = {key for run in runs for key in (*(item.key for item in run.unknowns), *run.observation.refined)}
    if fixed := [key for run in runs for key in separate_keys(run.config) if key not in free]:
        raise InputError(f"{name_of(experiment.path)}: fit.separate names {fixed[0]}. Add it to fit.estimate too.")


def _values(part: FittedRun, keys: Sequence[str]) -> dict[str, Any]:
    return jsonable({key: value_at(part.config, key) for key in keys})


def _result(fitted: Fit, experiments: Sequence[Experiment], paths: Sequence[Path | None]) -> FitResult:
    parts, first = fitted.parts, fitted.parts[0]
    runs = [
        RunResult(str(path) if path else None, _values(part, part.run.observation.found), part.estimates, part.data)
        for part, path in zip(parts, paths, strict=True)
    ]
    files = [path for part in parts for path in part.run.observation.files]
    methods = dict.fromkeys(part.run.model.method(part.config) for part in parts)
    data = first.data if len(runs) == 1 else xr.Dataset()
    remarks = [
        f"Run {number}: {remark}" if len(parts) > 1 else remark
        for number, part in enumerate(parts, 1)
        for remark in part.run.model.remarks(part.config, part.run.observation)
    ]
    return FitResult(
        model=first.config.model.lower(),
        converged=True,
        estimates=fitted.estimates,
        derived=fitted.derived,
        found=runs[0].found if len(runs) == 1 else {},
        assumed={key: value for part in parts for key, value in _values(part, part.run.observation.assumed).items()},
        quality=fitted.quality,
        correlations=fitted.correlations,
        measure_next=fitted.measure_next,
        estimate_next=fitted.estimate_next,
        corrections=jsonable(fitted.corrections),
        taken_as_exact=fitted.taken_as_exact,
        warnings=(*fitted.notices, *(notice for part in parts for notice in part.run.notices), *_duplicate_runs(parts)),
        provenance=jsonable(
            provenance(experiments, files, " ".join(methods)) | {"procedure": procedure_of(fitted, experiments)}
        ),
        data=data if fitted.draws is None else data.assign(draws=fitted.draws),
        runs=tuple(runs) if len(runs) > 1 else (),
        lmfit=fitted.lmfit,
        remarks=(*remarks, *open_choice_remarks(fitted)),
        _stated=experiments[0],
    )
