"""The canvas and the style that every figure shares."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from irthermo._core.drawing import Panel, figure_format
from irthermo._report.page import Picture

# Draws one figure of a result on the axes that it is given.
Drawing = Callable[[Axes], object]

# The colours of M. Okabe and K. Ito, which stay apart for colour-blind readers.
_COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#000000",
    "#999999",
    "#882255",
    "#999933",
]
_STYLE = {
    "text.parse_math": False,  # a user's names stay text even if they hold a $
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": mpl.cycler(color=_COLOURS),  # type: ignore[attr-defined]
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.autolayout": False,  # so that a figure can be left with no layout engine, whatever a user's settings are
    "figure.constrained_layout.use": False,
    "font.size": 12,
    "legend.fontsize": "small",
    "legend.title_fontsize": "small",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
}
_JOURNAL_STYLE = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "lines.linewidth": 0.8,
    "lines.markersize": 2.5,
    "legend.labelspacing": 0.2,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_COLUMN_WIDTHS = 85 / 25.4, 175 / 25.4  # of one column and of two [in]


def _style() -> dict[str, object]:
    return _STYLE if figure_format.get() == "png" else _STYLE | _JOURNAL_STYLE


@contextmanager
def canvas(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4.2)
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Yield a figure that needs no screen, with panels of this ``size`` in inches. A journal's is a column wide."""
    width, height, dpi = size[0] * columns, size[1] * rows, 130
    if figure_format.get() != "png":
        scale = _COLUMN_WIDTHS[columns > 1] / width
        width, height, dpi = scale * width, max(scale, 0.6) * height, 300
    with mpl.rc_context(_style()):  # type: ignore[arg-type]
        figure = Figure((width, height), dpi=dpi, layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def draw(panels: Sequence[Panel], data: xr.Dataset) -> Figure:
    """Draw one figure, with the panels above each other."""
    with canvas(rows=len(panels)) as (figure, all_axes):
        for panel, axes in zip(panels, all_axes, strict=True):
            panel(axes, data)
    return figure


def figure_of(*drawings: Drawing, size: tuple[float, float] = (7, 4.2), side_by_side: bool = False) -> Figure:
    rows, columns = (1, len(drawings)) if side_by_side else (len(drawings), 1)
    with canvas(rows, columns, size) as (figure, all_axes):
        for drawing, axes in zip(drawings, all_axes, strict=True):
            drawing(axes)
    return figure


def bound(panels: dict[str, Panel], data: xr.Dataset, prefix: str = "") -> dict[str, Drawing]:
    """Return the panels as drawings of these data."""

    def drawing(panel: Panel) -> Drawing:
        return lambda axes: panel(axes, data)

    return {prefix + name: drawing(panel) for name, panel in panels.items()}


def on_any_axes(drawing: Drawing) -> Callable[..., Axes]:
    """Return a drawing as users call it: on their axes, and in their style."""

    def draw_on(ax: Axes | None = None) -> Axes:
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        with mpl.rc_context({"text.parse_math": False}):
            drawing(ax)
        return ax

    return draw_on


def title_of_axes(axes: Axes) -> str:
    return axes.get_title("left") or axes.get_title()


def saved(figure: Figure, path: Path, caption: str = "") -> Picture:
    """Write a PNG for the page, and beside it any PDF or SVG. A journal's figure has its title in the caption."""
    title, ending = title_of_axes(figure.axes[0]), figure_format.get()
    with mpl.rc_context(_style()), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")  # of a user's labels
        if ending != "png":
            if sum(bool(title_of_axes(axes)) for axes in figure.axes) == 1:
                figure.axes[0].set_title("")
                caption = f"{title}. {caption}".lstrip(". ")
            for mesh in figure.findobj(QuadMesh):
                mesh.set_rasterized(True)
            figure.savefig(path.with_suffix(f".{ending}"))
        _freeze_layout(figure)
        figure.savefig(path, pil_kwargs={"compress_level": 3})
    return Picture(path, title, caption, is_wide=figure.get_figwidth() > (7.5 if ending == "png" else 4))


def _freeze_layout(figure: Figure) -> None:
    """Lay a figure out once and for all. With a layout engine, ``savefig`` would draw it twice."""
    FigureCanvasAgg(figure)  # so that the layout and the drawing share what they measure of the text
    for axes in figure.axes:
        formatter = axes.yaxis.get_major_formatter()
        formatter.set_locs(axes.get_yticks().tolist())
        # Placing a title automatically is slow, and is needed only to clear a factor such as 1e-6 above the axis.
        if not formatter.get_offset():
            axes.set_title(axes.get_title("left"), y=1)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def warm_count(field: xr.DataArray, share: float = 0.03) -> int:
    """Return how many places along the second dimension take part in the change."""
    swing = np.ptp(field.to_numpy(), axis=0)
    return max(3, int(np.flatnonzero(swing >= share * swing.max())[-1]) + 1)
