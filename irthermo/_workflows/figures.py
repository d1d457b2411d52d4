"""The figures of any result, as functions that draw on the user's own axes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import xarray as xr

from irthermo._core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from irthermo._report.figures import Drawing


def figures(result: Any) -> dict[str, Callable[..., "Axes"]]:
    """Return each figure of a result as a function ``draw(ax=None)``, by its name.

    The functions follow the present Matplotlib style. Without ``ax``, each makes a new figure with pyplot. Each returns
    its axes.

    Parameters
    ----------
    result
        What ``fit``, ``simulate``, ``design``, ``sweep``, ``batch``, ``lock_in`` or ``property_map`` returned.
    """
    from irthermo._report.figures import on_any_axes

    return {name: on_any_axes(drawing) for name, drawing in _drawings(result).items()}


def _drawings(result: Any) -> dict[str, "Drawing"]:
    from irthermo._report.maps.files import map_drawings
    from irthermo._report.simulation import simulation_drawings
    from irthermo._report.wave_maps import wave_drawings

    if isinstance(result, xr.Dataset):
        if "pixels_not_fitted" in result.attrs:
            return map_drawings(result)
        if "model" in result.attrs:
            return simulation_drawings(result)
        if "amplitude" in result and "phase" in result:
            return wave_drawings(result)
    elif hasattr(result, "_drawings"):
        return result._drawings()
    raise InputError(f"This {type(result).__name__} is no result of irthermo, so it has no figures.")
