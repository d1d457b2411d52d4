"""What is drawn on the picture with the mouse. Every place is (row, column), and pixel centres are whole numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo.imaging._tracing import at_places, in_box, line_places

MEASURING = ("point", "box", "line")
BOXES = ("box", "region", "exclusion")
LINES = ("line", "ruler")


@dataclass(frozen=True)
class Shape:
    kind: str  # one of MEASURING, or "ruler", "mark", "region" or "exclusion"
    number: int  # among its kind
    ends: tuple[tuple[float, float], ...]  # one place, the ends of a line, or two opposite corners of a box
    colour: int = 0

    @property
    def name(self) -> str:
        return self.kind.capitalize() + ("" if self.kind in ("ruler", "region") else f" {self.number}")

    @property
    def box(self) -> list[list[int]]:
        """[[first row, last row], [first column, last column]]."""
        return np.column_stack([np.min(self.ends, axis=0), np.max(self.ends, axis=0)]).astype(int).tolist()

    @property
    def handles(self) -> Array:
        """The places by which the shape is resized. Those of a box are the outer corners of its pixels."""
        if self.kind not in BOXES:
            return np.array(self.ends)
        (top, bottom), (left, right) = np.add(self.box, [-0.5, 0.5])
        return np.array([(top, left), (top, right), (bottom, right), (bottom, left)])

    @property
    def outline(self) -> Array:
        return self.handles[[0, 1, 2, 3, 0]] if self.kind in BOXES else self.handles

    def statistics(self, frames: Array) -> Array:
        """Return the mean, minimum, maximum and standard deviation of each frame, as (frames, 4)."""
        if self.kind != "line":
            return in_box(frames, self.box)
        values = at_places(frames, line_places(*self.ends))
        return in_box(values[:, None], [[0, 0], [0, values.shape[1] - 1]])

    def moved(self, shift: Array, moving: Array, size: Sequence[int]) -> "Shape":
        """Return the shape with the ``moving`` coordinates of its ends shifted, within a picture of this size."""
        ends, last = np.array(self.ends, float), np.subtract(size, 1)
        if moving.all():
            shift = np.clip(shift, -ends.min(axis=0), last - ends.max(axis=0))
        decimals = 1 if self.kind in ("ruler", "mark") else 0  # these two give the scale, so a part of a pixel counts
        ends = np.clip(np.round(ends + moving * np.round(shift, decimals), decimals), 0, last)
        return replace(self, ends=tuple(map(tuple, ends.tolist())))


def grabbed(shapes: Sequence[Shape], place: Array, reach: float) -> tuple[Shape, Array] | None:
    """Return the shape under the mouse, and which coordinates of its ends follow it. A handle comes before a body."""
    handles = [(np.hypot(*(handle - place)), shape, handle) for shape in shapes for handle in shape.handles]
    distance, shape, handle = min(handles, key=lambda item: item[0], default=(np.inf, None, None))
    if shape and distance < reach:
        ends = np.array(shape.ends)
        if shape.kind in BOXES:
            nearer = np.where(handle < ends.mean(axis=0), ends.argmin(axis=0), 1 - ends.argmin(axis=0))
            return shape, np.arange(2)[:, None] == nearer
        return shape, np.repeat((np.arange(len(ends)) == np.hypot(*(ends - place).T).argmin())[:, None], 2, axis=1)
    for shape in sorted(shapes, key=lambda item: (item.kind in BOXES, np.ptp(item.ends, axis=0).prod())):
        if _covers(shape, place, reach):
            return shape, np.ones((len(shape.ends), 2), bool)
    return None


def _covers(shape: Shape, place: Array, reach: float) -> bool:
    """A region is held only by its outline, so that the picture within it can still be dragged."""
    if shape.kind in ("box", "exclusion") and (np.abs(np.mean(shape.box, 1) - place) <= np.ptp(shape.box, 1) / 2).all():
        return True
    starts, steps = shape.outline[:-1], np.diff(shape.outline, axis=0)
    shares = np.clip(np.sum((place - starts) * steps, axis=1) / (np.sum(steps**2, axis=1) + 1e-12), 0, 1)
    return bool((np.hypot(*(starts + shares[:, None] * steps - place).T) < reach).any())
