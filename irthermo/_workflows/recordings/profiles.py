"""Radial profiles, from a recording alone or as an experiment describes it."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from irthermo._config.experiment import with_source
from irthermo._core.errors import ConfigError, InputError, Notice, warn_caller
from irthermo._core.files import PathLike
from irthermo._core.progress import shown_in_notebooks
from irthermo._core.unset import given
from irthermo._core.version import FORMAT
from irthermo._io.formats.reader import ArrayReader
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import file_notices, require_kelvin
from irthermo._io.settings import merged
from irthermo._measurement.frames.radial_profiles import average_array, extract_profiles
from irthermo._measurement.frames.spot import survey_spot
from irthermo._measurement.tables.columns import MeasuredTable
from irthermo._report.document import jsonable
from irthermo._report.saving import check_profiles_ending, save_profiles
from irthermo._workflows.fitting.data import recording_of, resolve_data, time_dimension
from irthermo._workflows.loading import ExperimentLike, load_experiment
from irthermo._workflows.recordings.opening import read_settings
from irthermo._workflows.threads import one_thread
from irthermo.modeling._registry import get_model


@shown_in_notebooks
def radial_profiles(
    recording: Recording | ArrayLike,
    pixel_size: float | str | None = None,
    *,
    times: ArrayLike | None = None,
    center: Sequence[float] | None = None,
) -> xr.Dataset:
    """Average each frame in rings, one pixel wide, around the laser spot.

    Bad and saturated pixels, and frozen frames, are left out. An array with ``center`` is only
    averaged, leaving out NaN.

    Parameters
    ----------
    recording : Recording or array_like
        From ``open_recording``, or frames in kelvin as (frames, rows, columns). A DataArray with a dimension ``time``
        brings its own order of axes, unit and times.
    pixel_size : float or str
        The width of a pixel on the sample [m]. Default: the recording's.
    times : array_like, optional
        Of the frames [s]. Default: the recording's, or else the frames' numbers.
    center : (row, column), optional
        Pixel centres are whole numbers. Default: found.

    Returns
    -------
    xarray.Dataset
        ``temperature`` (time, radius) [K] and ``pixels`` (radius), where ``radius`` is the mean over
        a ring's pixels [m]. The attribute ``center`` is the (row, column) that was used.
    """
    if isinstance(recording, str | Path):
        raise InputError(f"{recording}: radial_profiles takes frames, not a path. Pass open_recording(path).")
    settings = read_settings({"pixel_size": pixel_size, "times": times, "center": center}, None)
    if isinstance(recording, xr.DataArray) and time_dimension(recording):
        recording = recording_of(recording, settings)
    if isinstance(recording, Recording):
        frames = Recording(recording.reader, merged(recording.settings, settings))
    else:
        frames = Recording(
            ArrayReader(recording if np.ma.isMaskedArray(recording) else np.asarray(recording)), settings
        )
    with one_thread():
        if isinstance(frames.reader, ArrayReader) and settings.center and given(settings.pixel_size):
            require_kelvin(frames)
            # A bare array is in kelvin already, and reading it directly keeps its precision.
            source = frames if isinstance(recording, Recording) else frames.reader
            stack, notices = source.read(0, frames.shape[0]), list(file_notices(frames))
            dataset = average_array(stack, frames.times, settings.pixel_size, settings.center)
        else:
            dataset, notices = extract_profiles(frames, survey_spot(frames, slice(None)))
    warn_caller(notices)
    return dataset.assign_attrs(format=FORMAT, warnings=json.dumps(jsonable(notices)))


@runtime_checkable
class _HasProfiles(Protocol):
    def profiles(self, config: Any, recording: Recording) -> tuple[xr.Dataset, Sequence[Notice], dict[str, Any]]:
        """Return the profiles that a fit would use, the warnings, and the keys that were found in them."""


@shown_in_notebooks
def profiles(experiment: ExperimentLike, data: Any = None, *, out: PathLike | None = None) -> xr.Dataset:
    """Return the radial profiles that a fit of this experiment would use.

    Parameters
    ----------
    experiment : Experiment, path or dict
    data : path, Recording or array, optional
        The frames, in place of ``recording.path``.
    out : path, optional
        A .csv or .nc file to write them to.

    Returns
    -------
    xarray.Dataset
        As from ``radial_profiles``. The attribute ``found`` holds the centre and the switch times, as JSON.
    """
    if out:
        check_profiles_ending(Path(out))
    experiment = load_experiment(experiment)
    with with_source(experiment.path), one_thread():
        config, source = resolve_data(experiment.config, data)
        if not isinstance(source, Recording):
            name = source.name if isinstance(source, MeasuredTable) else "The data"
            raise InputError(f"{name}: this is a table, and profiles need the frames of a recording.")
        if not isinstance(model := get_model(config.model), _HasProfiles):
            raise ConfigError(
                f"the {config.model} model has no laser spot, so it has no radial profiles. Use fit or convert."
            )
        dataset, notices, found = model.profiles(config, source)
    # A copy, since the profiles are kept for the next fit.
    dataset = dataset.copy(deep=True)
    dataset.attrs |= {"format": FORMAT, "warnings": json.dumps(jsonable(notices)), "found": json.dumps(jsonable(found))}
    if out:
        save_profiles(Path(out), dataset, [*filter(None, [experiment.path]), *source.paths])
    warn_caller(notices)
    return dataset
