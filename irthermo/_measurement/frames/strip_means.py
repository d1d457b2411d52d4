"""The temperature along a strip of the frames, such as a rod, averaged across it."""

from functools import partial

import numpy as np
import xarray as xr

from irthermo._config.common import Config
from irthermo._core.errors import Notice
from irthermo._core.unset import first_given
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import file_notices, require_kelvin, require_times
from irthermo._measurement.frames.region import region_of
from irthermo.imaging._pixel_statistics import blank_frames
from irthermo.imaging._saturation import reaches, shared_ceiling


def strip_means(recording: Recording, config: Config) -> tuple[xr.DataArray, list[Notice]]:
    """Average each frame across the shorter side of ``recording.region``.

    Parameters
    ----------
    recording : Recording
        The data that ``observe`` was given.
    config : Config
        The experiment, whose ``recording.region``, ``recording.exclude`` and ``fit.window.time`` are applied.

    Returns
    -------
    means : xarray.DataArray
        The temperature [K] on (time, row) or (time, column). It is NaN at a place where any pixel is excluded, stuck or
        clipped, since the rest would not stand for the whole width. Blank frames are left out.
    warnings : list of Notice
    """
    require_kelvin(recording)
    times = np.zeros(1) if len(recording) == 1 else require_times(recording)
    means, clipped = recording.reduced("strip", partial(_means, recording))
    kept = config.fit.window.holds("time", times) & np.isfinite(means.to_numpy()).any(axis=1)
    kept &= ~blank_frames(np.nan_to_num(means.to_numpy()))
    if not kept.any():
        raise recording.reader.refusal("no frame is usable. Check fit.window.time, and recording.region.")
    notices = list(file_notices(recording))
    if clipped:
        message = f"{recording.name}: {clipped} pixels reach the top of the camera's range, and are left out."
        notices.append(Notice("saturated", message))
    return means.assign_coords(time=("time", times, {"units": "s"})).isel(time=kept), notices


def _means(recording: Recording) -> tuple[xr.DataArray, int]:
    (top, left), inside = region_of(recording.settings, recording.shape[1:])
    across = int(inside.shape[0] > inside.shape[1])
    means, lowest, highest = [], np.full(inside.shape, np.nan), np.full(inside.shape, np.nan)
    for chunk in recording.chunks("Averaging across the strip"):
        frames = chunk[:, top : top + inside.shape[0], left : left + inside.shape[1]]
        means.append(frames.mean(axis=1 + across, dtype=float))
        lowest, highest = np.fmin(lowest, np.fmin.reduce(frames)), np.fmax(highest, np.fmax.reduce(frames))
    is_noisy = np.mean(highest > lowest) > 0.9 and len(np.unique(highest)) > 10
    ceiling = shared_ceiling(highest) if is_noisy and (lowest[highest == np.nanmax(highest)]).std() > 0 else np.nan
    clipped = inside & reaches(highest, first_given(recording.calibration.saturation, ceiling))
    faulty = (~inside | clipped | ((highest == lowest) & is_noisy)).any(axis=across)
    name, first = ("row", top) if across else ("column", left)
    values = np.where(faulty, np.nan, np.concatenate(means))
    return xr.DataArray(values, {name: first + np.arange(len(faulty))}, ("time", name)), int(clipped.sum())
