"""Curves to draw, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irthermo._core.arrays import Array

# They stay apart on a thermogram and on white.
COLOURS = ("#00a6d6", "#2fb344", "#e0489b", "#f08c00", "#7c6cf0", "#0ca69a", "#d6453d", "#8a9a1b", "#1f5fd1", "#8b7355")
_MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Array
    y: Array
    colour: int  # an index into COLOURS
    is_points: bool = False

    def thinned(self) -> tuple[Array, Array]:
        """Return no more points than a screen can show. The lowest and the highest of each stretch are kept."""
        if len(self.x) <= _MOST_POINTS:
            return self.x, self.y
        size = -(-2 * len(self.x) // _MOST_POINTS)
        rows = np.minimum(np.arange(0, len(self.x), size)[:, None] + np.arange(size), len(self.x) - 1)
        values = self.y[rows]
        ends = np.nan_to_num(values, nan=np.inf).argmin(axis=1), np.nan_to_num(values, nan=-np.inf).argmax(axis=1)
        kept = np.unique([rows[np.arange(len(rows)), end] for end in ends])
        return self.x[kept], self.y[kept]


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
