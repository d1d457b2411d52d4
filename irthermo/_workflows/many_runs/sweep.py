"""One command over a grid of settings."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from irthermo._config.experiment import Experiment, with_source
from irthermo._config.names import full_key
from irthermo._config.overrides import parse_value, plain
from irthermo._config.unknowns import estimated_unknowns
from irthermo._core.arguments import one_of
from irthermo._core.errors import InputError, Notice, warn_caller
from irthermo._core.files import PathLike
from irthermo._core.progress import shown_in_notebooks
from irthermo._report.document import document, jsonable, simulation_document, with_dimensions
from irthermo._report.fit.text import all_estimates
from irthermo._report.run_warnings import summarize_warnings
from irthermo._report.saving import inputs_of, result_folder
from irthermo._report.sweep.text import Point, Sweep, label_of, sweep_rows
from irthermo._report.text import aligned, notebook_table, unit_of, with_warnings
from irthermo._schema.keys import fields_of, value_at, without_indices
from irthermo._schema.sections import OverrideText
from irthermo._workflows.loading import ExperimentLike, load_experiment, provenance
from irthermo._workflows.many_runs.parallel import Failure, run_all
from irthermo._workflows.many_runs.runs_table import with_runs
from irthermo.modeling._registry import get_model

if TYPE_CHECKING:
    import pandas as pd

MOST_POINTS, MOST_VALUES = 5000, 10_000_000


@dataclass(frozen=True)
class Setting:
    """What a command takes at one point of the grid."""

    experiments: Sequence[Experiment]
    data: Sequence[Any] | None = None


def parse_sweeps(options: Sequence[str]) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        # Commas inside brackets or quotes belong to one value.
        masked = re.sub(r"\"[^\"]*\"|'[^']*'", lambda match: "_" * len(match[0]), text)
        depths = itertools.accumulate((letter in "[{(") - (letter in "]})") for letter in masked)
        cuts = [
            place
            for place, (letter, depth) in enumerate(zip(masked, depths, strict=True))
            if letter == "," and not depth
        ]
        parts = [text[first + 1 : last].strip() for first, last in itertools.pairwise([-1, *cuts, len(text)])]
        if not key or not all(parts) or key in grid:
            raise InputError(f"--sweep {option}: write KEY=A,B,C, once for each key, such as laser.power=1mW,2mW.")
        grid[key] = [parse_value(part) for part in parts]
        bare = [value for value in grid[key] if isinstance(value, int | float) and value]
        if bare and re.fullmatch(r"[-+.\d]+(e[-+]?\d+)?\s*[^\d\s].*", parts[-1]) and isinstance(grid[key][-1], str):
            raise InputError(f"--sweep {option}: {bare[0]} has no unit, and {parts[-1]} has. Give each value its unit.")
    return grid


@dataclass(frozen=True, repr=False, eq=False)
class SweepResult:
    """What ``sweep`` returns. Its attributes are the fields of ``result.json``.

    Each of the ``runs`` is a dict with the values that were ``set``, and the JSON of its command or its ``error``.
    """

    model: str
    runs: Sequence[Mapping[str, Any]]
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    _command: str
    _sweep: Sweep

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row for each run, in SI, with the columns of ``summary.csv``."""
        import pandas as pd

        headings, *rows = self._sweep.table()
        return pd.DataFrame(rows, columns=headings)

    def to_xarray(self) -> xr.Dataset:
        """Return the numbers and the curves, with a dimension for each swept key."""
        from irthermo._report.sweep.files import sweep_dataset

        return sweep_dataset(self._sweep)

    def save(self, folder: PathLike, *, figures: str | None = None) -> None:
        """Write ``report.html``, ``result.json``, ``summary.csv``, ``data.nc`` and figures, all or none.

        ``figures`` is as for ``FitResult.save``.
        """
        from irthermo._report.sweep.files import write_sweep

        with result_folder(Path(folder), inputs_of(self._sweep.content), figures) as scratch:
            write_sweep(scratch, self._command, self._sweep)

    def _drawings(self) -> dict[str, Any]:
        from irthermo._report.sweep.files import sweep_drawings

        return sweep_drawings(self._sweep)

    def __repr__(self) -> str:
        return with_warnings(aligned(sweep_rows(self._sweep)), self.warnings)

    def _repr_html_(self) -> str:
        return notebook_table(sweep_rows(self._sweep), self.warnings)


