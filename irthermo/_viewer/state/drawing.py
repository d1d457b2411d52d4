"""The shapes on the picture, and the keys of ``[recording]`` that some of them stand for."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._io.settings import RecordingSettings
from irthermo._schema.sections import length
from irthermo._viewer.state.shapes import BOXES, LINES, MEASURING, Shape, grabbed

_LENGTH = length(0.3, 0.01)
PIXEL_SIZE, MARKS = "recording.pixel_size", "recording.marks"
_PLACING_ERROR = 0.5  # of each end of the ruler [pixels]


class Drawing:
    def __init__(self) -> None:
        self.shapes: list[Shape] = []
        self.tool = ""  # the kind of shape that the next click or drag makes, or "window" for the time window
        self.selected: Shape | None = None
        self.known_lengths = dict.fromkeys(("ruler", "width", "height"), "")
        self.replaced: dict[str, Any] = {}  # the scale's keys as they were, before a ruler or marks took their place
        self._held: tuple[Shape, Array, Array] | None = None  # as it was, what moves, and where it was taken
        self._colours = itertools.count()

    def of_kind(self, *kinds: str) -> list[Shape]:
        return [shape for shape in self.shapes if shape.kind in kinds]

    def take(self, place: Array, reach: float, size: Sequence[int], shown: Sequence[Shape]) -> bool:
        """Begin a new shape, or take hold of the one under the mouse. Return whether a shape now follows it."""
        if self.tool in ("", "window"):
            self.selected, moving = grabbed(shown, place, reach) or (None, np.empty(0))
        else:
            self.selected = self._new(place, size)
            moving = np.array([[False, False], [True, True]])[-len(self.selected.ends) :]
        self._held = (self.selected, moving, place) if self.selected else None
        return bool(self._held)

    def drag(self, place: Array, size: Sequence[int]) -> None:
        if self._held and self.selected in self.shapes:
            original, moving, start = self._held
            moved = original.moved(place - start, moving, size)
            self.shapes[self.shapes.index(self.selected)] = self.selected = moved

    def release(self) -> Shape | None:
        """Let go of the shape, and return it if it is new or has moved. A click makes no box and no line."""
        shape, held, self._held = self.selected, self._held, None
        if not self.tool and held and held[0] == shape:
            return None
        if shape and self.tool == shape.kind:
            if len(shape.ends) == 2 and shape.ends[0] == shape.ends[1]:
                self.remove([shape])
                raise InputError(f"Hold the mouse button down and drag, to draw the {shape.kind}.")
            if shape.kind != "mark" or len(self.of_kind("mark")) >= 4:
                self.tool = ""
        return shape

    @property
    def is_dragging(self) -> bool:
        return self._held is not None

    def remove(self, shapes: Sequence[Shape]) -> None:
        self.shapes = [shape for shape in self.shapes if shape not in shapes]
        self.selected = None if self.selected in shapes else self.selected
        if not self.of_kind(*MEASURING):
            self._colours = itertools.count()

    def _new(self, place: Array, size: Sequence[int]) -> Shape:
        kind = self.tool
        if kind in ("ruler", "region") or (kind == "mark" and len(self.of_kind(kind)) >= 4):
            self.remove(self.of_kind(kind))
        number = max((shape.number for shape in self.of_kind(kind)), default=0) + 1
        ends = (tuple(place.tolist()),) * (2 if kind in (*BOXES, *LINES) else 1)
        shape = Shape(kind, number, ends, next(self._colours) if kind in MEASURING else 0)
        self.shapes.append(shape.moved(np.zeros(2), np.zeros((len(ends), 2), bool), size))
        return self.shapes[-1]

    def follow(self, settings: RecordingSettings) -> None:
        """Show the region, the exclusions and the marks that the keys state."""
        stated = [Shape("mark", number, (mark[:2],)) for number, mark in enumerate(settings.marks, 1)]
        for kind, boxes in (("region", [settings.region] if settings.region else []), ("exclusion", settings.exclude)):
            stated += [Shape(kind, number, tuple(zip(*box, strict=True))) for number, box in enumerate(boxes, 1)]
        is_placing_marks = self.tool == "mark" or not (settings.marks or self._has_rectangle)
        kept = (*MEASURING, "ruler", *(["mark"] if is_placing_marks else []))
        self.shapes = self.of_kind(*kept) + [shape for shape in stated if shape.kind not in kept]
        if self.selected and self.selected not in self.shapes:
            same = (shape for shape in self.shapes if replace(shape, ends=self.selected.ends) == self.selected)
            self.selected = next(same, None)

    def keys_for(self, kind: str, written: Mapping[str, Any]) -> dict[str, Any]:
        """Return the keys that follow from the shapes of this kind, given the ``written`` keys of the scale."""
        boxes = [shape.box for shape in self.of_kind(kind)]
        if kind == "region":
            return {"recording.region": boxes[0] if boxes else None}
        if kind == "exclusion":
            return {"recording.exclude": boxes or None}
        if kind == "mark":
            return self._scale_from_marks(written)
        return self._scale_from_ruler(written) if kind == "ruler" else {}

    def forget_ruler(self) -> None:
        """Give way to a pixel size that was typed, so that no ruler is shown which disagrees with it."""
        self.remove(self.of_kind("ruler"))
        self.known_lengths["ruler"], self.replaced = "", {}

    def _scale_from_marks(self, written: Mapping[str, Any]) -> dict[str, Any]:
        if marks := self._marks(written[MARKS] or []):
            self.replaced = {PIXEL_SIZE: self.replaced.get(PIXEL_SIZE, written[PIXEL_SIZE])}
            return {MARKS: marks, PIXEL_SIZE: None}
        if self._has_ruler and PIXEL_SIZE in self.replaced:
            return {MARKS: None, PIXEL_SIZE: self._pixel_size()}
        return {MARKS: None, PIXEL_SIZE: self.replaced.pop(PIXEL_SIZE, written[PIXEL_SIZE])}

    def _scale_from_ruler(self, written: Mapping[str, Any]) -> dict[str, Any]:
        if self._has_ruler:
            size = self._pixel_size()
            self.replaced = dict(written) | self.replaced
            self.remove(self.of_kind("mark"))
            return {PIXEL_SIZE: size, MARKS: None}
        if not (self.of_kind("ruler") or self.tool == "ruler"):
            self.known_lengths["ruler"] = ""
        if written[MARKS] or not self.replaced:  # the ruler did not give the scale
            return {}
        if marks := self.replaced.pop(MARKS, None):
            return {MARKS: marks, PIXEL_SIZE: None}
        return {PIXEL_SIZE: self.replaced.pop(PIXEL_SIZE)}

    @property
    def _has_ruler(self) -> bool:
        return bool(self.of_kind("ruler") and self.known_lengths["ruler"])

    @property
    def _has_rectangle(self) -> bool:
        return bool(self.known_lengths["width"] and self.known_lengths["height"])

    def _marks(self, written: Sequence[Sequence[Any]]) -> list[list[Any]] | None:
        """Four marks are the corners of a rectangle, in order. Marks from a file keep their places on the sample."""
        marks = self.of_kind("mark")
        if self._has_rectangle and len(marks) == 4:
            width, height = (f"{1e3 * self._known(side):.6g} mm" for side in ("width", "height"))
            places: Sequence[Any] = [("0 mm", "0 mm"), (width, "0 mm"), (width, height), ("0 mm", height)]
        else:
            places = [] if self.tool == "mark" else [mark[2:] for mark in written]
        if not marks or len(places) != len(marks):
            return None
        return [[*mark.ends[0], *place] for mark, place in zip(marks, places, strict=True)]

    def _pixel_size(self) -> str:
        """The uncertainty is that of the known length, and of where the two ends were placed."""
        known, pixels = self._known("ruler"), math.dist(*self.of_kind("ruler")[0].ends)
        if not pixels:
            raise InputError("The ruler has no length. Drag its ends apart.")
        share = math.hypot(getattr(known, "uncertainty", 0.0) / known, math.sqrt(2) * _PLACING_ERROR / pixels)
        return f"{1e3 * known / pixels:.5g} mm ± {100 * share:.2g} %"

    def _known(self, name: str) -> float:
        text = self.known_lengths[name]
        try:
            if not any(map(str.isalpha, text)):
                raise ValueError(f'it has no unit. Write one, as in "{text} mm".')
            return _LENGTH.read(text)
        except ValueError as error:
            raise InputError(f"The length {text}: {error}") from None
