import csv
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from irthermo import InputError
from irthermo._report.csv_files import write_table
from irthermo._tables.reading import columns_of, read_table

CLEAN = "time,center (degC)\n0,22.5\n30,23.25\n60,24\n"
SAVED = {
    "clean": CLEAN.encode(),
    "windows": CLEAN.replace("\n", "\r\n").replace("degC", "°C").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "german": b"sep=;\nTIME;Center [degC]\n0;22,5\n30;23,25\n60;24\n",
    "quoted commas": b'"time","center (degC)"\n"0","22,5"\n"30","23,25"\n"60","24"\n',
    "spaces": b"# time  center (degC)\n 0   22.5\n30   23.25\n60   24\n",
    "spaces and commas": b"time center (degC)\n0,0 22,5\n30,0 23,25\n60,0 24,0\n",
    "padded": b"time, center (degC),\n0, 22.5,\n\n30, 23.25,\n,,\n60, 24,\n",
    "title": b"Run 4, 12 May\nTime,12:30\nrate,2,Hz\n\n" + CLEAN.encode(),
    "row of units": b"time,center\n[min],[degC]\n0,22.5\n0.5,23.25\n1,24\n",
    "capitals": b"TIME (MS),CENTER (DEGC)\n0,22.5\n30000,23.25\n60000,24\n",
    "units in the cells": "time;center\n0 s;22,5 °C\n30 s;23,25 °C\n1 min;24 °C\n".encode(),
    "full width": "time,center（℃）\n０,２２.５\n30,23.25\n60,24\n".encode(),
    "clock": b"time,center / degC\n23:59:30,22.5\n00:00:00,23.25\n00:00:30,24\n",
    "dates": b"time,center (degC)\n2024-02-29 23:59:30,22.5\n2024-03-01 00:00:00,23.25\n2024-03-01 00:00:30,24\n",
    "dotted dates": b"time;center (C)\n31.01.2024 23:59:30;22,5\n01.02.2024 00:00:00;23,25\n01.02.2024 00:00:30;24\n",
    "us dates": b"time,center (C)\n1/31/24 11:59:30 PM,22.5\n2/1/24 12:00:00 AM,23.25\n2/1/24 12:00:30 AM,24\n",
    "spaced dates": b"time center (C)\n2024-03-01 1:00:00 22.5\n2024-03-01 1:00:30 23.25\n2024-03-01 1:01:00 24\n",
    "summer time": b"time,center (C)\n01:59:30+01:00,22.5\n03:00:00+02:00,23.25\n03:00:30+02:00,24\n",
    "stopwatch": b"time (mm:ss),center (C)\n0:00,22.5\n0:30,23.25\n1:00,24\n",
    "tenths": b"time,center (C)\n00:00.5,22.5\n00:30.5,23.25\n01:00.5,24\n",
    "wrapped heading": b'time,"center\n(degC)"\n0,22.5\n30,23.25\n60,24\n',
    "dash for no unit": b"time,center\n-,degC\n0,22.5\n30,23.25\n60,24\n",
    "noon": b"time,center (degC)\n3/1/2024 12:59:30 PM,22.5\n3/1/2024 1:00:00 PM,23.25\n3/1/2024 1:00:30 PM,24\n",
}


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content)
    columns = {column.name.lower(): column for column in read_table(path, "time")}
    return columns["time"].in_si("s"), columns["center"].in_si("K")


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way):
    time, center = read(tmp_path, SAVED[way])
    assert_allclose(time, [0, 30, 60])
    assert_allclose(center, [295.65, 296.4, 297.15])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"time,center\n0,295,5\n1,296,25\n", "line 2.*separator and decimal mark"),
        (b"time;center\n0;295,5\n1;1.296,25\n", "line 3.*ambiguous"),
        (b'time,center\n0,295.5\n1,"1,296"\n', "line 3.*ambiguous"),
        (b"time,center\n1/2/2024 23:59:59,295\n2/2/2024 00:00:00,296\n", "line 3.*day and month"),
        (b"time,center (kg)\n0,1\n1,2\n", "column center.*wrong kind of unit"),
        (b"time,center\n12:30,295\n12:31,296\n", r"line 2.*\(mm:ss\) or \(hh:mm\)"),
        (b"time,center\n1/2/24 12:30,295\n1/2/24 12:30,296\n", "lost their seconds"),
        (b"time,center\n45352.5002,295\n45352.5009,296\n", "count of days"),
        (b"time,center\n-2024-02-29 23:59:59,295\n2024-03-01 00:00:00,296\n", "line 3.*form of date is unknown"),
        (b"0,295\n1,296\n", "no header row"),
    ],
)
def test_an_ambiguous_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("end", ["1e9990,296\n", "1e9990,296\n1e9990,296\n", "5,296\n6,1e308\n7,-1e308\n8,2"])
def test_huge_numbers_in_the_last_rows_do_not_disturb_the_others(tmp_path, end):
    start = "time,center\n0,295\n0,295\n1,295\n2,295\n3,295\n4,295\n"
    time, _ = read(tmp_path, (start + end).encode())
    assert_allclose(time[:6], [0, 0, 1, 2, 3, 4])


