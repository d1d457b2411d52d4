"""What the names of a row of files say: their order, their times and their numbers."""

import functools
import itertools
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError

_SECONDS = {"us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}
# A dash is a minus sign only where it cannot join two words.
_NUMBER = re.compile(rf"((?:(?<![^_ =])-)?[0-9]+(?:[.,][0-9]+)?)(?:[ _]?({'|'.join(_SECONDS)})(?![a-z]))?")
_DATE_AND_TIME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"[-_ t]?(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)(?:[-_.,]?(\d{3}|\d{6}))?(?!\d)"
)
_TIME_OF_DAY = re.compile(r"(?<![\d.,])([01]\d|2[0-3])([-.h]?)([0-5]\d)(?:\2|m)([0-5]\d)(?:[-_.,](\d{3}))?(?!\d)")
_SAME_ENDINGS = {".tiff": ".tif", ".jpeg": ".jpg"}


def family(path: Path) -> tuple[str, str]:
    """Return what the files of one recording share: the name with * for each number, and the ending."""
    stem, ending = _stem(path), path.name.casefold().removeprefix(_stem(path))
    return _NUMBER.sub("*", stem), _SAME_ENDINGS.get(ending, ending)


@functools.lru_cache(10_000)  # a folder is sorted several times
def natural_key(path: Path) -> tuple[object, ...]:
    """Return a key that sorts 2 before 10, and 30s before 1min."""
    # A float would lose the last digits of 20240301120000123.
    fields = _NUMBER.findall(_stem(path).replace(",", "."))
    numbers = [Decimal(digits) * Decimal(str(_SECONDS.get(unit, 1))) for digits, unit in fields]
    return path.parent.parts, family(path)[0], numbers, path


def times_in_names(paths: Sequence[Path]) -> Array:
    """Return seconds, from the one number that changes, the one with a unit of time, or a date and time."""
    times = _moments(paths)
    if times is None:
        columns = _changing(paths)
        timed = [column for column in columns if all(unit for _, unit in column)]
        has_minutes = any(re.search(r"\dm[ _]?\d+([.,]\d+)?s", _stem(path)) for path in paths)  # as in 1m10s
        if len(timed or columns) != 1 or has_minutes:
            raise InputError(
                f'{paths[-1]}: recording.times = "filename" needs one number in each name, or one with a unit as in '
                "shot7_2.5s. Rename the files, or list the times."
            )
        times = np.array([value * _SECONDS.get(unit, 1) for value, unit in (timed or columns)[0]])
    if (wrong := np.flatnonzero(np.diff(times) <= 0)).size:
        raise InputError(
            f"{paths[wrong[0] + 1]}: the time in this name is not after that in {paths[wrong[0]].name}. "
            "Rename or remove one of them."
        )
    return times


def counter_in_names(paths: Sequence[Path]) -> Array | None:
    """Return the number that changes from name to name, if only one does and it is no date."""
    columns = _changing(paths)
    if len(columns) != 1 or _moments(paths) is not None:
        return None
    return np.array([value * _SECONDS.get(unit, 1) for value, unit in columns[0]])


def restart_in_names(paths: Sequence[Path]) -> Path | None:
    """Return the file at which a second run begins, as run2_001 does after run1_250."""
    columns = _changing(paths)
    if len(columns) != 2 or _moments(paths) is not None or columns[1][0][0] > 1:
        return None
    return next((path for path, field in zip(paths[1:], columns[1][1:], strict=True) if field == columns[1][0]), None)


def twins_in_names(paths: Sequence[Path]) -> tuple[Path, Path] | None:
    """Return two sorted files whose names give them no order, as run1.1 and run1.10."""
    pairs = itertools.pairwise(paths)
    return next((pair for pair in pairs if natural_key(pair[0])[:-1] == natural_key(pair[1])[:-1]), None)


def _stem(path: Path) -> str:
    # In a name like 2.5, the last digits are no ending.
    return (path.name if path.suffix[1:].isdecimal() else path.stem).casefold()


def _fields(path: Path) -> list[tuple[float, str]]:
    return [(float(digits.replace(",", ".")), unit) for digits, unit in _NUMBER.findall(_stem(path))]


def _changing(paths: Sequence[Path]) -> list[tuple[tuple[float, str], ...]]:
    rows = [_fields(path) for path in paths]
    if len(set(map(len, rows))) > 1:
        return []
    return [column for column in zip(*rows, strict=True) if len(set(column)) > 1 or len(paths) == 1]


def _moments(paths: Sequence[Path]) -> Array | None:
    """Return seconds since the first, if each name has its own date and time, year first, or its own time of day."""
    matches = [match for path in paths if (match := _DATE_AND_TIME.search(_stem(path)))]
    if len(matches) < len(paths):
        return _times_of_day(paths)
    import pandas as pd

    texts = ["".join(match.groups("0")) for match in matches]
    moments = pd.to_datetime(texts, format="%Y%m%d%H%M%S%f", errors="coerce")
    return None if moments.hasnans or moments.nunique() < 2 else (moments - moments[0]).total_seconds().to_numpy()


def _times_of_day(paths: Sequence[Path]) -> Array | None:
    clocks = [match for path in paths if (match := _TIME_OF_DAY.search(_stem(path)))]
    if len(clocks) < max(2, len(paths)):
        return None
    parts = np.array([clock.groups("0")[:1] + clock.groups("0")[2:] for clock in clocks], float)
    seconds, plain = (parts @ weights for weights in ([3600, 60, 1, 1e-3], [1e4, 100, 1, 1e-3]))
    if (steps := np.diff(seconds)).min() <= 0:
        return None
    # Six bare digits are a clock only if that makes their steps more even.
    evener = np.ptp(steps) / steps.mean() < 0.9 * np.ptp(np.diff(plain)) / np.diff(plain).mean()
    return seconds - seconds[0] if clocks[0][2] or evener else None
