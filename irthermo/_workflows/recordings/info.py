"""Describing a recording."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from irthermo._core.arrays import evenly_spaced
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.errors import InputError, Notice, warn_caller
from irthermo._core.files import PathLike, writing_file
from irthermo._core.progress import shown_in_notebooks
from irthermo._io.frame_checks import FrameMonitor
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import ignored_keys
from irthermo._workflows.recordings.opening import as_recording

_SAMPLED_PIXELS = 1 << 25


@dataclass(frozen=True)
class RecordingInfo:
    """What ``info`` returns. Its attributes are the fields of the command's JSON.

    ``kind`` is "kelvin" or "counts", and ``range`` is the lowest and the highest value that were seen.
    """

    file_format: str
    shape: tuple[int, int, int]
    frame_rate: float | None
    duration: float | None
    kind: str | None
    stored_type: str
    stored_unit: str | None
    range: tuple[float, float]
    settings: Mapping[str, str]
    warnings: tuple[Notice, ...]


@shown_in_notebooks
def info(recording: PathLike | Recording, *, plot: PathLike | None = None, **settings: Any) -> RecordingInfo:
    """Say what a recording is: its format, size, timing, stored settings and range.

    Parameters
    ----------
    recording : path or Recording
    plot : path, optional
        A .png, .pdf or .svg file, for the warmest frame and the trace of its warmest spot.
    **settings
        Keys of ``[recording]``, as for ``open_recording``.
    """
    opened = as_recording(recording, settings)
    facts = describe(opened)
    if plot:
        _plot_overview(opened, Path(plot))
    warn_caller(facts.warnings)
    return facts


def describe(recording: Recording) -> RecordingInfo:
    """Return the facts of a recording. Only evenly spaced pairs of frames of a long one are read, to answer at once."""
    count, monitor = recording.shape[0], FrameMonitor(recording)
    pairs = int(np.clip(_SAMPLED_PIXELS // (2 * recording.shape[1] * recording.shape[2]), 8, 2000))
    if count <= 2 * pairs:
        stretches = [(0, count)]
    else:
        stretches = [(first, first + 2) for first in evenly_spaced(count - 1, min(pairs, 250)).tolist()]
    for start, stop in stretches:
        for _ in monitor.over(recording.chunks("Reading frames", start, stop), start):
            pass
    return RecordingInfo(
        file_format=recording.reader.file_format,
        shape=recording.shape,
        frame_rate=recording.frame_rate,
        duration=None if recording.times is None else float(np.ptp(recording.times)),
        kind=recording.calibration.kind,
        stored_type=recording.reader.dtype.name,
        stored_unit=recording.calibration.unit,
        range=tuple(monitor.range.tolist()),
        settings=dict(recording.reader.stored),
        warnings=(*monitor.notices, *ignored_keys(recording)),
    )


def _plot_overview(recording: Recording, path: Path) -> None:
    from irthermo._report.camera_figures import draw_overview
    from irthermo.imaging._bad_pixels import median_filter

    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a figure cannot be written with this ending. Use .png, .pdf or .svg.")
    smooth = warmest = np.full(recording.shape[1:], -np.inf)
    for chunk in recording.chunks("Finding the warmest frame"):
        for frame in chunk:
            # The median keeps a stuck pixel from passing for the warmest spot, or setting the colours.
            candidate = median_filter(np.nan_to_num(frame, nan=-1e30), 3)
            if candidate.max() > smooth.max():
                smooth, warmest = candidate, frame
    row, column = map(int, np.unravel_index(smooth.argmax(), smooth.shape))
    limits = (smooth[smooth > -1e30].min(initial=smooth.max()), smooth.max())
    around = np.s_[:, max(0, row - 1) : row + 2, max(0, column - 1) : column + 2]
    trace = np.concatenate(
        [
            np.ma.median(np.ma.masked_invalid(chunk[around]), (1, 2)).filled(np.nan)
            for chunk in recording.chunks("Tracing it")
        ]
    )
    clock = (np.arange(len(trace)), "frame") if recording.times is None else (recording.times, "time (s)")
    label = {"kelvin": "temperature (°C)", "counts": "counts", None: "stored value"}[recording.calibration.kind]
    zero = ZERO_CELSIUS if recording.calibration.kind == "kelvin" else 0.0
    warmest, trace, limits = warmest - zero, trace - zero, (limits[0] - zero, limits[1] - zero)
    with writing_file(path, recording.paths) as scratch:
        draw_overview(warmest, limits, (row, column), clock, trace, label).savefig(scratch)
