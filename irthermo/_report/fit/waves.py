"""Figures of a thermal wave against the distance from its source, and of a sweep in frequency."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from irthermo._core.arrays import Array
from irthermo._core.drawing import Panel, for_axis, ink, legend
from irthermo._measurement.waves.slope_method import unwrapped_lag
from irthermo._report.text import shown
from irthermo._report.wave_maps import draw_amplitude, draw_phase

_SIDES = {1: "left/upper side", 2: "right/lower side"}  # of the source, in the picture
_SPREADING = {0.0: "amplitude", 0.5: "amplitude × √(r / mm)", 1.0: "amplitude × r / mm"}


def wave_panels(data: xr.Dataset) -> dict[str, Panel]:
    maps: dict[str, Panel] = {"amplitude-map": draw_amplitude, "phase-map": draw_phase} if "amplitude" in data else {}
    return maps | {part: partial(_against_distance, part) for part in ("amplitude", "phase")}


def channel_name(dimension: object, value: Any) -> str:
    if dimension == "side" and value in _SIDES:
        return _SIDES[value]
    return f"{np.degrees(value):.0f}°" if dimension == "angle" else f"{dimension} {shown(value)}"


def wave_channels(data: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    data = data[["measured", "fitted", "offset", "residual", "noise"]]
    if data["measured"].ndim == 1:
        yield "measured and fitted", data
        return
    channel = data["measured"].dims[1]
    for index, value in enumerate(data[channel].to_numpy().tolist()):
        yield channel_name(channel, value), data.isel({channel: index})


def _against_distance(part: str, axes: Axes, data: xr.Dataset) -> None:
    """Draw the wave on axes where the slope method expects a straight line, as far as it stands out of its noise."""
    axis, exponent, unit = data["measured"].dims[0], float(data["slope_exponent"]), data["measured"].attrs.get("units")
    distance, label = for_axis(data[axis])
    size = (1e3 if unit == "K" else 1.0) * (1e3 * data[axis].to_numpy()) ** exponent
    handles: dict[str, Any] = {}
    phases = []
    for number, (name, channel) in enumerate(wave_channels(data)):
        fitted, measured = (channel["fitted"] + channel["offset"]).to_numpy(), channel["measured"].to_numpy()
        clear = np.isfinite(fitted) & (
            (np.abs(channel["fitted"].to_numpy()) > channel["noise"].to_numpy()) | (len(fitted) < 12)
        )
        phases.append(np.full(len(fitted), np.nan))
        phases[-1][np.isfinite(fitted)] = unwrapped_lag(fitted[np.isfinite(fitted)])
        points, line = (_part(part, wave, fitted, phases[-1], size)[clear] for wave in (measured, fitted))
        (dots,) = axes.plot(distance[clear], points, "o", color=f"C{number}", alpha=0.5, markeredgewidth=0)
        handles[name] = dots, axes.plot(distance[clear], line, color=f"C{number}")[0]
    for side, wave in enumerate(data["slope_line"].to_numpy().T):
        if np.isfinite(wave).any():
            values = _part(part, wave, np.exp(1j * phases[side]), phases[side], size)
            handles["slope method"] = axes.plot(distance, values, "--", color=ink(axes))[0]
    legend(axes, list(handles), list(handles.values()))
    if part == "phase":
        axes.set(xlabel=label, ylabel="phase (rad)", title="Phase: data (points), fit (lines)")
        return
    axes.set(xlabel=label, yscale="log", title="Amplitude: data (points), fit (lines)")
    axes.set_ylabel(f"{_SPREADING[exponent]} ({'mK' if unit == 'K' else 'as stored'})")
    _plain_ticks(axes.yaxis, np.ptp(np.log10(axes.get_ylim())))


def _part(part: str, wave: Array, reference: Array, phase: Array, size: Array) -> Array:
    """Return the amplitude times ``size``, or the phase within half a turn of that of the ``reference``."""
    return np.abs(wave) * size if part == "amplitude" else phase + np.angle(wave * reference.conj())


def _plain_ticks(axis: Any, decades: float) -> None:
    axis.set_major_locator(LogLocator(subs=(1,) if decades > 3 else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")  # the default needs math text, which our figures turn off
    axis.set_minor_formatter("")


def draw_sweep(
    axes: Axes, together: Mapping[str, Any], runs: Sequence[Mapping[str, Any]], frequencies: Sequence[float]
) -> None:
    """Draw the diffusivity that each run gives alone against its frequency, and what the runs give together."""
    for name, label, marker in (("diffusivity", "each run alone", "o"), ("diffusivity_slope", "slope method", "s")):
        own = [
            (f, run[name]["value"], run[name]["stderr"])
            for f, run in zip(frequencies, runs, strict=True)
            if name in run
        ]
        if own:
            points, values, errors = np.transpose(own)
            axes.errorbar(points, 1e6 * values, 1e6 * errors, fmt=marker, capsize=3, label=label, alpha=0.8)
    if "diffusivity" in together:
        axes.axhline(1e6 * together["diffusivity"]["value"], color=ink(axes), label="all runs together")
    axes.set(xlabel="frequency (Hz)", ylabel="diffusivity (mm²/s)", xscale="log", title="Diffusivity against frequency")
    _plain_ticks(axes.xaxis, np.ptp(np.log10(axes.get_xlim())))
    legend(axes, *axes.get_legend_handles_labels()[::-1])
