"""The pictures, the shapes on them, and the controls that play the frames."""

import math
from functools import cache
from typing import Any

import numpy as np
from bokeh import events, palettes
from bokeh.models import (
    Button,
    Column,
    ColumnDataSource,
    Image,
    LinearColorMapper,
    MultiLine,
    Plot,
    Range1d,
    Scatter,
    Select,
    Slider,
    Text,
    WheelZoomTool,
)
from markupsafe import Markup

from irthermo._viewer.page.controls import Controls
from irthermo._viewer.state.charts import colour_of
from irthermo._viewer.state.pictures import DIVERGING, Picture, decimals_for
from irthermo._viewer.state.shapes import MEASURING, Shape

_REACH = 9  # screen pixels, within which the mouse takes a handle
_BACKGROUND, _MISSING = "#14171c", "#262b33"
_COLOURS = {"ruler": "#ffffff", "mark": "#ffe14d", "region": "#8dff7a", "exclusion": "#ff6b6b", "found": "#7fe7ff"}


class Stage:
    """The pictures, with their shapes and the controls that play the frames.

    Attributes
    ----------
    pictures : list of Picture
        What is shown now.
    """

    def __init__(self, controls: Controls) -> None:
        self._controls, self._workspace = controls, controls.workspace
        self.pictures: list[Picture] = []
        self._x, self._y = Range1d(0, 1), Range1d(1, 0)
        self._frames = [_Frame(self._x, self._y)]
        self._beside = [Column(sizing_mode="stretch_both") for _ in range(2)]
        self._cursor: Any = None
        self._view_at_start: tuple[float, ...] | None = None
        self._outlines = ColumnDataSource({name: [] for name in ("xs", "ys", "colour", "width")})
        self._handles = ColumnDataSource({name: [] for name in ("x", "y", "colour", "marker", "size", "label")})
        self._draw_shapes_on(plot := self._frames[0].plot)
        self._listen_to(plot)

        self.slider = controls.styled(Slider, "scrubber", start=0, end=1, value=0, step=1, title=None, tooltips=False)
        fixed = {"sizing_mode": "fixed", "height": 30}
        buttons = {
            name: controls.styled(Button, label=label, **fixed | {"width": width})
            for name, label, width in (("play", "Play", 64), ("back", "◂", 32), ("next", "▸", 32))
        }
        speeds = [(factor, f"× {factor}") for factor in ("0.01", "0.1", "1", "3", "10", "100")]
        speed = controls.styled(Select, options=speeds, value="1", **fixed | {"width": 76})
        controls.link.on_change("wanted", lambda attr, old, new: controls.act(self._go, keeps_message=True))
        self.models = {"plot": plot, "slider": self.slider, "speed": speed, **buttons}
        transport = controls.row(*buttons.values(), self.slider, speed)
        self.roots = {"picture": plot, "model": self._beside[0], "residual": self._beside[1], "transport": transport}

    @property
    def count(self) -> int:
        return len(self.pictures)

    @property
    def timing(self) -> str:
        shape, showing = self._workspace.source.shape, self._workspace.display.showing
        return "moving" if shape and shape[0] > 1 and (showing == "Frames" or self.count == 3) else "still"

    def refresh(self) -> None:
        controls, workspace = self._controls, self._workspace
        source, link = workspace.source, controls.link
        if source.shape and controls.changed("source", source):
            self.slider.update(end=max(source.shape[0] - 1, 1), value=workspace.number)
            rate = (source.recording and source.recording.frame_rate) or 25.0
            link.update(size=list(source.shape[1:]), frame_rate=rate)
        if controls.changed(
            "pictures", source, workspace.number, workspace.display, workspace.outcome, id(workspace.maps)
        ):
            self._show_pictures()
        self._show_shapes()
        self._show_cursor()

    def _go(self) -> None:
        link, shape = self._controls.link, self._workspace.source.shape
        self._workspace.number = int(np.clip(link.wanted, 0, shape[0] - 1 if shape else 0))
        try:
            self.refresh()
        finally:
            link.shown = link.wanted  # the browser asks for no further frame until it has this one

    def _show_pictures(self) -> None:
        controls, workspace = self._controls, self._workspace
        self.pictures = workspace.pictures()
        for holder in self._beside[len(self._frames) - 1 : len(self.pictures) - 1]:
            self._frames.append(_Frame(self._x, self._y))
            self._listen_to(self._frames[-1].plot)
            holder.children = [self._frames[-1].plot]
        for number, (frame, picture) in enumerate(zip(self._frames, self.pictures, strict=False)):
            frame.show(picture)
            controls.write(f"caption-{number}", picture.caption)
            controls.write(f"scale-{number}", _colour_scale(picture))
        if recording := workspace.source.recording:
            time = "" if recording.times is None else f"{recording.times[workspace.number]:.6g} s · "
            controls.write("clock", f"{time}frame {workspace.number} of 0 to {len(recording) - 1}")

    def _show_cursor(self) -> None:
        text, pictures = "", self.pictures
        if self._cursor is not None and pictures:
            row, column = np.round(self._cursor).astype(int)
            if 0 <= row < pictures[0].values.shape[0] and 0 <= column < pictures[0].values.shape[1]:
                values = " | ".join(_value_text(item.values[row, column], item) for item in pictures)
                text = Markup("<b>{}</b> at row {}, column {}").format(values, row, column)
        self._controls.write("cursor", text)

    # The shapes

    def _draw_shapes_on(self, plot: Plot) -> None:
        plot.add_glyph(self._outlines, MultiLine(xs="xs", ys="ys", line_width=4, line_color="black", line_alpha=0.35))
        plot.add_glyph(self._outlines, MultiLine(xs="xs", ys="ys", line_width="width", line_color="colour"))
        marks = {"x": "x", "y": "y", "marker": "marker", "size": "size"}
        plot.add_glyph(self._handles, Scatter(**marks, fill_color=None, line_width=4, line_alpha=0.5))
        plot.add_glyph(self._handles, Scatter(**marks, fill_color="colour", line_color="colour", line_width=2))
        style: Any = {"text_font_size": "12px", "background_fill_color": "black", "background_fill_alpha": 0.6}
        plot.add_glyph(
            self._handles, Text(x="x", y="y", text="label", text_color="white", x_offset=8, y_offset=-6, **style)
        )

    def _show_shapes(self) -> None:
        workspace, drawing = self._workspace, self._workspace.drawing
        shapes = workspace.shown_shapes
        found = workspace.spot_job.result if workspace.spot_job and workspace.tab == "Fit" else None
        if not self._controls.changed("shapes", shapes, drawing.selected, found):
            return
        outlines = [(ring[:, 1], ring[:, 0], _COLOURS["found"], 1.0) for ring in (found.rings if found else [])]
        handles = [(*found.center[::-1], _COLOURS["found"], "x", 12, "Centre")] if found else []
        for shape in shapes:
            colour, is_selected, is_point = colour_of_shape(shape), shape == drawing.selected, len(shape.ends) == 1
            outlines.append((shape.outline[:, 1], shape.outline[:, 0], colour, 2.5 if is_selected else 1.5))
            marker, size = ("cross", 14) if is_point else ("square", 4)
            for index, (row, column) in enumerate(shape.handles.tolist()):
                handles.append((column, row, colour, marker, size + 3 * is_selected, "" if index else shape.name))
        for source, rows in ((self._outlines, outlines), (self._handles, handles)):
            source.data = {name: [row[index] for row in rows] for index, name in enumerate(source.data)}

    # The mouse

    def _listen_to(self, plot: Plot) -> None:
        actions = {
            events.MouseMove: self._point,
            events.MouseLeave: self._leave,
            events.Tap: self._click,
            events.DoubleTap: self._click_again,
            events.PanStart: self._take,
            events.Pan: self._drag,
            events.PanEnd: self._release,
        }
        for kind, action in actions.items():
            keeps = kind not in (events.Tap, events.PanStart)
            plot.on_event(
                kind,
                lambda event, action=action, keeps=keeps: self._controls.act(
                    lambda: action(event), keeps_message=keeps
                ),
            )

    @property
    def _zoom(self) -> float:
        """The width of a screen pixel, in pixels of the picture."""
        return abs(self._x.end - self._x.start) / max(self._frames[0].plot.inner_width, 1)

    def _point(self, event: Any) -> None:
        self._cursor = np.array([event.y, event.x], float)

    def _leave(self, event: Any) -> None:
        self._cursor = None

    def _click(self, event: Any) -> None:
        self._take(event)
        self._release(event)

    def _click_again(self, event: Any) -> None:
        """Two quick clicks count as a double click, even if they are far apart."""
        last = self._workspace.drawing.selected
        if last and math.dist(last.ends[0], (event.y, event.x)) > _REACH * self._zoom:
            self._click(event)

    def _take(self, event: Any) -> None:
        self._point(event)
        workspace, shape = self._workspace, self._workspace.source.shape
        is_held = (
            shape
            and not workspace.outcome
            and workspace.drawing.take(self._cursor, _REACH * self._zoom, shape[1:], workspace.shown_shapes)
        )
        self._view_at_start = None if is_held else (self._x.start, self._x.end, self._y.start, self._y.end)

    def _drag(self, event: Any) -> None:
        if self._view_at_start:
            shift = self._zoom * np.repeat([event.delta_x, -event.delta_y], 2)
            left, right, bottom, top = (self._view_at_start - shift).tolist()
            self._x.update(start=left, end=right)
            self._y.update(start=bottom, end=top)
        elif shape := self._workspace.source.shape:
            self._point(event)
            self._workspace.drawing.drag(self._cursor, shape[1:])

    def _release(self, event: Any) -> None:
        if self._workspace.drawing.is_dragging:
            self._drag(event)
            self._workspace.release_shape()