def test_written_text_is_never_a_formula(tmp_path):
    write_table(tmp_path / "out.csv", ["=1+1", "b"], [["@x", -1.5], ["-y", np.nan]])
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows == [["'=1+1", "b"], ["'@x", "-1.5"], ["'-y", ""]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


BEFORE_MIDNIGHT = datetime(2024, 2, 29, 23, 59, 30)
CLOCKS = {
    "seconds": [0, 30, 60],
    "dates": [BEFORE_MIDNIGHT + timedelta(seconds=30 * step) for step in range(3)],
    "times": [(BEFORE_MIDNIGHT + timedelta(seconds=30 * step)).time() for step in range(3)],
    "durations": [timedelta(seconds=30 * step) for step in range(3)],
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_workbook_and_a_mapping_read_as_text_does(tmp_path, clock):
    rows = [
        ["Run 4"],
        [],
        [None, "Time", "center\n(°C)"],
        *zip([None] * 3, CLOCKS[clock], [22.5, "23,25", 24], strict=True),
    ]
    time, center = read(tmp_path, workbook(tmp_path / "a.xlsx", notes=[["Who", "me"]], data=rows).read_bytes())
    assert_allclose(time, [0, 30, 60])
    assert_allclose(center, [295.65, 296.4, 297.15])
    typed = np.array(CLOCKS[clock], {"dates": "datetime64[ns]", "durations": "timedelta64[ms]"}.get(clock))
    for values in (CLOCKS[clock], typed):
        assert_allclose(columns_of({"time": values}, "The table")[0].in_si("s"), [0, 30, 60])


def test_workbooks_that_are_refused(tmp_path):
    rows = [["time", "center"], [0, 295]]
    with pytest.raises(InputError, match="sheets first, second all hold data"):
        read_table(workbook(tmp_path / "a.xlsx", first=rows, second=rows), "time")
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_table(tmp_path / "a.xlsx", "time")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        read_table(tmp_path / "a.xlsx", "time")


RUNS = {"recording.path": ["a b.csv", "c d.csv"], "note": ["#1", "x, y"]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('recording.path,note\na b.csv,#1\nc d.csv,"x, y"\n', RUNS),
        ("sep=;\nRuns of 3 May\n\nrecording.path;note;\n\na b.csv;#1;\n# skipped\nc d.csv;x, y;\n", RUNS),
        ("note\trecording.path\n#1\ta b.csv\nx, y\tc d.csv\n", RUNS),
        ("recording.path\na b.csv\nc d.csv\n", {"recording.path": RUNS["recording.path"]}),
        ("recording.path,laser.power\n,mW\na,1\n", {"recording.path": ["a"], "laser.power": ["1"]}),
        ("recording.path,laser.power\n", {"recording.path": [], "laser.power": []}),
        ("laser.power (mW)\n1,5\n2\n", {"laser.power": ["1,5", "2"]}),
        ("laser.power [mW] label\n1 a\n2 b\n", {"laser.power": ["1", "2"], "label": ["a", "b"]}),
    ],
)
@pytest.mark.parametrize("heading", [None, lambda name: name.startswith(("recording.", "laser."))])
def test_a_table_with_any_headings_and_no_numbers(tmp_path, text, expected, heading):
    (tmp_path / "runs.csv").write_text(text)
    assert {
        column.name: column.cells for column in read_table(tmp_path / "runs.csv", heading) if column.name
    } == expected


def test_a_cell_of_very_many_digits_is_no_number(tmp_path):
    """The fuzzer found that a pattern with nested repeats took minutes over this."""
    assert np.isnan(read(tmp_path, b"time,center\n0,295\n1," + b"9" * 100_000 + b"x\n")[1][1])


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#NV", "#####"])
def test_a_spreadsheets_error_is_a_missing_value_and_no_comment(tmp_path, error):
    time, center = read(tmp_path, f"time,center\n0,295\n{error},296\n#2,297\n3,298\n".encode())
    assert_allclose([time, center], [[0, np.nan, 3], [295, 296, 298]])


@pytest.mark.parametrize("heading", ["time/min;T °C", "time in min;T in °C", "time, min;T/°C", "time [min];T_°C"])
def test_a_unit_with_no_brackets(tmp_path, heading):
    (tmp_path / "a").write_text(f"{heading};speed m/s\n1;20;3\n2;30;3\n", "utf-8")
    time, temperature, speed = read_table(tmp_path / "a", "time")
    assert [*time.in_si("s"), *temperature.in_si("K")] == pytest.approx([60, 120, 293.15, 303.15])
    assert (temperature.name, speed.name) == ("T", "speed m/s")
