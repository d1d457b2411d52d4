"""Pictures as they are displayed: in the chosen unit, and with a range of colours."""

from dataclasses import dataclass

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._io.recording import Recording

# The names of Bokeh's palettes, and then those of Matplotlib's, for a PNG.
PALETTES = {"Inferno": "inferno", "Grey": "gray", "Viridis": "viridis", "Turbo": "turbo", "Cividis": "cividis"}
DIVERGING = "RdBu_r"


@dataclass(frozen=True)
class Display:
    palette: str = "Inferno"
    unit: str = "°C"
    locked: tuple[float, float] | None = None  # the range, in the unit that is shown
    reference: int | None = None  # the frame to subtract
    showing: str = "Frames"  # or "Amplitude" or "Phase"
    statistic: int = 0  # which of the four the traces show


@dataclass(frozen=True, eq=False)
class Picture:
    values: Array
    unit: str
    caption: str
    limits: tuple[float, float]
    palette: str

    def levels(self) -> Array:
        """Return a byte for each pixel: 1 to 255 over the range, and 0 where a value is missing."""
        low, high = self.limits
        scaled = np.clip((self.values - np.float32(low)) * np.float32(254.99 / (high - low)), 0, 254) + 1
        return np.fmax(scaled, 0).astype(np.uint8)


def unit_of(recording: Recording, display: Display) -> tuple[str, float]:
    """Return the unit in which frames are shown, and what to subtract from them for it."""
    if recording.calibration.kind != "kelvin":
        return "counts" if recording.calibration.kind else "(no unit)", 0.0
    return ("°C", ZERO_CELSIUS) if display.unit == "°C" and display.reference is None else ("K", 0.0)


def range_of(values: Array) -> tuple[float, float]:
    """Return the lowest and the highest value that two neighbours reach, so that one bad pixel sets no colours."""
    first, second = (values[:, 1:], values[:, :-1]) if values.shape[1] > 1 else (values, values)
    low, high = np.fmin.reduce(np.maximum(first, second), None), np.fmax.reduce(np.minimum(first, second), None)
    if not np.isfinite(low + high):
        return 0.0, 1.0
    if low == high == 0:  # such as a frame less itself
        return -1.0, 1.0
    margin = max(1e-5 * abs(high) + 1e-9 - (high - low), 0) / 2
    return float(low - margin), float(high + margin)


def decimals_for(limits: tuple[float, float]) -> int:
    """Return how many decimals tell values within this range apart."""
    return int(np.clip(2 - np.floor(np.log10(limits[1] - limits[0])), 0, 6))


def liveliest_frame(recording: Recording) -> int:
    """Return the frame to begin with: of a few, the one whose values span the most."""
    numbers = np.unique(np.linspace(0, len(recording) - 1, 7).astype(int)).tolist()
    return max(numbers, key=lambda number: np.diff(range_of(recording.read(number, number + 1)[0]))[0])
