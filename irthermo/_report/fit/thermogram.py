"""A few frames, with the rings and the mask, as the parts of a drawing that has a slider."""

import io
from dataclasses import dataclass

import contourpy
import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from PIL import Image

from irthermo._core.arrays import Array
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.drawing import draw_map

_WIDTH, _HEIGHTS = 480, (150, 480)  # of the drawing

Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Thermogram:
    frames: list[bytes]  # as PNG, like ``mask`` and ``scale``
    moments: list[str]
    warmest: int
    mask: bytes
    scale: bytes
    width: int
    height: int
    rows: Ticks
    columns: Ticks
    levels: Ticks
    rings: list[str]  # the points of each line
    center: str
    caption: str


def thermogram_of(data: xr.Dataset) -> Thermogram:
    frames, used = data["thermogram"].to_numpy() - ZERO_CELSIUS, data["used"].to_numpy().astype(bool)
    rows, columns = data["row"].to_numpy(), data["column"].to_numpy()
    aspect = len(rows) / len(columns)
    height = int(np.clip(_WIDTH * aspect, *_HEIGHTS))
    width = int(np.clip(height / aspect, _HEIGHTS[0], _WIDTH))
    across, down = _Ruler(columns, width), _Ruler(rows, height)

    seen = frames[:, used if used.any() else ~used]
    low, high = float(np.nanquantile(seen, 0.001)), float(np.nanmax(seen)) + 1e-3
    levels = [level for level in MaxNLocator(5).tick_values(low, high) if low <= level <= high]
    caption = (
        f"The recording is divided into {len(frames)} time intervals, and each picture averages the frames of one. "
        "Pixels that were left out are tinted blue."
    )
    rings, center = [], ""
    if "distance" in data:
        reach, distance = float(data["radius"].max()), data["distance"].to_numpy()
        radii = [radius for radius in MaxNLocator(5).tick_values(0, reach) if 0 < radius < 0.95 * reach]
        outlines = contourpy.contour_generator(across.place(columns), down.place(rows), distance)
        lines = (np.asarray(line) for radius in (*radii, reach) for line in outlines.lines(radius))
        rings = [" ".join(f"{x:.1f},{y:.1f}" for x, y in line) for line in lines]
        center = f"{across.place(data.attrs['center'][1]):.1f} {down.place(data.attrs['center'][0]):.1f}"
        caption += (
            f" The cross is the centre. The lines show rings {1e3 * radii[0]:g} mm apart, and the outermost one that "
            f"was fitted, at {1e3 * reach:.3g} mm."
        )
    return Thermogram(
        frames=[_coloured((frame - low) / (high - low)) for frame in frames],
        moments=[f"{moment:.4g} s" for moment in data["moment"].to_numpy()],
        warmest=int(np.nan_to_num(seen).max(axis=1).argmax()),
        mask=_png(Image.fromarray(~used[..., None] * np.array([60, 190, 255, 130], np.uint8))),
        scale=_coloured(np.linspace(1, 0, 256)[:, None]),
        width=width,
        height=height,
        rows=down.ticks(),
        columns=across.ticks(),
        levels=[(round(height * (high - level) / (high - low), 1), f"{level:.6g}") for level in levels],
        rings=rings,
        center=center,
        caption=caption,
    )


def draw_thermogram(axes: Axes, data: xr.Dataset) -> None:
    """Draw the warmest of the frames, with the outline of the pixels that were fitted."""
    used = data["used"].astype(bool)
    warmest = data["thermogram"].isel(
        moment=int(data["thermogram"].where(used).fillna(0).mean(["row", "column"]).argmax("moment"))
    )
    draw_map(axes, warmest - ZERO_CELSIUS, "temperature (°C)", "inferno")
    axes.collections[0].set_clim(*np.nanquantile(warmest.where(used) - ZERO_CELSIUS, [0, 1]))
    title = f"Frames near {float(warmest['moment']):.4g} s"
    if min(used.shape) > 1 and not used.all():
        axes.contour(data["column"], data["row"], used, [0.5], colors="white", linewidths=0.6)
        title += " (white outline: fitted pixels)"
    axes.set_title(title)


@dataclass(frozen=True)
class _Ruler:
    """Converts the numbers of rows or columns to places in the drawing."""

    numbers: Array
    length: int

    def place(self, number: Array) -> Array:
        stride = np.ptp(self.numbers) / (len(self.numbers) - 1) if len(self.numbers) > 1 else 1
        return ((number - self.numbers[0]) / stride + 0.5) * self.length / len(self.numbers)

    def ticks(self) -> Ticks:
        first, last = self.numbers[[0, -1]]
        numbers = MaxNLocator(max(2, self.length // 80), integer=True).tick_values(first, last + 1)
        return [
            (round(float(self.place(np.array(number))), 1), f"{number:g}")
            for number in numbers
            if first <= number <= last
        ]


def _coloured(shares: Array) -> bytes:
    image = Image.fromarray(np.round(255 * np.clip(np.nan_to_num(shares), 0, 1)).astype(np.uint8))
    image.putpalette(mpl.colormaps["inferno"](np.arange(256), bytes=True)[:, :3].tobytes())
    return _png(image)


def _png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "png")
    return stream.getvalue()
