"""The result of a design."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from irthermo._config.experiment import Experiment
from irthermo._config.rewriting import as_toml
from irthermo._core.errors import Notice
from irthermo._core.estimate import Estimate
from irthermo._core.files import PathLike
from irthermo._report.design.text import Design, design_rows, design_text
from irthermo._report.document import document, with_dimensions
from irthermo._report.saving import inputs_of, result_folder
from irthermo._report.text import notebook_table, with_warnings


@dataclass(frozen=True)
class Best:
    """The best setting that was found: the varied keys in SI, and what they give."""

    set: Mapping[str, Any]
    predicted: Mapping[str, Estimate]
    summary: Mapping[str, float]
    correlations: Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, repr=False, eq=False)
class DesignResult:
    """What ``design`` returns. Its attributes are the fields of ``result.json``.

    ``predicted``, ``summary`` and ``correlations`` are of the experiment as it was stated. ``best`` is None
    without ``design.vary``.
    """

    model: str
    predicted: Mapping[str, Estimate]
    summary: Mapping[str, float]
    correlations: Mapping[str, Mapping[str, float]]
    best: Best | None
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    _stated: Mapping[str, Any]
    _simulations: Mapping[str, xr.Dataset]
    _information: xr.DataArray | None
    _experiment: Experiment

    def save(self, folder: PathLike, *, figures: str | None = None) -> None:
        """Write ``report.html``, ``result.json``, tables, figures and the better experiment, all or none.

        ``figures`` is as for ``FitResult.save``.
        """
        from irthermo._report.design.files import write_design

        shown = design_shown(self)
        with result_folder(Path(folder), inputs_of(shown.content), figures) as scratch:
            if self.best:
                (scratch / "best.toml").write_text(as_toml(_not_yet_measured(self._experiment), Path(folder)), "utf-8")
            write_design(scratch, shown, self._simulations, self._information)

    def _drawings(self) -> dict[str, Any]:
        from irthermo._report.design.files import design_drawings

        return design_drawings(design_shown(self), self._simulations, self._information)

    def __repr__(self) -> str:
        return with_warnings(design_text(design_shown(self)), self.warnings)

    def _repr_html_(self) -> str:
        return notebook_table(design_rows(design_shown(self)), self.warnings)


def design_shown(result: DesignResult) -> Design:
    content = document(**{name: value for name, value in vars(result).items() if not name.startswith("_")})
    summaries = (with_dimensions(dataset, 0) for dataset in result._simulations.values())
    units = {name: value.attrs["units"] for summary in summaries for name, value in summary.items()}
    return Design(content, result._stated, units)


def _not_yet_measured(experiment: Experiment) -> Experiment:
    """Remove the path of existing data.

    They were measured with the old settings, so a fit with the new ones would be wrong.
    """
    path = experiment.config.recording.path
    return experiment.changed({"recording.path": None}) if path and path.exists() else experiment
