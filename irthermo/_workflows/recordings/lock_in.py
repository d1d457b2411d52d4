"""Maps of amplitude and phase from a recording of periodic heating."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from irthermo._config.experiment import with_source
from irthermo._core.errors import InputError, Notice, warn_caller
from irthermo._core.files import PathLike, writing_folder
from irthermo._core.progress import shown_in_notebooks
from irthermo._core.unset import UNSET
from irthermo._core.version import FORMAT
from irthermo._io.formats.reader import ArrayReader
from irthermo._io.recording import Recording
from irthermo._io.settings import RecordingSettings
from irthermo._measurement.waves.lock_in import lock_in_maps
from irthermo._measurement.waves.search import require_wave
from irthermo._report.saving import write_netcdf
from irthermo._schema.sections import FREQUENCY
from irthermo._workflows.fitting.data import recording_of
from irthermo._workflows.recordings.opening import as_recording
from irthermo._workflows.threads import one_thread


@shown_in_notebooks
def lock_in(
    recording: PathLike | Recording | ArrayLike,
    frequency: float | str | None = None,
    *,
    out: PathLike | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Return the amplitude and the phase of each pixel at the heating frequency.

    Drift is removed, and neither whole cycles, even spacing nor a trigger is needed. Frames from before the source
    started, or after it stopped, are left out.

    Parameters
    ----------
    recording : path, Recording or array_like
        An array holds frames in kelvin, as (frames, rows, columns).
    frequency : float or str, optional
        The frequency [Hz], which is refined if the frames show it better. Default: that of the strongest wave.
    out : path, optional
        A .nc file to write the maps to, which a fit takes as its ``recording.path``. A picture is written beside it.
    **settings
        Keys of ``[recording]``, as for ``open_recording``.

    Returns
    -------
    xarray.Dataset
        On (row, column): ``amplitude`` [K] and ``phase`` [rad], such that the temperature is ``mean`` +
        amplitude × cos(2πft + phase); the ``noise`` of a frame; and the ``amplitude_uncertainty``, which over the
        amplitude is that of the phase. A pixel that clips or is often missing is NaN. The attributes give the
        ``frequency`` [Hz], and the ``cycles`` and ``frames`` that were used.

    Raises
    ------
    FitError
        With the code ``no-heating``, if there is no wave at that frequency. The message names any other.
    """
    if out and Path(out).suffix.lower() != ".nc":
        raise InputError(f"{out}: the maps cannot be written with this ending. Use .nc.")
    try:
        stated = UNSET if frequency is None else FREQUENCY.read(frequency)
    except ValueError as error:
        raise InputError(f"The frequency {frequency}: {error}") from None
    opened = as_recording(_frames(recording), settings)
    with with_source(opened.name), one_thread():
        used = np.ones(len(opened), bool)
        found = require_wave(opened, used, stated, may_be_uniform=True)  # as it is under a broad lamp
        maps = lock_in_maps(opened, used, found, stated).assign_attrs(format=FORMAT)
    if out:
        _save(maps, Path(out), opened)
    warn_caller(Notice(**item) for item in json.loads(maps.attrs["warnings"]))
    return maps


def _frames(source: Any) -> PathLike | Recording:
    if isinstance(source, xr.DataArray):
        return recording_of(source, RecordingSettings())
    if isinstance(source, np.ndarray | list):
        return Recording(ArrayReader(np.asanyarray(source)), RecordingSettings())
    return source


def _save(maps: xr.Dataset, path: Path, recording: Recording) -> None:
    from irthermo._report.figures import saved
    from irthermo._report.wave_maps import draw_maps

    with writing_folder(path.parent, recording.paths) as scratch:
        write_netcdf(scratch / path.name, maps)
        saved(draw_maps(maps), scratch / path.with_suffix(".png").name)