class _Frame:
    """One picture. It is sent as a byte a pixel, which keeps playing quick over ssh."""

    def __init__(self, x_range: Range1d, y_range: Range1d) -> None:
        zoom = WheelZoomTool(maintain_focus=False, zoom_on_axis=False)
        self.plot = Plot(
            x_range=x_range, y_range=y_range, sizing_mode="stretch_both", toolbar_location=None, min_border=0
        )
        self.plot.update(background_fill_color=_BACKGROUND, border_fill_color=_BACKGROUND, outline_line_color=None)
        self.plot.update(lod_threshold=None, context_menu=None)
        self.plot.toolbar.update(tools=[zoom], active_scroll=zoom)
        self._source = ColumnDataSource({"image": [], "columns": [], "rows": []})
        self._mapper = LinearColorMapper(palette=[_MISSING], low=-0.5, high=255.5)
        image = Image(image="image", x=-0.5, y=-0.5, dw="columns", dh="rows", color_mapper=self._mapper)
        self.plot.add_glyph(self._source, image)

    def show(self, picture: Picture) -> None:
        rows, columns = picture.values.shape
        self._mapper.palette = [_MISSING, *_palette(picture.palette)]
        self._source.data = {"image": [picture.levels()], "columns": [columns], "rows": [rows]}


@cache
def _palette(name: str) -> tuple[str, ...]:
    if name == DIVERGING:
        return tuple(palettes.interp_palette(palettes.RdBu11, 255))
    return tuple(getattr(palettes, f"{name.replace('Grey', 'Greys')}256")[1:])


def _colour_scale(picture: Picture) -> Markup:
    low, high = (f"{limit:z.{decimals_for(picture.limits)}f}" for limit in picture.limits)
    colours = ", ".join(_palette(picture.palette)[:: 254 // 14])
    form = Markup('<span>{}</span><i style="background: linear-gradient(to right, {})"></i><span>{} {}</span>')
    return form.format(low, colours, high, picture.unit)


def _value_text(value: float, picture: Picture) -> str:
    return f"{value:z.{max(decimals_for(picture.limits), 2)}f} {picture.unit}" if np.isfinite(value) else "no value"


def colour_of_shape(shape: Shape) -> str:
    return colour_of(shape.colour) if shape.kind in MEASURING else _COLOURS[shape.kind]
