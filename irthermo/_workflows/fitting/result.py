"""The result of a fit: to read, to draw, to save and to load."""

import html
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from irthermo._config.experiment import Experiment
from irthermo._core.errors import InputError, Notice, suggest
from irthermo._core.estimate import Estimate
from irthermo._core.files import PathLike, reading
from irthermo._core.hdf5 import CheckedHdf5
from irthermo._core.version import FORMAT
from irthermo._report.document import document, with_complex_parts_joined
from irthermo._report.estimates import (
    COVERAGE,
    comparison_notes,
    displayed,
    in_words,
    interval,
    latex_table,
    quoted,
    with_uncertainty,
)
from irthermo._report.fit.text import (
    all_estimates,
    caution,
    estimate_rows,
    estimate_table,
    fit_text,
    line_to_quote,
    verdict_text,
)
from irthermo._report.saving import inputs_of, result_folder
from irthermo._report.text import notebook_table, with_warnings
from irthermo._workflows.fitting.fitted_experiment import experiment_in, with_fitted_values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class RunResult:
    """One of several runs. Its ``estimates`` are the separate ones, and the shared ones as it gives them alone."""

    path: str | None
    found: Mapping[str, Any]
    estimates: Mapping[str, Estimate]
    data: xr.Dataset = field(repr=False)


