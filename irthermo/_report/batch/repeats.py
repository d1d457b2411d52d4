"""The runs of a batch that repeat each other, and their average."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from irthermo._core.arrays import Array
from irthermo._report.fit.text import Document
from irthermo._tables.headings import name_and_unit
from irthermo._tables.text import is_number, to_number

_SAME_TEMPERATURE = 3.0  # [K]; a furnace does not hold its setting exactly
_REPEAT_NAMES = ("repeat", "shot", "run", "trial", "number", "no", "x", "y")
_SPECIMEN_WORDS = ("sample", "specimen", "material", "coating", "substrate", "thickness")


def column_with_repeats(columns: Mapping[str, Sequence[str]]) -> tuple[str, Array, list[list[int]]] | None:
    """Return the heading and the numbers of the column along which runs repeat, and the runs at each of its values.

    A temperature is preferred. Nothing is averaged if the runs of a group differ in a column that describes the
    specimen, or in one whose values recur.
    """
    numeric = [name for name, texts in columns.items() if all(map(is_number, texts)) and not _counts_runs(name)]
    for heading in sorted(numeric, key=lambda name: not _is_temperature(name)):
        places = np.array([to_number(text) for text in columns[heading]])
        groups = _groups(places, _SAME_TEMPERATURE * _is_temperature(heading))
        conditions = [
            texts
            for name, texts in columns.items()
            if name != heading and not _counts_runs(name) and (describes_specimen(name) or len(set(texts)) < len(texts))
        ]
        is_crossed = any(len({texts[index] for index in group}) > 1 for texts in conditions for group in groups)
        if len(groups) < len(places) and not is_crossed:
            return heading, places, groups
    return None


def describes_specimen(heading: str) -> bool:
    return any(word in heading.casefold() for word in _SPECIMEN_WORDS) and not _is_temperature(heading)


def _counts_runs(heading: str) -> bool:
    return name_and_unit(heading)[0].casefold().strip(" .#") in _REPEAT_NAMES


def _is_temperature(heading: str) -> bool:
    name, unit = name_and_unit(heading)
    return "temp" in name.casefold() or unit in ("K", "C", "°C", "degC")


def _groups(places: Array, tolerance: float) -> list[list[int]]:
    """Join values that lie within the tolerance, but only where the next group is clearly farther away."""
    order = np.argsort(places, kind="stable")
    gaps = np.diff(places[order])
    groups = np.split(order, np.flatnonzero(gaps > tolerance) + 1)
    widest, nearest = max(np.ptp(places[group]) for group in groups), gaps[gaps > tolerance].min(initial=np.inf)
    if tolerance and (widest > min(tolerance, nearest / 4) or len(groups) == 1):
        return _groups(places, 0.0)
    return [group.tolist() for group in groups]


def average(estimates: Sequence[Document | None]) -> tuple[float, float, float]:
    """Return the mean of some estimates, its standard uncertainty, and their standard deviation."""
    present = [item for item in estimates if item and item["uncertainty"] is not None]
    if not present:
        return math.nan, math.nan, math.nan
    values, totals = (np.array([item[name] for item in present]) for name in ("value", "uncertainty"))
    if is_direction := present[0].get("unit") == "rad":  # that of a grain, which repeats after half a turn
        values = np.unwrap(values, period=math.pi)
    noise = np.array([item["budget"].get("noise") or 0.0 for item in present])
    scatter = float(values.std(ddof=1)) if len(values) > 1 else math.nan
    shared = np.sqrt(np.maximum(totals**2 - noise**2, 0)).mean()
    random = np.fmax(np.mean(noise**2), scatter**2) / len(values)
    return float(values.mean() % math.pi if is_direction else values.mean()), math.sqrt(random + shared**2), scatter
