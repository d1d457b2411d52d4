"""Traces in time, which fill in while the frames are read."""

from collections.abc import Sequence

import numpy as np

from irthermo._core.arrays import Array, evenly_spaced
from irthermo._core.progress import announce
from irthermo._io.recording import Recording
from irthermo._viewer.state.charts import Chart, Curve
from irthermo._viewer.state.pictures import Display, unit_of
from irthermo._viewer.state.shapes import Shape

STATISTICS = ("Mean", "Minimum", "Maximum", "Standard deviation")
_DEVIATION = 3
_OVERVIEW_PIXELS = 60_000_000  # that are read for the trace of the whole picture


class Traces:
    """The statistics of each shape against time. With no shape, they are the whole picture's mean and its maximum.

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
        self.recording, self.reference = recording, reference
        self._overview = np.full((len(self.numbers), 2), np.nan)
        self._unread = [shape for shape in shapes if shape not in known]

    def read(self) -> dict[Shape, Array]:
        """Fill in what is not known yet, and return the ``values``."""
        if not self.values:
            self._survey()
        elif self._unread:
            for chunk in self.recording.chunks("Tracing"):
                frames = self.less_reference(chunk)
                for shape in self._unread:
                    self.values[shape][self.done : self.done + len(chunk)] = shape.statistics(frames)
                self.done += len(chunk)
        return self.values

    def less_reference(self, frames: Array) -> Array:
        return frames if self.reference is None else frames - self.reference

    def chart(self, display: Display) -> Chart:
        """Return the traces as they are plotted, in the chosen unit."""
        recording, (unit, zero) = self.recording, unit_of(self.recording, display)
        times = self.numbers if recording.times is None else recording.times[self.numbers]
        if self.values:
            title = f"{STATISTICS[display.statistic]} against time"
            if display.statistic == _DEVIATION:
                unit, zero = unit.replace("°C", "K"), 0.0
            curves = [
                Curve(shape.name, times, values[:, display.statistic].astype(float) - zero, shape.colour)
                for shape, values in self.values.items()
            ]
        else:
            title, (mean, maximum) = "The whole picture against time", self._overview.T - zero
            if len(self.numbers) < len(recording):
                title += f", in {len(self.numbers)} of its {len(recording)} frames"
            curves = [Curve("maximum", times, maximum, 3), Curve("mean", times, mean, 8)]
        return Chart(title, "frame" if recording.times is None else "time (s)", unit, curves)

    def _survey(self) -> None:
        for number in self.numbers.tolist():
            frame = self.less_reference(self.recording.read(number, number + 1)[0])
            present = frame[np.isfinite(frame)]
            if present.size:
                self._overview[self.done] = present.mean(dtype=float), present.max()
            self.done += 1
            announce("Tracing", self.done, len(self.numbers))
