"""Maps of a property, from a fit of each pixel."""

import json
import math
from pathlib import Path
from typing import Any

import xarray as xr

from irthermo._config.experiment import with_source
from irthermo._core.errors import ConfigError, InputError, warn_caller
from irthermo._core.files import PathLike
from irthermo._core.progress import shown_in_notebooks
from irthermo._core.version import FORMAT
from irthermo._inference.pixels.maps import fit_pixels
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import file_notices, lossy_notices, range_notices
from irthermo._measurement.frames.pixel_histories import survey
from irthermo._report.document import jsonable
from irthermo._report.maps.text import map_document
from irthermo._report.saving import check_folder, inputs_of, result_folder
from irthermo._workflows.fitting.data import resolve_data
from irthermo._workflows.loading import ExperimentLike, load_experiment, provenance
from irthermo._workflows.threads import one_thread
from irthermo.modeling._registry import get_model

_METHOD = (
    "The pixels are fitted by least squares, against a table of the model's curves. A pixel's uncertainty is from its "
    "own noise, and grows with slow noise or a misfit. Errors of stated keys move all pixels alike, and stand apart."
)


@shown_in_notebooks
def property_map(
    experiment: ExperimentLike, data: Any = None, *, out: PathLike | None = None, figures: str | None = None
) -> xr.Dataset:
    """Fit each pixel of a recording alone.

    The ``flash`` model maps the diffusivity or the thickness of a plate. The ``paper`` model maps the heat capacity per
    area and the losses of a thin sheet under a broad lamp. ``fit.bin = N`` joins N × N pixels.

    Parameters
    ----------
    experiment : Experiment, path or dict
    data : path, Recording or array_like, optional
        The frames, in place of ``recording.path``. An array is in kelvin, as (frames, rows, columns).
    out : path, optional
        A folder for ``maps.nc``, the pictures and ``report.html``.
    figures : str, optional
        "pdf" or "svg", to write the figures in that format too, a journal's column wide.

    Returns
    -------
    xarray.Dataset
        On (row, column), in SI: ``NAME`` and ``NAME_uncertainty`` for each property, and ``peak_rise``,
        ``residual_rms`` and ``reduced_chi_square``. A pixel that cannot be fitted is NaN, and the attribute
        ``pixels_not_fitted`` counts them. The attribute ``resolution`` is how far heat spreads sideways [m]. Each
        property's ``shared_uncertainty`` is the error that all of its pixels have in common.

    Raises
    ------
    FitError
        If the frames show no heating, or no pixel can be fitted.
    """
    experiment = load_experiment(experiment)
    model = get_model(experiment.model)
    if out:
        check_folder(Path(out))
    with with_source(experiment.path), one_thread():
        if not hasattr(model, "_pixel_model"):
            raise ConfigError(
                f'the {experiment.model} model makes no maps. Use "flash" for a flashed plate, or "paper" for a thin '
                "sheet under a broad lamp."
            )
        config, recording = resolve_data(experiment.config, data)
        if not isinstance(recording, Recording):
            raise InputError("A map needs a camera's frames, and the data are a table. Use fit for those.")
        seen = survey(config, recording)
        pixels = model._pixel_model(config, seen)
        fitted = fit_pixels(pixels, recording, seen)
        rise = float(fitted.maps["peak_rise"].median())
        notices = [
            *file_notices(recording),
            *range_notices(recording, seen.cells),
            *lossy_notices(recording, abs(rise)),
        ]
        notices += [*pixels.warnings, *fitted.warnings]
    for name, lines in fitted.shared.items():
        fitted.maps[name].attrs |= {"shared_uncertainty": math.hypot(*lines.values()), "budget": json.dumps(lines)}
    records = {
        "not_fitted": fitted.not_fitted,
        "found": fitted.found,
        "remarks": pixels.remarks,
        "warnings": notices,
        "provenance": provenance([experiment], recording.paths, f"{pixels.method} {_METHOD}"),
    }
    # NetCDF attributes hold neither lists of records nor dicts, so those are JSON.
    maps = fitted.maps.assign_attrs(
        {name: json.dumps(jsonable(value)) for name, value in records.items()},
        format=FORMAT,
        model=experiment.model,
        pixels_not_fitted=sum(fitted.not_fitted.values()),
        duration=pixels.duration,
        resolution=math.sqrt(4 * pixels.diffusivity * pixels.duration),
        pixel_size=float(config.recording.pixel_size * config.fit.bin),
    )
    if out:
        from irthermo._report.maps.files import write_maps

        content = map_document(maps)
        with result_folder(Path(out), inputs_of(content), figures) as scratch:
            write_maps(scratch, content, maps)
    warn_caller(notices)
    return maps
