"""The charts below the picture: traces in time, a line's profile, a table, or the curves of a fit."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh import events
from bokeh.models import (
    BoxAnnotation,
    Column,
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    Grid,
    HoverTool,
    LinearAxis,
    MultiLine,
    PlainText,
    Plot,
    Range1d,
    Scatter,
    VSpan,
    WheelZoomTool,
)
from markupsafe import Markup

from irthermo._core.errors import InputError
from irthermo._io.traces import distances_along
from irthermo._viewer.page.controls import Controls, swatch
from irthermo._viewer.page.stage import Stage
from irthermo._viewer.state.charts import Chart, Curve, colour_of
from irthermo.imaging._tracing import at_places, line_places

_MOST_CHARTS = 3
_REDRAW_INTERVAL = 0.5  # of a trace that is filling in [s]


class Charts:
    def __init__(self, controls: Controls, stage: Stage) -> None:
        self._controls, self._stage, self._workspace = controls, stage, controls.workspace
        self._holders = [Column(sizing_mode="stretch_both") for _ in range(_MOST_CHARTS)]
        self._axes: list[_Axes] = []
        self._traces: list[Chart] = []
        self._profiles: list[Chart] = []
        self._dragged: tuple[float, float] | None = None
        self._axis = ""  # the name of the first chart's axis
        self.roots = {f"chart_{number}": holder for number, holder in enumerate(self._holders)}
        source = self._workspace.source
        self.count = int(bool(source.table or (source.shape and source.shape[0] > 1)))

    def refresh(self) -> None:
        controls, workspace = self._controls, self._workspace
        if workspace.outcome:
            charts = workspace.outcome.charts[workspace.display.unit][:_MOST_CHARTS]
        else:
            charts = [workspace.source.table] if workspace.source.table else self._measured()
        self.count = len(charts)
        for holder in self._holders[len(self._axes) : len(charts)]:
            self._axes.append(_Axes())
            if len(self._axes) == 1:
                self._listen_to(self._axes[0].plot)
            holder.children = [self._axes[-1].plot]
        for number, (axes, chart) in enumerate(zip(self._axes, charts, strict=False)):
            if controls.changed(f"chart {number}", chart):
                axes.show(chart)
                entries = {curve.label: colour_of(curve.colour) for curve in chart.curves if curve.label}
                legend = [Markup("<b>{}</b>").format(chart.title), *map(swatch, entries.values(), entries)]
                controls.write(f"legend-{number}", Markup("").join(legend))
        self._axis = charts[0].x_label.partition(" ")[0] if charts else ""
        if charts:
            self._show_times()

    def _measured(self) -> list[Chart]:
        workspace, traces, changed = self._workspace, self._workspace.traces, self._controls.changed
        progress = workspace.trace_job and workspace.trace_job.is_running and time.monotonic() // _REDRAW_INTERVAL
        if changed("traces", workspace.source, traces, progress, replace(workspace.display, locked=None)):
            self._traces = self._trace_charts()
        if changed("profiles", workspace.source, self._stage.pictures[:1], workspace.drawing.of_kind("line")):
            self._profiles = self._profile_charts()
        return self._traces if workspace.tab == "Fit" else [*self._traces, *self._profiles]

    def _trace_charts(self) -> list[Chart]:
        workspace, traces, job = self._workspace, self._workspace.traces, self._workspace.trace_job
        if not (workspace.source.recording and traces and job) or len(traces.numbers) < 2:
            return []
        state = f"{100 * traces.done // len(traces.numbers)} % read" if job.is_running else job.error
        chart = traces.chart(workspace.display)
        return [replace(chart, title=f"{chart.title} ({state})") if state else chart]

    def _profile_charts(self) -> list[Chart]:
        recording, curves, label = self._workspace.source.recording, [], "distance (pixels)"
        for shape in self._workspace.drawing.of_kind("line") if self._stage.pictures else ():
            places = line_places(*shape.ends)
            distances = np.hypot(*(places - places[:, :1]))
            if recording and not self._workspace.draft.faults.get("recording.marks"):
                try:
                    distances, unit = distances_along(recording, places)
                except InputError as error:
                    self._controls.message, unit = str(error), "pixel"
                distances, label = (1e3 * distances, "distance (mm)") if unit == "m" else (distances, label)
            values = at_places(self._stage.pictures[0].values[None], places)[0]
            curves.append(Curve(shape.name, distances, values, shape.colour))
        return [Chart("Line profile", label, self._stage.pictures[0].unit, curves)] if curves else []

    def _show_times(self) -> None:
        """Mark the frame that is shown, the switch times that were found, and the window."""
        workspace, recording, axes = self._workspace, self._workspace.source.recording, self._axes[0]
        times, now, switches = recording.times if recording else None, [], []
        if recording and self._axis in ("time", "frame"):
            now = [workspace.number if times is None else float(times[workspace.number])]
            if workspace.tab == "Fit" and workspace.spot_job and workspace.spot_job.result:
                switches = workspace.spot_job.result.switch_times
        experiment = workspace.draft.experiment
        window = self._dragged or (experiment and getattr(experiment.config.fit.window, self._axis, None))
        if self._controls.changed("times", now, switches, window, workspace.outcome):
            axes.now.data, axes.switches.data = {"x": now}, {"x": switches}
            left, right = sorted(window or (0.0, 0.0))
            axes.window.update(left=left, right=right, visible=bool(window) and not workspace.outcome)

    def _listen_to(self, plot: Plot) -> None:
        for kind in (events.Tap, events.PanStart, events.Pan, events.PanEnd):
            plot.on_event(kind, lambda event: self._controls.act(lambda: self._follow_mouse(event)))

    def _follow_mouse(self, event: Any) -> None:
        """A drag chooses the window if that tool is on, and otherwise the frame."""
        workspace, recording = self._workspace, self._workspace.source.recording
        if workspace.drawing.tool == "window":
            if self._axis not in ("time", "position"):
                raise InputError("The frames have no times yet. State the frame rate first, under Look.")
            start = self._dragged[0] if self._dragged and not isinstance(event, events.PanStart) else event.x
            self._dragged = None if isinstance(event, events.Tap) else (start, event.x)
            if isinstance(event, events.PanEnd) and start != event.x:
                self._dragged, workspace.drawing.tool = None, ""
                decimals, unit = 2 - int(np.floor(np.log10(abs(event.x - start)))), "s" if self._axis == "time" else "m"
                ends = [f"{round(end, decimals):.12g} {unit}" for end in sorted((start, event.x))]
                workspace.change_keys({f"fit.window.{self._axis}": ends})
        elif recording and self._axis in ("time", "frame"):
            times = np.arange(len(recording)) if recording.times is None else recording.times
            self._stage.slider.value = int(np.abs(times - event.x).argmin())


class _Axes:
    """A chart's figure. The wheel zooms along its axis, and a double click shows all of it again."""

    def __init__(self) -> None:
        self._lines = ColumnDataSource({"xs": [], "ys": [], "colour": []})
        self._points = ColumnDataSource({"x": [], "y": [], "colour": []})
        self._extent = (0.0, 1.0)
        self.now, self.switches = ColumnDataSource({"x": []}), ColumnDataSource({"x": []})
        self.window = BoxAnnotation(fill_color="#2fb344", fill_alpha=0.13, line_color="#2fb344", visible=False)
        self.plot = plot = Plot(x_range=Range1d(0, 1), sizing_mode="stretch_both", toolbar_location=None)
        plot.update(outline_line_color=None, min_border_right=16, min_border_left=64, context_menu=None)
        self._x, self._y = LinearAxis(), LinearAxis()
        for dimension, (axis, side) in enumerate(((self._x, "below"), (self._y, "left"))):
            axis.update(
                axis_label_text_font_style="normal", axis_label_text_font_size="12px", minor_tick_line_color=None
            )
            axis.update(axis_line_color="#98a1ad", major_tick_line_color="#98a1ad", major_tick_in=0)
            axis.ticker.desired_num_ticks = 6 - 2 * dimension
            plot.add_layout(axis, side)
            plot.add_layout(Grid(dimension=dimension, ticker=axis.ticker, grid_line_color="#eceff3"))
        plot.add_layout(self.window)
        dots = Scatter(x="x", y="y", size=4, fill_color="colour", fill_alpha=0.45, line_color=None)
        lines = MultiLine(xs="xs", ys="ys", line_color="colour", line_width=1.6)
        drawn = [plot.add_glyph(self._points, dots), plot.add_glyph(self._lines, lines)]
        plot.add_glyph(self.now, VSpan(x="x", line_color="#39424e"))
        plot.add_glyph(self.switches, VSpan(x="x", line_color="#0b7285", line_width=2, line_dash="dashed"))
        plot.y_range = DataRange1d(renderers=drawn, range_padding=0.08)
        zoom = WheelZoomTool(dimensions="width", maintain_focus=False)
        hover = HoverTool(renderers=drawn[1:], tooltips="$snap_x{%.5g}, $snap_y{%.5g}", line_policy="nearest")
        hover.formatters = {"$snap_x": "printf", "$snap_y": "printf"}
        plot.toolbar.update(tools=[zoom, hover], active_scroll=zoom)
        plot.js_on_event(events.DoubleTap, CustomJS(args={"plot": plot}, code="plot.reset.emit()"))

    def show(self, chart: Chart) -> None:
        lines, points = list[Any](), list[Any]()
        for curve in chart.curves:
            x, y = curve.thinned()
            (points if curve.is_points else lines).append((x, y, colour_of(curve.colour)))
        self._lines.data = {name: [line[index] for line in lines] for index, name in enumerate(("xs", "ys", "colour"))}
        self._points.data = {
            "x": np.concatenate([[], *(x for x, _, _ in points)]),
            "y": np.concatenate([[], *(y for _, y, _ in points)]),
            "colour": [colour for x, _, colour in points for _ in x],
        }
        for axis, label in ((self._x, chart.x_label), (self._y, chart.y_label)):
            if getattr(axis.axis_label, "text", None) != label:
                axis.axis_label = PlainText(label)
        along = np.concatenate([[], *(curve.x[np.isfinite(curve.x)] for curve in chart.curves)])
        if along.size and (extent := (float(along.min()), float(along.max()))) != self._extent:
            self._extent, margin = extent, 0.01 * (extent[1] - extent[0]) or 0.5
            start, end = extent[0] - margin, extent[1] + margin
            self.plot.x_range.update(start=start, end=end, reset_start=start, reset_end=end)
