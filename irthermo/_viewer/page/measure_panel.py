"""The Measure tab: points, boxes and lines with their statistics, the scale, and the exports."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from markupsafe import Markup

from irthermo._core.errors import InputError
from irthermo._core.unset import given
from irthermo._viewer.page.controls import Controls, heading, paragraphs, show, swatch, table
from irthermo._viewer.page.form import Form
from irthermo._viewer.page.stage import Stage, colour_of_shape
from irthermo._viewer.page.tools import RemoveButton, Tools
from irthermo._viewer.state import exports
from irthermo._viewer.state.drawing import PIXEL_SIZE
from irthermo._viewer.state.jobs import Job
from irthermo._viewer.state.pictures import decimals_for
from irthermo._viewer.state.shapes import MEASURING, Shape
from irthermo._viewer.state.traces import STATISTICS
from irthermo.imaging._homography import projection_from_marks

_LENGTHS = {"ruler": "Ruler's length", "width": "From mark 1 to 2", "height": "From mark 2 to 3"}


class MeasurePanel:
    def __init__(self, controls: Controls, stage: Stage) -> None:
        self._controls, self._stage, self._workspace = controls, stage, controls.workspace
        self._tools = Tools(controls, {"point": "Point", "box": "Box", "line": "Line"})
        self._scale_tools = Tools(controls, {"ruler": "Ruler", "mark": "Four marks"})
        self._remove = RemoveButton(controls, (*MEASURING, "ruler", "mark"))
        self._statistic = controls.select("Trace", list(STATISTICS), self._choose_statistic)
        self._lengths = {
            name: controls.text_input(title, partial(self._set_length, name), placeholder="such as 10 mm")
            for name, title in _LENGTHS.items()
        }
        self._scale, self._details = controls.note(), Markup("")
        self._pixel_size, self._replaced = Form(controls, with_sections=False), controls.note(kind="question")
        self.body = controls.column(
            controls.note("Scale", "heading"),
            self._scale_tools.column,
            *self._lengths.values(),
            self._pixel_size.column,
            self._scale,
            self._replaced,
            controls.note("Measure", "heading"),
            self._tools.column,
            self._statistic,
            self._remove.button,
        )
        self._exports = controls.row(
            controls.button("Traces (CSV)", self._export_traces),
            controls.button("Picture (CSV)", lambda: self._export(exports.picture_csv, stage.pictures[0])),
            controls.button(
                "Picture (PNG)", lambda: self._export(exports.picture_png, stage.pictures[0], self._shapes)
            ),
        )
        self.footer = controls.column(controls.note("Export", "heading"), self._exports)

    @property
    def _shapes(self) -> list[Shape]:
        return self._workspace.drawing.of_kind(*MEASURING)

    def refresh(self) -> None:
        workspace, drawing = self._workspace, self._workspace.drawing
        has_scale = not workspace.draft.schema or workspace.draft.schema.uses("recording.pixel_size")
        has_marks = not workspace.draft.schema or workspace.draft.schema.uses("recording.marks")
        self._tools.refresh()
        self._scale_tools.refresh(
            [tool for tool, is_used in (("ruler", has_scale), ("mark", has_marks)) if not is_used]
        )
        self._remove.refresh()
        self._statistic.update(value=STATISTICS[workspace.display.statistic], visible=bool(self._shapes))
        for name, widget in self._lengths.items():
            kind = "ruler" if name == "ruler" else "mark"
            widget.update(
                value=drawing.known_lengths[name], visible=bool(drawing.of_kind(kind)) or drawing.tool == kind
            )
        for button in self._exports.children:
            button.disabled = not self._stage.pictures
        if self._controls.changed("scale", workspace.draft.version):
            show(self._scale, self._scale_text() if has_scale else f"The {workspace.draft.model} model needs no scale.")
            show(self._replaced, workspace.replaced_scale)
            is_typed = has_scale and workspace.source.shape and not workspace.draft.settings.marks
            self._pixel_size.show([PIXEL_SIZE] if is_typed else [], [])
        if self._controls.changed("statistics", self._stage.pictures[:1], self._shapes):
            self._details = self._statistics()
        self._controls.write("details", self._details)

    def _scale_text(self) -> str:
        draft = self._workspace.draft
        if marks := draft.settings.marks:
            try:
                size = projection_from_marks(marks).pixel_size
            except InputError as error:
                return str(error)
            tilt = ", and distances are corrected for the tilt" if len(marks) > 2 else ""
            return f"Among the marks, a pixel is {1e3 * size:.4g} mm{tilt}."
        if given(size := draft.settings.pixel_size):
            spread = f" ± {100 * size.uncertainty / size:.2g} %" if hasattr(size, "uncertainty") else ""
            return f"A pixel is {1e3 * size:.4g} mm{spread}."
        return "No scale is known. Type the pixel size, or draw a ruler. Four marks also remove a tilt."

    def _statistics(self) -> Markup:
        if not (self._shapes and self._stage.pictures):
            hint = "Choose a tool, and draw on the picture. Drag a shape or its handles to move it."
            hint += " Click a shape to choose it for removal."
            return paragraphs([hint if self._stage.pictures else "There is no picture to measure in."], "hint")
        picture = self._stage.pictures[0]
        rows, decimals = [[picture.unit, "mean", "min", "max", "std"]], max(decimals_for(picture.limits), 2)
        places = []
        for shape in self._shapes:
            values = shape.statistics(picture.values[None])[0][: 1 if shape.kind == "point" else 4]
            cells = [f"{value:z.{decimals}f}" if np.isfinite(value) else "–" for value in values]
            rows.append([swatch(colour_of_shape(shape), shape.name), *cells, *[""] * (4 - len(cells))])
            places.append([shape.name, _place_of(shape)])
        return table(rows, "numbers") + heading("Places, as (row, column)") + table(places, "facts", headed=False)

    def _choose_statistic(self, name: str) -> None:
        self._workspace.display = replace(self._workspace.display, statistic=STATISTICS.index(name))

    def _set_length(self, name: str, text: str) -> None:
        self._workspace.drawing.known_lengths[name] = text.strip()
        self._workspace.apply_shapes("ruler" if name == "ruler" else "mark")

    def _export_traces(self) -> None:
        if not (recording := self._workspace.source.recording):
            raise InputError("Maps have no traces in time. Export the picture.")
        self._export(exports.traces_csv, self._workspace.new_traces(recording), self._workspace.display)

    def _export(self, make: Callable[..., exports.Download], *arguments: object) -> None:
        stem = Path(self._workspace.source.name).stem
        if make is not exports.traces_csv:
            stem += "-" + self._stage.pictures[0].caption.lower().replace(" ", "-")
        self._controls.downloads.append(Job("Exporting", partial(make, stem, *arguments)))


def _place_of(shape: Shape) -> str:
    ends = np.transpose(shape.box) if shape.kind == "box" else shape.ends
    return " to ".join(f"({row:g}, {column:g})" for row, column in ends)
