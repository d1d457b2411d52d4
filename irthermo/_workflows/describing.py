"""What a recording is."""

from pathlib import Path
from typing import Any

import numpy as np

from irthermo._core.arrays import evenly_spaced
from irthermo._core.errors import InputError
from irthermo._core.files import writing_file
from irthermo._recordings.frames import Frames
from irthermo._report.document import document

_SAMPLED_FRAMES = 64


def describe(frames: Frames) -> dict[str, Any]:
    """The facts of a recording. Its range is that of evenly spaced frames, so that a long one answers at once."""
    numbers = evenly_spaced(frames.shape[0], _SAMPLED_FRAMES)
    samples = (frames.read(number, number + 1) for number in numbers)
    ends = np.array([[np.fmin.reduce(frame, None), np.fmax.reduce(frame, None)] for frame in samples])
    return document(
        file_format=frames.reader.file_format,
        shape=frames.shape,
        frame_rate=frames.frame_rate,
        duration=None if frames.times is None else np.ptp(frames.times),
        kind=frames.kind,
        stored_type=frames.reader.dtype.name,
        stored_unit=frames.unit,
        range=[np.fmin.reduce(ends[:, 0]), np.fmax.reduce(ends[:, 1])],
        settings=dict(frames.reader.stored),
        warnings=frames.notices,
    )


def plot_overview(frames: Frames, path: Path) -> None:
    from irthermo._imaging.mask import median_filter
    from irthermo._report.figures import draw_overview

    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a figure cannot be written with this ending. Use .png, .pdf or .svg.")
    smooth = warmest = np.full(frames.shape[1:], -np.inf)
    for chunk in frames.chunks("Finding the warmest frame"):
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
            for chunk in frames.chunks("Tracing it")
        ]
    )
    clock = (np.arange(len(trace)), "frame") if frames.times is None else (frames.times, "time (s)")
    label = {"kelvin": "temperature (K)", "counts": "counts", None: "stored value"}[frames.kind]
    with writing_file(path, frames.paths) as scratch:
        draw_overview(warmest, limits, (row, column), clock, trace, label).savefig(scratch)
