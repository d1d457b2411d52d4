"""Figures of the beam and the power that a fit has found."""

import xarray as xr
from matplotlib.axes import Axes

from irthermo._core.drawing import Panel, for_axis, ink


def rig_panels(data: xr.Dataset) -> dict[str, Panel]:
    panels = {"beam": ("apparent_beam", _beam), "power": ("fitted_power", _power)}
    return {name: panel for name, (variable, panel) in panels.items() if variable in data}


def _beam(axes: Axes, data: xr.Dataset) -> None:
    radii, label = for_axis(data["beam_radius"].rename("radius"))
    axes.plot(radii, data["apparent_beam"], label="fitted")
    axes.plot(radii, data["stated_beam"], "--", color=ink(axes), label="stated shape")
    # Most flaws lie in the skirt, which a linear scale would hide.
    axes.set(yscale="log", ylim=(1e-3, 1.5 * float(max(data["apparent_beam"].max(), data["stated_beam"].max()))))
    axes.set(xlabel=label, ylabel="relative irradiance", title="The apparent beam, with the lens's blur and scatter")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend()


def _power(axes: Axes, data: xr.Dataset) -> None:
    times, label = for_axis(data["power_time"].rename("time"))
    stated, found = (data[name].where(data["stated_power"] != 0) for name in ("stated_power", "fitted_power"))
    axes.plot(times, found, label="fitted")
    axes.plot(times, stated, "--", color=ink(axes), label="stated")
    axes.update_datalim([(times[0], 0.95), (times[-1], 1.05)])
    axes.autoscale_view()
    axes.set(xlabel=label, ylabel="power / stated power", title="The laser's power while it is on")
    axes.legend()
