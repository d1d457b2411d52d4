"""The result of a fit: to read, to draw, to save and to load."""

import html
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from irthermo._contract.results import Estimate
from irthermo._core.errors import InputError, Notice
from irthermo._core.files import PathLike, reading
from irthermo._core.keys import fields_of, quantity_of, without_indices
from irthermo._core.version import FORMAT
from irthermo._models import get_model
from irthermo._report.document import document
from irthermo._report.saving import save_fit
from irthermo._report.text import aligned, estimate_rows, html_table, section, shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class FitResult:
    """What ``fit`` returns. The attributes up to ``provenance`` are the fields of ``result.json``.

    Attributes
    ----------
    data : xarray.Dataset
        ``measured`` = ``fitted`` + ``offset`` + ``residual``, and the ``noise`` of each value.
    lmfit : lmfit.minimizer.MinimizerResult or None
        None in a result that was loaded.
    """

    model: str
    converged: bool
    estimates: Mapping[str, Estimate]
    derived: Mapping[str, Estimate]
    found: Mapping[str, Any]
    assumed: Mapping[str, Any]
    quality: Mapping[str, float]
    correlations: Mapping[str, Mapping[str, float]]
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    data: xr.Dataset
    lmfit: Any = None

    def plot(self) -> "Figure":
        """One matplotlib figure: the data with the fit, and the residuals."""
        from irthermo._report.figures import draw, fit_panels

        return draw(list(fit_panels(self.data).values()), self.data)

    def save(self, folder: PathLike) -> None:
        """Write ``result.json``, CSV tables, ``data.nc`` and figures, all or none."""
        save_fit(Path(folder), result_document(self), self.data)

    def __repr__(self) -> str:
        return "\n\n".join([result_text(self), *(f"Warning: {notice}" for notice in self.warnings)])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {html.escape(str(notice))}</p>" for notice in self.warnings)
        return html_table(estimate_rows(self.estimates, self.derived)) + warnings


_JSON_FIELDS = [field.name for field in fields(FitResult) if field.name not in ("data", "lmfit")]


def result_document(result: FitResult) -> dict[str, Any]:
    return document(**{name: getattr(result, name) for name in _JSON_FIELDS})


def result_text(result: FitResult) -> str:
    quality = result.quality
    parts = [
        aligned(estimate_rows(result.estimates, result.derived)),
        *keys_text("Found in the data", result.model, result.found),
        *keys_text("Assumed, and able to move the estimates", result.model, result.assumed),
        f"Residual RMS {quality['residual_rms']:.2g}, reduced chi-square {quality['reduced_chi_square']:.3g}, "
        f"correlation {quality['correlation']:.6f}.",
    ]
    if all(item.budget.keys() == {"noise", "misfit"} for item in result.estimates.values()):
        parts.append('No input has a "±", so the uncertainties leave out the inputs, which usually dominate.')
    return "\n\n".join(parts)


def keys_text(title: str, model: str, values: Mapping[str, Any]) -> list[str]:
    known = fields_of(get_model(model).schema)
    quantities = {key: quantity_of(known[without_indices(key)]) for key in values}
    return section(
        title,
        ((key, shown(values[key], quantity.unit if quantity else "")) for key, quantity in quantities.items()),
    )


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
        for group in ("estimates", "derived"):
            content[group] = {
                name: Estimate(**item | {"interval95": tuple(item["interval95"])})
                for name, item in content[group].items()
            }
        content["warnings"] = tuple(Notice(**item) for item in content["warnings"])
        with reading(path.with_name("data.nc")):
            data = xr.load_dataset(path.with_name("data.nc"), engine="h5netcdf", decode_timedelta=False)
        return FitResult(**{name: content[name] for name in _JSON_FIELDS}, data=data)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: this is not the whole result of a fit. Run the fit again, with --out.") from None
