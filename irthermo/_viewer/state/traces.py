"""Traces in time, which fill in while the frames are read."""

from collections.abc import Sequence

import numpy as np

from irthermo._core.arrays import Array, evenly_spaced
from irthermo._core.progress import announce
from irthermo._io.recording import Recording
from irthermo._viewer.state.jobs import Job
from irthermo._viewer.state.pictures import range_of
from irthermo._viewer.state.shapes import Shape

_OVERVIEW_PIXELS = 60_000_000  # that are read for the trace of the whole picture


class Traces:
    """The statistics of each shape against time. With no shape, they are the whole picture's mean and its peak.

    Attributes
    ----------
    numbers : ndarray
        The frames that are traced.
    values : dict
        For each shape, (frames, 4) of which the rows that have not been read are NaN.
    """

    def __init__(
        self, recording: Recording, shapes: Sequence[Shape], reference: Array | None, known: dict[Shape, Array]
    ) -> None:
        count = len(recording) if shapes else np.clip(_OVERVIEW_PIXELS // np.prod(recording.shape[1:]), 50, 2000)
        self.numbers, self.done = evenly_spaced(len(recording), int(count)), 0
        self.values = {shape: known.get(shape, np.full((len(recording), 4), np.nan, np.float32)) for shape in shapes}
        self.overview = np.full((len(self.numbers), 2), np.nan)
        self._recording, self._reference = recording, 0.0 if reference is None else reference
        new = [shape for shape in shapes if shape not in known]
        self.job = Job("Tracing", lambda: self._trace(new) if shapes else self._survey())

    @property
    def finished(self) -> dict[Shape, Array]:
        return self.values if self.job.result else {}

    def _trace(self, shapes: Sequence[Shape]) -> bool:
        for chunk in self._recording.chunks("Tracing") if shapes else ():
            frames = chunk - self._reference if np.ndim(self._reference) else chunk
            for shape in shapes:
                self.values[shape][self.done : self.done + len(chunk)] = shape.statistics(frames)
            self.done += len(chunk)
        return True

    def _survey(self) -> bool:
        for number in self.numbers.tolist():
            frame = self._recording.read(number, number + 1)[0] - self._reference
            present = frame[::2, ::2][np.isfinite(frame[::2, ::2])]
            if present.size:
                self.overview[self.done] = present.mean(dtype=float), range_of(frame)[1]
            self.done += 1
            announce("Tracing", self.done, len(self.numbers))
        return True