@shown_in_notebooks
def sweep(
    experiment: ExperimentLike | Sequence[ExperimentLike],
    grid: Mapping[str, Iterable[Any]],
    *,
    command: str = "simulate",
    data: Any = None,
    runs: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> SweepResult:
    """Simulate, fit or design once for each combination of some keys' values. A run that fails does not stop the rest.

    Parameters
    ----------
    experiment : Experiment, path or dict
        For a fit, this may be a list, as in ``fit``.
    grid : dict
        The values of each dotted key: ``{"laser.power": ["1 mW", "2 mW"]}``.
    command : {"simulate", "fit", "design"}
    data, runs : optional
        For a fit, as in ``fit``.
    jobs, scheduler : optional
        Where to run, as in ``batch``.
    """
    one_of("command", command, ("simulate", "fit", "design"))
    experiment, notices = with_runs(experiment, data, runs)
    experiments = [
        load_experiment(item) for item in (experiment if isinstance(experiment, list | tuple) else [experiment])
    ]
    if command != "fit" and (data is not None or len(experiments) != 1):
        raise InputError('Only a sweep of fits takes data, runs or several experiments. Add command="fit".')
    if data is not None:  # a worker may have another working folder
        data = [
            Path(item).absolute() if isinstance(item, str | os.PathLike) else item
            for item in (data if isinstance(data, list | tuple) else [data])
        ]
    swept = _run_grid(command, Setting(experiments, data), _checked_grid(grid), jobs, scheduler)
    content = swept.content
    content["warnings"][:0] = jsonable(notices)
    warnings = tuple(Notice(**item) for item in content["warnings"])
    warn_caller(warnings)
    return SweepResult(content["model"], content["runs"], warnings, content["provenance"], command, swept)


def _checked_grid(grid: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    lists: dict[str, list[Any]] = {
        name: plain(list(values)) if np.iterable(values) and not isinstance(values, str | Mapping) else []
        for name, values in grid.items()
    }
    if not (lists and all(lists.values())):
        raise InputError('A sweep needs a list of values for each key, such as {"laser.power": ["1 mW", "2 mW"]}.')
    if (count := math.prod(map(len, lists.values()))) > MOST_POINTS:
        raise InputError(f"The sweep spans {count:,} points, and the limit is {MOST_POINTS:,}. Use fewer values.")
    return lists


def _run_grid(command: str, base: Setting, grid: Mapping[str, list[Any]], jobs: int, scheduler: str | None) -> Sweep:
    """Check every point of the grid, and then run them all."""
    first = base.experiments[0]
    with with_source(first.path):
        keys = [full_key(name, type(first.config)) for name in grid]
    if len(set(keys)) < len(keys) or "model" in keys or ("recording.path" in keys and base.data):
        raise InputError("The sweep names a key twice, the model, or a path that --data replaces. Leave that one out.")
    if command == "fit":
        with with_source(first.path):
            unknowns = estimated_unknowns(first.config, get_model(first.config.model).default_estimates(first.config))
        if (guesses := [item.key for item in unknowns if item.key in keys]) and "fit.estimate" not in keys:
            raise InputError(
                f"A sweep of {guesses[0]} would only change a starting guess. Take it out of fit.estimate."
            )
    settings, values = [], []
    for raws in itertools.product(*grid.values()):
        experiments = [item.varied(dict(zip(keys, raws, strict=True))) for item in base.experiments]
        settings.append(Setting(experiments, base.data))
        values.append(
            {name: _as_set(experiments[0], key, raw) for name, key, raw in zip(grid, keys, raws, strict=True)}
        )
    axes = {name: list({label_of(item[name]): None for item in values}) for name in grid}
    for name, labels in axes.items():
        if len(labels) < len(grid[name]):
            remedy = "Give each once. Values that differ only in their “±” count as the same."
            raise InputError(f"The sweep of {name}: a value comes twice. {remedy}")

    work = {"simulate": _simulate, "fit": _fit, "design": _design}[command]
    points: list[Point] = [Point({})] * len(settings)
    for index, outcome in run_all(work, settings, "Sweeping", jobs, scheduler):
        points[index] = point = Point({"error": vars(outcome)}) if isinstance(outcome, Failure) else outcome
        if len(points) * (size := sum(series.size for series in point.curves.data_vars.values())) > MOST_VALUES:
            raise InputError(
                f"The sweep would give {len(points) * size:,} values, and the limit is {MOST_VALUES:,}. "
                "Use fewer points, or a longer simulation.step."
            )
    errors = [point.content.get("error", {}) for point in points]
    if all(error.get("code") == InputError.code for error in errors):
        raise InputError(errors[0]["message"])
    methods = (point.content["provenance"]["method"] for point in points if "provenance" in point.content)
    source = provenance(base.experiments, method=next(methods, ""))
    read = (item for point in points for item in point.content.get("provenance", {}).get("inputs", ()))
    source["inputs"] = list({item["path"]: item for item in (*source["inputs"], *read)}.values())
    runs = [{"set": setting, **point.content} for setting, point in zip(values, points, strict=True)]
    content = document(model=first.config.model.lower(), warnings=_warnings(runs), provenance=source) | {"runs": runs}
    return Sweep(
        content, points, axes, {name: unit_of(first.config.model, key) for name, key in zip(grid, keys, strict=True)}
    )


def _as_set(experiment: Experiment, key: str, raw: Any) -> Any:
    """Return a swept value in SI. A curve or a file stays as it was typed."""
    if without_indices(key) not in fields_of(type(experiment.config)):
        return raw  # inside a table of the user's own names, such as recording.noise
    value = jsonable(value_at(experiment.config, key))
    return (
        raw
        if isinstance(value, dict) or (isinstance(value, str) and isinstance(experiment.written(key), OverrideText))
        else value
    )


def _warnings(runs: Sequence[Mapping[str, Any]]) -> list[Any]:
    names = [", ".join(f"{key} = {label_of(value)}" for key, value in run["set"].items()) for run in runs]
    return summarize_warnings(names, [run["warnings"] if "warnings" in run else [run["error"]] for run in runs])


def _simulate(setting: Setting) -> Point:
    from irthermo._workflows.simulate import simulate

    dataset = simulate(setting.experiments[0])
    numbers = {name: (float(value), value.attrs["units"]) for name, value in with_dimensions(dataset, 0).items()}
    return Point(simulation_document(dataset), numbers, _series(dataset))


def _fit(setting: Setting) -> Point:
    from irthermo._workflows.fitting.fit import fit
    from irthermo._workflows.fitting.result import result_document

    result = fit(setting.experiments, setting.data)
    content = result_document(result)
    numbers = _numbers(all_estimates(content), {"value": "", "uncertainty": "_uncertainty"})
    numbers |= {name: (result.quality[name], "") for name in ("reduced_chi_square", "aic", "bic")}
    # The first channel: the innermost ring, or the table's first series.
    data = (result.runs[0] if result.runs else result).data
    axis, *channels = data["measured"].dims
    first = data[["fitted", "residual"]].isel(dict.fromkeys(channels, 0)).dropna(axis).drop_duplicates(axis)
    unit = {"units": str(first["unit"].item()) if "unit" in first.coords else data["measured"].attrs.get("units", "")}
    series = with_dimensions(first, 1).items()
    curves = xr.Dataset({name: (axis, values.values, unit) for name, values in series}, {axis: first[axis].variable})
    return Point(content, numbers, curves)


def _design(setting: Setting) -> Point:
    from irthermo._workflows.designing.design import design
    from irthermo._workflows.designing.result import design_shown

    result = design(setting.experiments[0])
    shown, final = design_shown(result), result.best or result
    found = result.best.set if result.best else {}
    numbers = {
        f"best {name}": (value, unit_of(result.model, name))
        for name, value in found.items()
        if isinstance(value, int | float)
    }
    numbers |= _numbers(shown.final["predicted"], {"stderr": "_stderr", "uncertainty": "_uncertainty"})
    numbers |= {name: (value, shown.units[name]) for name, value in final.summary.items()}
    return Point(shown.content, numbers, _series(list(result._simulations.values())[-1]))


def _numbers(estimates: Mapping[str, Any], endings: Mapping[str, str]) -> dict[str, tuple[float, str]]:
    return {
        name + ending: (item[field], item["unit"])
        for name, item in estimates.items()
        for field, ending in endings.items()
    }


def _series(dataset: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(with_dimensions(dataset, 1))
