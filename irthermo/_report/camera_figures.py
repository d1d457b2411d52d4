"""Figures of a recording, and of a camera."""

import numpy as np
from matplotlib.figure import Figure

from irthermo._core.arrays import Array
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._report.figures import canvas
from irthermo.radiometry._curves import CameraCurve
from irthermo.radiometry._nuc import Nuc


def draw_overview(
    frame: Array,
    limits: tuple[float, float],
    spot: tuple[int, int],
    clock: tuple[Array, str],
    trace: Array,
    label: str,
) -> Figure:
    """Draw a recording's warmest frame, and the trace of its warmest spot."""
    with canvas(columns=2) as (figure, (picture, history)):
        figure.colorbar(
            picture.imshow(frame, cmap="inferno", clim=limits, interpolation="nearest"),
            ax=picture,
            label=label,
        )
        picture.plot(spot[1], spot[0], "+", color="tab:cyan", markersize=12)
        picture.set(xlabel="column", ylabel="row", title="The warmest frame")
        history.plot(clock[0], trace, marker="." if len(trace) < 100 else "")
        history.set(xlabel=clock[1], ylabel=label, title=f"The warmest spot: row {spot[0]}, column {spot[1]}")
    return figure


def draw_calibration(curve: CameraCurve, temperature: Array, counts: Array, pixels: Nuc | None) -> Figure:
    """Draw the curve through the readings, its residuals, and any non-uniformity correction."""
    with canvas(rows=2 if pixels else 1, columns=2) as (figure, (fit, misfit, *maps)):
        dense = np.linspace(counts.min(), counts.max(), 200)
        fit.plot(curve.temperature(dense) - ZERO_CELSIUS, dense, label="curve")
        fit.plot(temperature - ZERO_CELSIUS, counts, "o", label="readings")
        fit.set(xlabel="blackbody temperature (°C)", ylabel="counts", title="The camera's curve")
        fit.legend(frameon=False)
        misfit.axhline(0, color="0.6", linewidth=0.8)
        misfit.plot(temperature - ZERO_CELSIUS, curve.temperature(counts) - temperature, "o")
        misfit.set(xlabel="blackbody temperature (°C)", ylabel="curve less blackbody (K)", title="Residuals")
        if pixels:
            rows, columns = np.nonzero(pixels.bad)
            for axes, values, label in zip(
                maps, (pixels.gain, pixels.offset), ("gain", "offset (counts)"), strict=True
            ):
                picture = axes.imshow(np.where(pixels.bad, np.nan, values), interpolation="nearest")
                figure.colorbar(picture, ax=axes, label=label)
                axes.plot(columns, rows, "x", color="tab:red", markersize=4)
                axes.set(xlabel="column", ylabel="row", title=f"Each pixel's {label}. Bad ones (×): {len(rows)}")
    return figure
