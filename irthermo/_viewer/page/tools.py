"""The buttons that choose what the mouse draws."""

from collections.abc import Mapping, Sequence
from functools import partial

from irthermo._viewer.page.controls import Controls, show
from irthermo._viewer.state.shapes import Shape

_HINTS = {
    "point": "Click on the picture.",
    "box": "Drag across the picture, from one corner to the other.",
    "line": "Drag along the picture, from one end to the other.",
    "ruler": "Drag along something whose length you know, and type that length.",
    "mark": "Click the four corners of a rectangle on the sample, in order around it. Its width runs from 1 to 2.",
    "region": "Drag across the part of the picture that is on the sample.",
    "exclusion": "Drag across a part of the picture to leave it out.",
    "window": "Drag along the chart, across the stretch to fit.",
}


class Tools:
    """A row of tools, with a hint for the one that is on. Pressing that one again turns it off."""

    def __init__(self, controls: Controls, labels: Mapping[str, str]) -> None:
        self._workspace = controls.workspace
        self.buttons = {tool: controls.button(label, partial(self._press, tool)) for tool, label in labels.items()}
        self._hint = controls.note(kind="question")
        self.column = controls.column(controls.row(*self.buttons.values()), self._hint)

    def refresh(self, disabled: Sequence[str] = ()) -> None:
        active = self._workspace.drawing.tool
        for tool, button in self.buttons.items():
            needs_picture = tool != "window" and not self._workspace.source.shape
            button.update(
                button_type="primary" if tool == active else "default", disabled=tool in disabled or needs_picture
            )
        show(self._hint, _HINTS[active] if active in self.buttons else "")

    def _press(self, tool: str) -> None:
        drawing = self._workspace.drawing
        drawing.tool = "" if drawing.tool == tool else tool


class RemoveButton:
    """Removes the shape that was clicked, or else the last of these kinds. One mark means nothing alone, so all go."""

    def __init__(self, controls: Controls, kinds: Sequence[str]) -> None:
        self._workspace, self._kinds = controls.workspace, kinds
        self.button = controls.button("", self._remove)

    @property
    def _shape(self) -> Shape | None:
        drawing = self._workspace.drawing
        return drawing.selected or next(reversed(drawing.of_kind(*self._kinds)), None)

    def refresh(self) -> None:
        shape = self._shape
        name = "a shape (none is drawn)" if not shape else "the marks" if shape.kind == "mark" else shape.name.lower()
        self.button.update(label=f"Remove {name}", disabled=not shape, visible=bool(self._workspace.source.shape))

    def _remove(self) -> None:
        if shape := self._shape:
            self._workspace.remove_shapes(self._workspace.drawing.of_kind("mark") if shape.kind == "mark" else [shape])
