"""From a blackbody table to a camera file."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import ArrayLike

from irthermo._core.arguments import one_of
from irthermo._core.arrays import Array
from irthermo._core.constants import SECOND_RADIATION_CONSTANT
from irthermo._core.errors import FitError, InputError, Notice, unlikely_setting, warn_caller
from irthermo._core.files import PathLike, writing_folder
from irthermo._core.progress import shown_in_notebooks
from irthermo._core.version import FORMAT
from irthermo._io.camera_file import find_named
from irthermo._io.conversion import scene_of
from irthermo._io.nuc_file import save_nuc
from irthermo._io.settings import RecordingSettings
from irthermo._report.document import jsonable
from irthermo._tables.reading import columns_of, read_table
from irthermo._workflows.recordings.blackbody_table import BlackbodyReadings, blackbody_readings
from irthermo._workflows.recordings.opening import read_settings
from irthermo.radiometry._calibration import fit_planck_in_scene, fit_polynomial
from irthermo.radiometry._curves import Planck, Polynomial
from irthermo.radiometry._scene import SETTINGS

_FOR_RECORDINGS = ("unit", "scale", "offset", "dataset", "axes", "region")
_POOR_FIT = 1.0  # [K]


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    """What ``calibrate`` returns. Its attributes are fields of the command's JSON.

    ``readings`` holds the ``temperature``, ``counts`` and ``residual`` of each row. ``range`` is where the curve holds.
    """

    curve: str
    constants: Mapping[str, Any]
    range: tuple[float, float]
    residual_rms: float
    residual_max: float
    readings: Mapping[str, Array]
    bad_pixels: int | None
    warnings: tuple[Notice, ...]
    _curve: Planck | Polynomial = field(repr=False)
    _table: BlackbodyReadings = field(repr=False)
    _counts: Array = field(repr=False)  # of a true blackbody with nothing in between

    def temperature(self, counts: ArrayLike) -> Array:
        """Return the temperature of the blackbody that gives these counts [K]."""
        return self._curve.temperature(np.asarray(counts, float))

    def save(self, path: PathLike) -> list[Path]:
        """Write the camera file, its figure and any non-uniformity correction, all or none. Return their paths."""
        from irthermo._report.camera_figures import draw_calibration

        path, table = camera_path(path), self._table
        paths = [path, path.with_suffix(".png")]
        with writing_folder(path.parent, table.paths) as scratch:
            if table.pixels:
                paths.append(path.with_name(f"{path.stem}-pixels.nc"))
                save_nuc(table.pixels, scratch / paths[2].name)
            (scratch / path.name).write_text(_camera_file(self, paths[2].name if table.pixels else None), "utf-8")
            draw_calibration(self._curve, table.temperature, self._counts, table.pixels).savefig(
                scratch / paths[1].name
            )
        return paths


@shown_in_notebooks
def calibrate(
    table: PathLike | Mapping[str, ArrayLike], *, curve: str = "planck", degree: int | None = None, **settings: Any
) -> CalibrationResult:
    """Fit a camera's curve to its readings of a blackbody. ``save`` then writes the camera file.

    Parameters
    ----------
    table : path, dict or DataFrame
        The columns ``temperature`` and ``counts``, or ``temperature`` and ``file``.
    curve : {"planck", "polynomial"}
    degree : int, optional
        The degree of a polynomial, from 1 to 8. Default: 3.
    **settings
        Keys of ``[recording]`` that describe the blackbody and its recordings, such as ``emissivity``.
    """
    one_of("curve", curve, ("planck", "polynomial"))
    if degree is not None and (curve != "polynomial" or degree not in range(1, 9)):
        raise InputError('degree is that of a polynomial, from 1 to 8. Give it with curve="polynomial" only.')
    degree = (degree or 3) if curve == "polynomial" else None
    if isinstance(table, str | os.PathLike):
        path = find_named(Path(table), ".csv") or Path(table)
        checked = read_settings(settings, path)
        columns = read_table(path, "temperature", checked.encoding)
    else:
        path, checked, columns = Path("The table"), read_settings(settings, None), columns_of(table, "The table")
    readings = blackbody_readings(columns, path, checked)
    usable = {*SETTINGS, *(_FOR_RECORDINGS if len(readings.paths) > 1 else ())}
    if unused := sorted(checked.model_fields_set - usable):
        raise InputError(f"{path}: recording.{unused[0]} has no meaning for this calibration. Leave it out.")
    fitted, counts = _fitted(readings, checked, degree)
    residuals = fitted.temperature(counts) - readings.temperature
    result = CalibrationResult(
        curve=curve,
        constants=dict(vars(fitted)) if isinstance(fitted, Planck) else {"coefficients": fitted.coefficients},
        range=tuple(readings.temperature[[0, -1]].round(6).tolist()),
        residual_rms=float(np.sqrt(np.mean(residuals**2))),
        residual_max=float(np.abs(residuals).max()),
        readings={"temperature": readings.temperature, "counts": readings.counts, "residual": residuals},
        bad_pixels=int(readings.pixels.bad.sum()) if readings.pixels else None,
        warnings=(
            *readings.notices,
            *_residual_warnings(readings, residuals, degree),
            *_wavelength_warning(fitted, path),
        ),
        _curve=fitted,
        _table=readings,
        _counts=counts,
    )
    warn_caller(result.warnings)
    return result


def camera_path(path: PathLike) -> Path:
    if Path(path).suffix.lower() != ".toml":
        raise InputError(f"{path}: a camera file is TOML. End its name in .toml.")
    return Path(path)


def _constants(degree: int | None) -> int:
    return 3 if degree is None else degree + 1


def _fitted(
    readings: BlackbodyReadings, settings: RecordingSettings, degree: int | None
) -> tuple[Planck | Polynomial, Array]:
    """Return the curve, and the counts that a true blackbody with nothing in between would have given."""
    table, temperature, counts = readings.paths[0], readings.temperature, readings.counts
    through_scene = degree is None or any(map(settings.states, SETTINGS))
    needed = max(_constants(degree), 3 * through_scene)
    if (levels := len(np.unique(temperature))) < needed:
        raise InputError(
            f"{table}: this curve needs readings at {needed} temperatures, and there are {levels}. Add more."
        )
    try:
        with np.errstate(all="ignore"):
            if through_scene:
                planck = fit_planck_in_scene(temperature, counts, lambda curve: scene_of(settings, curve))
                counts = scene_of(settings, planck).surface_counts(counts)
            curve = planck if degree is None else fit_polynomial(temperature, counts, degree)
        if np.isfinite(curve.temperature(counts)).all() and (degree or planck.r1 > 0):
            return curve, counts
    except ValueError:  # also from the linear algebra, on absurd readings
        pass
    remedy = "Use another degree, or the Planck curve" if degree else "Check the rows for a typo, or try a polynomial"
    raise FitError(f"{table}: no rising curve of this kind passes near the readings. {remedy}.")


def _residual_warnings(readings: BlackbodyReadings, residuals: Array, degree: int | None) -> list[Notice]:
    table, worst = readings.paths[0], np.abs(residuals).argmax()
    if len(np.unique(readings.temperature)) == _constants(degree):
        message = "the curve has as many constants as there are temperatures, so the residual proves nothing. Add more."
        return [Notice("poor-fit", f"{table}: {message}")]
    if abs(residuals[worst]) > _POOR_FIT:
        message = (
            f"the curve misses this reading by {abs(residuals[worst]):.2g} K. Check the rows for a typo, clipping or "
            f"a drifting camera{', or use the Planck curve' if degree else ''}."
        )
        return [Notice("poor-fit", f"{table}, line {readings.lines[worst]}: {message}")]
    return []


def _wavelength_warning(curve: Planck | Polynomial, table: Path) -> Iterator[Notice]:
    if isinstance(curve, Planck) and (wavelength := 1e6 * SECOND_RADIATION_CONSTANT / curve.b) > 20:
        yield unlikely_setting(
            "recording.unit",
            f"{table}: the curve is that of a camera at {wavelength:.0f} um, and thermal cameras see under 15 um. "
            "If the temperatures are not kelvin, put their unit in the heading: temperature (degC).",
        )


def _camera_file(result: CalibrationResult, nuc_name: str | None) -> str:
    file = tomlkit.document()
    file.add(tomlkit.comment(f"Fitted by irthermo calibrate to {len(result._counts)} blackbody readings."))
    file.add(tomlkit.comment(f"Residual: {result.residual_rms:.2g} K rms, {result.residual_max:.2g} K at most."))
    file.add(tomlkit.comment("It holds for one lens, integration time and temperature of the housing. All is SI."))
    file.update(format=FORMAT, range=list(result.range))
    if nuc_name:
        file["pixels"] = nuc_name
    file.update({name: float(f"{value:.6g}") for name, value in result._table.conditions.items()})
    file[result.curve] = jsonable(result.constants)
    return tomlkit.dumps(file)
