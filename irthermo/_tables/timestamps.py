"""Times of day and dates in a column, as seconds since the earliest."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._tables.long_tables import PackedCells

DAY = 86400

_CLOCK = re.compile(
    r"(?:(?P<date>\S.{0,30}?),?[T _]+)?(?P<first>[0-9]{1,6}):(?P<second>[0-9]{2})(?::(?P<third>[0-9]{2}))?"
    r"(?:[.,](?P<fraction>[0-9]+)|:(?P<milli>[0-9]{3}))?\s*(?P<half>[AP])?(?(half)\.?M\.?)"
    r"\s*(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>[0-9]{2}):?(?P<minutes>[0-9]{2})?)?",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
# With dots, the day comes first everywhere. With slashes and dashes it may not.
_DATE_FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%d %B %Y"),
    *(
        form + year
        for form in ("%d.%m.", "%d/%m/", "%m/%d/", "%d-%m-", "%m-%d-", "%d-%b-", "%d %b ")
        for year in ("%Y", "%y")
    ),
)


class UnclearClock(ValueError):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def across_midnight(times_of_day: Array) -> Array:
    return times_of_day + DAY * np.cumsum(np.diff(times_of_day, prepend=times_of_day[:1]) < -DAY / 2)


def moment(time: str, date: str = "") -> float:
    """Return the seconds on any clock, or NaN unless ``time`` has hours, minutes and seconds.

    An unclear date is day 0.
    """
    clock = _CLOCK.fullmatch(time)
    if not (clock and clock["third"]):
        return np.nan
    return DAY * _day(clock["date"] or date) + _seconds(clock, False, lambda name: float(clock[name][:300]))


def elapsed(cells: Sequence[str], unit: str = "") -> Array:
    """Return the seconds since the earliest time, or NaN where a cell is no time.

    ``unit``, such as ``mm:ss``, says what a time in two parts means.
    """
    texts = _as_array(cells)
    values, dates = np.full(len(cells), np.nan), np.zeros(len(cells), texts.dtype)
    forms = list(_forms_of(texts))
    short_is_hours = _short_is_hours(forms, texts, unit)
    for rows, clock in forms:
        signs = texts[rows].view(np.uint8).reshape(len(rows), -1)
        values[rows] = _seconds(clock, short_is_hours, functools.partial(_digits, signs, clock))
        if clock["date"]:
            date = np.ascontiguousarray(signs[:, slice(*_span(clock, "date"))])
            dates[rows] = date.view(f"S{date.shape[1]}").ravel()
    rows = np.flatnonzero(np.isfinite(values))
    if all(clock["date"] for _, clock in forms):
        changes = np.append(0, np.flatnonzero(dates[rows][1:] != dates[rows][:-1]) + 1)
        named = {int(row): dates[row].decode("utf-8", "replace") for row in rows[changes]}
        days = _days(named)
        values[rows] += np.repeat([DAY * days[date] for date in named.values()], np.diff(changes, append=len(rows)))
    else:
        values[rows] = across_midnight(values[rows])
    return values - values[rows].min()


def _as_array(cells: Sequence[str]) -> Array:
    if isinstance(cells, PackedCells):
        return cells.array
    return np.array([cell[:80].encode("utf-8", "replace") for cell in cells], "S")


def _forms_of(texts: Array) -> Iterator[tuple[Array, re.Match[str]]]:
    """Group the cells that differ only in their digits. Yield the rows of each group of times, and its first one."""
    signs = texts.view(np.uint8)
    forms = np.where((signs >= ord("0")) & (signs <= ord("9")), np.uint8(ord("0")), signs).view(texts.dtype)
    changes = np.append(0, np.flatnonzero(forms[1:] != forms[:-1]) + 1)
    groups = np.repeat(np.unique(forms[changes], return_inverse=True)[1], np.diff(changes, append=len(forms)))
    order = np.argsort(groups, kind="stable")
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(groups[order])) + 1), key=lambda rows: rows[0]):
        text = texts[rows[0]].decode("utf-8", "replace")
        # A spreadsheet leaves out the time at midnight.
        if clock := _CLOCK.fullmatch(f"{text} 0:00:00" if _ISO_DATE.fullmatch(text) else text):
            yield rows, clock


def _span(clock: re.Match[str], group: str) -> tuple[int, int]:
    """Return where a part of a time begins and ends, in bytes."""
    first, last = (len(clock.string[:place].encode()) for place in clock.span(group))
    return first, last


def _digits(signs: Array, clock: re.Match[str], group: str) -> Array:
    """Return one part of each time as a number. Beyond the end of a cell, the digits are 0."""
    number = np.zeros(len(signs))
    for place in range(*_span(clock, group)):
        number = 10 * number + (signs[:, place] & 15 if place < signs.shape[1] else 0)
    return number


def _short_is_hours(forms: Sequence[tuple[Array, re.Match[str]]], texts: Array, unit: str) -> bool:
    """Return whether 12:30 is hours and minutes, and not minutes and seconds."""
    short = [(rows, clock) for rows, clock in forms if not clock["third"]]
    if not short or any(clock["fraction"] for _, clock in short) or re.match(r"(?i)m+(in)?(:s|$)", unit):
        return False
    row, clock = int(short[0][0][0]), short[0][1]
    if not (clock["date"] or clock["half"] or unit.lower().startswith("h")):
        raise UnclearClock(
            row, f"{clock[0]} is ambiguous. Put (mm:ss) or (hh:mm) in the heading, or write hours:minutes:seconds."
        )
    if any(len(np.unique(texts[rows])) < len(rows) for rows, _ in short):
        raise UnclearClock(row, f"times such as {clock[0]} repeat, having lost their seconds. Save them with seconds.")
    return True


def _seconds(clock: re.Match[str], short_is_hours: bool, number: Callable[[str], Any]) -> Any:
    """Return the seconds since midnight of times that are written like ``clock``. ``number`` gives their parts."""
    parts = [number(name) for name in ("first", "second", "third") if clock[name]]
    hours, minutes, seconds = parts if len(parts) == 3 else (*parts, 0) if short_is_hours else (0, *parts)
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].upper() == "P")
    for name in ("fraction", "milli"):
        seconds = seconds + (number(name) / 10.0 ** min(len(clock[name]), 300) if clock[name] else 0)
    zone = sum(size * number(name) for name, size in (("hours", 3600), ("minutes", 60)) if clock[name])
    return 3600 * hours + 60 * minutes + seconds - (-zone if clock["sign"] == "-" else zone)


def _days(dates: dict[int, str]) -> dict[str, int]:
    """Return the days since the first date, if every way to read the dates agrees."""
    distinct = list(dict.fromkeys(dates.values()))
    if len(distinct) == 1:
        return {distinct[0]: 0}
    readings = {tuple(day - days[0] for day in days) for days in _ways_to_read(distinct)}
    if len(readings) != 1:
        why = "the order of day and month is ambiguous" if readings else "this form of date is unknown"
        raise UnclearClock(
            next(row for row, date in dates.items() if date == distinct[1]),
            f"the date changes from {distinct[0]} to {distinct[1]}, and {why}. "
            "Write dates as year-month-day, or give the time in seconds.",
        )
    return dict(zip(distinct, readings.pop(), strict=True))


@functools.lru_cache
def _day(date: str) -> int:
    # Slashes may leave no doubt on one day of a recording, and leave one on the next.
    is_clear = re.fullmatch(r"\d{4}-?\d\d-?\d\d|\d\d?\.\d\d?\.\d{4}", date)
    return next(_ways_to_read([date]), [0])[0] if is_clear else 0


def _ways_to_read(dates: list[str]) -> Iterator[list[int]]:
    """Yield the number of each day, for each form of date that fits them all."""
    import pandas as pd

    for form in _DATE_FORMS:
        days = pd.to_datetime(dates, format=form, errors="coerce")
        if not days.hasnans and days.year.min() > 0:
            yield [day.toordinal() for day in days]