@dataclass(frozen=True, repr=False, eq=False)
class FitResult:
    """What ``fit`` returns. The attributes that are not described here are the fields of ``result.json``.

    Attributes
    ----------
    data : xarray.Dataset
        ``measured`` = ``fitted`` + ``offset`` + ``residual``, and the ``noise`` of each value; of several runs, each
        has these in ``runs``. After MCMC, also the ``draws`` of the posterior.
    lmfit : lmfit.minimizer.MinimizerResult or None
        The free keys by name and in SI, for ``lmfit.fit_report``. It is None in a result that was loaded.
    experiment : Experiment
        The experiment with the estimated and found values, ready to simulate. Of several runs, it is the first.
    """

    model: str
    converged: bool
    estimates: Mapping[str, Estimate]
    derived: Mapping[str, Estimate]
    found: Mapping[str, Any]
    assumed: Mapping[str, Any]
    quality: Mapping[str, Any]
    correlations: Mapping[str, Mapping[str, float]]
    measure_next: str | None
    taken_as_exact: Mapping[str, Mapping[str, float]]
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    data: xr.Dataset
    runs: tuple[RunResult, ...] = ()
    lmfit: Any = None
    corrections: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    estimate_next: Mapping[str, Any] | None = None
    remarks: tuple[str, ...] = ()
    _stated: Experiment | None = None

    @cached_property
    def experiment(self) -> Experiment:
        first = self.runs[0] if self.runs else self
        stated = self._stated or experiment_in(self.provenance)
        values = {name: item.value for name, item in {**first.estimates, **self.estimates}.items()}
        return with_fitted_values(stated, values, first.found, first.data)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row for each estimate, with the columns of ``estimates.csv`` in SI, and ``quoted`` for people."""
        import pandas as pd

        content = result_document(self)
        headings, *rows = estimate_table(content)
        texts = [quoted(name, item) for name, item in all_estimates(content).items()]
        return pd.DataFrame(rows, columns=headings).set_index("name").assign(quoted=texts)

    def to_latex(self) -> str:
        """Return the estimates as a LaTeX table that needs no package, each rounded to its uncertainty."""
        content, rows = result_document(self), [["quantity", "value", "95 % interval", "unit"]]
        for name, stored in all_estimates(content).items():
            item = displayed(name, stored)
            rows.append([in_words(name), with_uncertainty(item), interval(item), item["unit"]])
        return latex_table(
            rows, [COVERAGE, *comparison_notes(all_estimates(content)), *filter(None, [caution(content)])]
        )

    def quote(self, *names: str) -> str:
        """Return a line to quote, with these estimates or else all, each rounded to its uncertainty."""
        content = result_document(self)
        for name in set(names) - all_estimates(content).keys():
            raise InputError(f"The result has no {name}. {suggest(name, all_estimates(content))}")
        return line_to_quote(content, names)

    def plot(self) -> "Figure":
        """Return one matplotlib figure, with the data, the fit and the residuals. ``figures`` gives each alone."""
        from irthermo._report.figures import canvas
        from irthermo._report.fit.comparison import comparison_panels

        datasets = [run.data for run in self.runs] or [self.data]
        panels = [(panel, data) for data in datasets for panel in comparison_panels(data).values()]
        with canvas(len(panels)) as (figure, all_axes):
            for axes, (panel, data) in zip(all_axes, panels, strict=True):
                panel(axes, data)
        return figure

    def save(self, folder: PathLike, *, figures: str | None = None) -> None:
        """Write ``report.html``, ``result.json``, CSV tables, ``data.nc`` and figures, all or none.

        With ``figures="pdf"`` or ``"svg"``, the figures are also written in that format, a journal's column wide.
        """
        from irthermo._report.fit.files import write_fit

        content = result_document(self)
        with result_folder(Path(folder), inputs_of(content), figures) as scratch:
            write_fit(scratch, content, self.data, [run.data for run in self.runs])

    def _drawings(self) -> dict[str, Any]:
        from irthermo._report.fit.files import fit_drawings

        return fit_drawings(result_document(self), self.data, [run.data for run in self.runs])

    def __repr__(self) -> str:
        return with_warnings(fit_text(result_document(self)), self.warnings)

    def _repr_html_(self) -> str:
        content = result_document(self)
        notes = [*comparison_notes(all_estimates(content), "value {}".format), *self.remarks]
        table = notebook_table(estimate_rows(content), self.warnings)
        return f"<p>{verdict_text(content)}</p>{table}" + "".join(f"<p>{html.escape(note)}</p>" for note in notes)


_JSON_FIELDS = [item.name for item in fields(FitResult) if item.name not in ("data", "runs", "lmfit", "_stated")]


def result_document(result: FitResult) -> dict[str, Any]:
    runs = [{"path": run.path, "found": run.found, "estimates": run.estimates} for run in result.runs]
    return document(**{name: getattr(result, name) for name in _JSON_FIELDS}, **({"runs": runs} if runs else {}))


def load_result(folder: PathLike) -> FitResult:
    """Read the folder that ``fit --out`` or ``FitResult.save`` wrote."""
    path = Path(folder) if Path(folder).name == "result.json" else Path(folder) / "result.json"
    with reading(path):
        text = path.read_bytes()
    try:
        content = json.loads(text)
        if content["format"] != FORMAT:
            raise InputError(
                f"{path}: it has format {content['format']}, and this irthermo reads {FORMAT}. Upgrade it."
            )
        content |= {group: estimates_from(content[group]) for group in ("estimates", "derived")}
        content["warnings"] = tuple(Notice(**item) for item in content["warnings"])
        runs = tuple(
            RunResult(run["path"], run["found"], estimates_from(run["estimates"]), _data(path, f"run{number}"))
            for number, run in enumerate(content.get("runs", ()), 1)
        )
        content = {"corrections": {}, "estimate_next": None} | content  # the first release wrote neither
        content["remarks"] = tuple(content.get("remarks", ()))
        return FitResult(**{name: content[name] for name in _JSON_FIELDS}, data=_data(path), runs=runs)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: this is not the whole result of a fit. Run the fit again, with --out.") from None


def estimates_from(records: Mapping[str, Any]) -> dict[str, Estimate]:
    return {name: Estimate(**item | {"interval95": tuple(item["interval95"])}) for name, item in records.items()}


def _data(beside: Path, group: str | None = None) -> xr.Dataset:
    with reading(beside.with_name("data.nc")), CheckedHdf5(beside.with_name("data.nc")) as stream:
        data = xr.load_dataset(stream, group=group, engine="h5netcdf", decode_timedelta=False)
    data.attrs = {name: value for name, value in data.attrs.items() if name not in ("format", "files")}
    return with_complex_parts_joined(data)
