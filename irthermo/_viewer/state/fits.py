"""Fits and what is found before them, in the form in which the page shows them."""

import json
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import irthermo
from irthermo._config.experiment import Experiment
from irthermo._core.arrays import Array
from irthermo._core.unset import given
from irthermo._io.recording import Recording
from irthermo._schema.keys import with_values
from irthermo._viewer.state.charts import Chart, Curve, gaps_in
from irthermo._viewer.state.source import Source

if TYPE_CHECKING:
    import xarray as xr

    from irthermo._viewer.state.model_frames import ModelFrames
    from irthermo._workflows.fitting.result import FitResult

_RINGS_DRAWN = 4


@dataclass(frozen=True, eq=False)
class Found:
    """What the frames show of a laser spot, before any fit."""

    center: tuple[float, float]
    rings: list[Array]  # the (row, column) along each of a few
    switch_times: list[float]


@dataclass(frozen=True, eq=False)
class Outcome:
    result: "FitResult"
    keys: dict[str, Any]  # as they were written
    charts: dict[str, list[Chart]]  # for each unit of temperature that can be chosen
    frames: "ModelFrames | None"


def find_spot(recording: Recording, window: Any, is_line: bool) -> Found:
    """Find the centre, the rings and the switch times as a fit does. They need no scale, so any stands in."""
    import contourpy

    from irthermo._measurement.frames.region import projection_of

    settings = recording.settings
    if not (settings.marks or given(settings.pixel_size)):
        recording = Recording(recording.reader, settings := with_values(settings, {"pixel_size": 1e-3}))
    experiment = {"model": "paper", "fit": {"window": window or {}}, "laser": {"profile": "line"} if is_line else {}}
    profiles = irthermo.profiles(experiment, recording)
    found, projection = json.loads(profiles.attrs["found"]), projection_of(settings)
    center = tuple(found["recording.center"])
    distance = np.abs(projection.offsets(recording.shape[1:], center)) * projection.pixel_size
    radii = np.linspace(0, float(profiles["radius"].max()), 1 if is_line else _RINGS_DRAWN + 1)[1:]
    outlines = contourpy.contour_generator(z=distance)
    rings = [np.asarray(line)[:, ::-1] for radius in radii for line in outlines.lines(radius)]
    return Found(center, rings, [time for pulse in found["laser.on"] for time in pulse if time is not None])


def run_fit(experiment: Experiment, source: Source) -> Outcome:
    """Fit as the command would fit the saved experiment. Only frames in memory are handed over."""
    in_memory = None if experiment.config.recording.path else source.recording
    return outcome_of(irthermo.fit(experiment, in_memory), experiment.to_dict(), source)


def outcome_of(result: "FitResult", keys: dict[str, Any], source: Source) -> Outcome:
    from irthermo._viewer.state.model_frames import model_frames

    first = result.runs[0] if result.runs else result
    charts = _charts(first.data)
    by_unit = {"°C": charts, "K": [chart.in_kelvin() for chart in charts]}
    return Outcome(result, keys, by_unit, model_frames(first.data, first.found, source))


def _charts(data: "xr.Dataset") -> list[Chart]:
    """Return the curves of the report's own figures, so that the page and the report cannot differ."""
    from matplotlib.colors import to_hex

    from irthermo._report.figures import draw
    from irthermo._report.fit.comparison import comparison_panels

    charts = []
    for panel in comparison_panels(data).values():
        axes = draw([panel], data).axes[0]
        lines = [line for line in axes.lines if line.get_transform() == axes.transData]
        colours = list(dict.fromkeys(to_hex(line.get_color()) for line in lines))
        legend = axes.get_legend()
        labels = [text.get_text() for text in legend.get_texts()] if legend else []
        title = legend.get_title().get_text() if legend else ""
        # The page's legend tells only colours apart, so entries that differ in their markers alone would mislead.
        labels = [title] if len(colours) == 1 < len(labels) else _with_units(labels, title)
        is_complex = any(line.get_marker() == "+" for line in lines)
        curves = []
        for line in lines:
            index, (x, y) = colours.index(to_hex(line.get_color())), np.asarray(line.get_xydata(), float).T
            label, is_points = labels[index] if index < len(labels) else "", line.get_linestyle() == "None"
            if is_complex:
                part, index = ("imaginary", index + len(colours)) if line.get_marker() == "+" else ("real", index)
                label = f"{label}, {part} part".removeprefix(", ")
            stretches = np.split(np.arange(len(x)), [] if is_points else gaps_in(x))
            curves += [Curve(label, x[stretch], y[stretch], index, is_points) for stretch in stretches]
        if curves:
            charts.append(Chart(axes.get_title("left"), axes.get_xlabel(), axes.get_ylabel(), curves))
    return charts


def _with_units(labels: list[str], title: str) -> list[str]:
    """The page's legends have no title, so under "radius (mm)", 1 and 2 become "radius 1 mm" and "2 mm"."""
    name, unit = match.groups() if (match := re.fullmatch(r"(.*) \((.*)\)", title)) else (title, "")
    labels = [f"{label} {unit}".replace(" °", "°") if unit else label for label in labels]
    return [f"{name} {label}" if name and not number else label for number, label in enumerate(labels)]
