"""From a recording and a model of its pixels to maps, with their uncertainties."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, Notice
from irthermo._inference.pixels.matching import Matches, match
from irthermo._inference.pixels.start import with_refined_start
from irthermo._inference.pixels.table import CurveTable, curve_table
from irthermo._io.recording import Recording
from irthermo._measurement.frames.pixel_histories import Histories, Survey, pixel_histories
from irthermo._measurement.frames.scene import clock_mapping, to_apparent_temperature
from irthermo._schema.keys import leaves, with_values
from irthermo._schema.sections import Uncertain
from irthermo.imaging._saturation import reaches
from irthermo.modeling._pixel_model import PixelModel, PixelValues

_LEAST_MISFIT = 3e-3  # of the rise; a smaller pattern is not worth a warning
_LEAST_NOISE = 1e-5  # [K], what float32 keeps
_STEP = 1e-4
_OUT_OF_RANGE = "too fast or too slow for the frames"


@dataclass(frozen=True)
class FittedMaps:
    maps: xr.Dataset
    shared: dict[str, dict[str, float]]  # for each map, the standard uncertainty that each key gives to its median
    not_fitted: dict[str, int]  # the number of pixels, by cause
    warnings: list[Notice]
    found: Mapping[str, Any]


def fit_pixels(model: PixelModel, recording: Recording, seen: Survey) -> FittedMaps:
    times = seen.times[model.used]
    table = curve_table(model, times)
    histories = pixel_histories(recording, seen, model.used, table.basis, model.config.fit.bin)
    found = match(table, histories.components, model.fits_scale)

    # What the basis cannot hold is noise. What it holds and the model does not is slow noise, or a misfit.
    unknowns, size = sum(len(axis) > 1 for axis in table.axes) + model.fits_scale, table.basis.shape[1]
    outside = np.maximum(histories.squares - np.einsum("ij,ij->i", histories.components, histories.components), 0)
    noise = np.maximum(outside / (len(times) - size), _LEAST_NOISE**2)
    line_misfit = _misfit_of_line(table, times, histories.components)
    spare = max(size - table.baseline_terms - unknowns, 1)
    causes = _causes_of_failure(found, histories, line_misfit, noise, spare, recording.calibration.saturation)
    is_sound = ~np.any([pixels for cause, pixels in causes.items() if cause != _OUT_OF_RANGE], axis=0)
    if model.start_key and is_sound.any():
        model, table = with_refined_start(model, table, times, histories.components[is_sound], noise[is_sound])
        found = match(table, histories.components, model.fits_scale)
        causes = _causes_of_failure(found, histories, line_misfit, noise, spare, recording.calibration.saturation)
    excess = found.misfit / spare / noise
    is_fitted = ~np.any(list(causes.values()), axis=0)
    not_fitted = {cause: int(pixels.sum()) for cause, pixels in causes.items() if pixels.any()}
    if not is_fitted.any():
        cause = max(not_fitted, key=lambda name: not_fitted[name] * (name != "excluded"))
        raise FitError(
            f"{seen.name}: no pixel can be fitted, and the usual cause is: {cause}. Check recording.camera_side, "
            "try a fit of a small recording.region, or join noisy pixels with fit.bin.",
            {"no rise": "no-heating", "saturated": "saturated"}.get(cause, "not-identifiable"),
        )
    usual = max(float(np.median(excess[is_fitted])) / (1 - 2 / (9 * spare)) ** 3, 1.0)
    chance = 1 + 6 * math.sqrt(2 / spare + 2 / (len(times) - size))
    variance = noise * np.where(excess > chance * usual, excess, usual)
    residual = (outside + found.misfit) / (len(times) - table.baseline_terms - unknowns)

    def on_grid(values: Array, unit: str) -> Any:
        whole = np.full(is_fitted.shape, np.nan)
        whole[is_fitted] = values
        return ("row", "column"), whole.reshape(len(histories.rows), -1), {"units": unit}

    points, peaks = found.points[is_fitted], found.peak_rise[is_fitted]
    covariance, variables = found.covariance[is_fitted] * variance[is_fitted, None, None], dict[str, Any]()
    moved = [model.maps(model.config, _values(model, points + step, peaks)) for step in _steps(points)]
    for name, (values, unit) in model.maps(model.config, _values(model, points, peaks)).items():
        slopes = np.column_stack([other[name][0] - values for other in moved]) / _steps(points).sum(axis=0)
        errors = np.sqrt(np.einsum("ij,ijk,ik->i", slopes, covariance, slopes))
        variables |= {name: on_grid(values, unit), f"{name}_uncertainty": on_grid(errors, unit)}
    variables |= {
        "peak_rise": on_grid(peaks, seen.unit),
        "residual_rms": on_grid(np.sqrt(residual[is_fitted]), seen.unit),
        "reduced_chi_square": on_grid((residual / noise)[is_fitted], ""),
    }
    is_poor = is_fitted & (excess > chance) & (found.misfit > len(times) * (_LEAST_MISFIT * found.peak_rise) ** 2)
    return FittedMaps(
        xr.Dataset(variables, {"row": histories.rows, "column": histories.columns}),
        _shared_uncertainties(model, recording, seen, np.median(points, axis=0), float(np.median(peaks))),
        not_fitted,
        _warnings(not_fitted, is_poor.sum() / is_fitted.sum()),
        model.found,
    )


def _values(model: PixelModel, points: Array, peaks: Any) -> PixelValues:
    return PixelValues(np.exp(points[..., 0]), np.sinh(points[..., 1]) / model.duration, points[..., 2], peaks)


def _steps(points: Array) -> Array:
    return _STEP * np.diag([1, 1, abs(np.median(points[..., 2]))])


def _misfit_of_line(table: CurveTable, times: Array, components: Array) -> Array:
    """Return the sum of squares that a straight line in time leaves of each pixel, within the basis."""
    changes = np.nan_to_num(components[:, table.baseline_terms :], posinf=0, neginf=0)
    line = (times - times.mean()) @ table.basis[:, table.baseline_terms :]
    explained = (changes @ line) ** 2 / (line @ line) if table.baseline_terms == 1 else 0.0
    return np.einsum("ij,ij->i", changes, changes) - explained


def _causes_of_failure(
    found: Matches, histories: Histories, line_misfit: Array, noise: Array, spare: int, saturation: float
) -> dict[str, Array]:
    """Return the pixels that are not fitted, each under the first cause that applies."""
    is_missing = ~np.isfinite(histories.squares)
    rises = ~histories.is_excluded & ~is_missing & (found.signal > 64 * np.maximum(noise, found.misfit / spare))
    rises &= line_misfit > found.misfit - 16 * noise  # a holder that warms steadily is no part of the sample
    rises &= np.sign(found.peak_rise) == np.sign(np.sum(found.peak_rise[rises]))
    # A noisy pixel does not rest at the highest value of all, unless the camera clips there.
    rests = (histories.highest == histories.highest[rises].max(initial=-np.inf)) & (histories.frames_at_highest >= 4)
    causes = {
        "excluded": histories.is_excluded,
        "missing values": is_missing,
        "saturated": reaches(histories.highest, saturation) | rests & (noise > (3e-4 * found.peak_rise) ** 2),
        "no rise": ~rises,
        _OUT_OF_RANGE: ~found.is_inside,
        "too noisy": found.covariance[:, 0, 0] * noise > 0.4**2,
    }
    taken = np.zeros(len(rises), bool)
    for cause, pixels in causes.items():
        causes[cause], taken = pixels & ~taken, taken | pixels
    return causes


def _warnings(not_fitted: dict[str, int], poor_share: float) -> list[Notice]:
    warnings = []
    if count := not_fitted.get("saturated"):
        warnings.append(Notice("saturated", f"{count} pixels reach the top of the camera's range, and are not fitted."))
    if poor_share > 0.02:
        message = (
            f"The residuals of {poor_share:.0%} of the pixels have a pattern, and their uncertainties are widened for "
            "it. See the map of reduced_chi_square. Heat flows sideways near edges. Elsewhere, check the times of the "
            "heating, and which side the camera sees."
        )
        warnings.append(Notice("poor-fit", message))
    return warnings


def _shared_uncertainties(
    model: PixelModel, recording: Recording, seen: Survey, point: Array, peak: float
) -> dict[str, dict[str, float]]:
    """Return how far one standard uncertainty of each key with "±" moves a typical pixel of each map."""
    config, times, level = model.config, seen.times[model.used], float(seen.typical[0])

    def history(trial: Any, point: Array) -> Array:
        (pace, shift), values = clock_mapping(config, trial), _values(model, point, peak)
        rise = values.scale * model.curve(trial, pace * times + shift, float(values.size), float(values.loss_rate))
        return to_apparent_temperature(recording, trial, level + rise)

    def maps(trial: Any, point: Array) -> dict[str, float]:
        values = _values(model, point[None], peak)
        return {name: float(item[0]) for name, (item, _) in model.maps(trial, values).items()}

    own, steps = (
        history(config, point),
        _steps(point) * [model.sizes[1] > model.sizes[0], model.fits_loss, model.fits_scale],
    )
    slopes = [history(config, point + step) - own for step in steps]
    columns = np.column_stack([*slopes, np.vander((times - times.mean()) / np.ptp(times), 1 + model.slopes)])
    before = maps(config, point)
    shared: dict[str, dict[str, float]] = {name: {} for name in before}
    for key, value in leaves(config):
        if isinstance(value, Uncertain) and value.uncertainty:
            trial = with_values(config, {key: value + 0.01 * value.uncertainty})
            shift = np.linalg.lstsq(columns, own - history(trial, point))[0][:3] @ steps
            for name, after in maps(trial, point + shift).items():
                if (change := 100 * abs(after - before[name])) > 1e-4 * abs(before[name]):
                    shared[name][key] = change
    return shared
