import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from irthermo import InputError
from irthermo._core.tables import read_table, write_table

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
        (b"0,295\n1,296\n", "no header row"),
    ],
)
def test_an_ambiguous_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_written_text_is_never_a_formula(tmp_path):
    write_table(tmp_path / "out.csv", ["=1+1", "b"], [["@x", -1.5], ["-y", np.nan]])
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows == [["'=1+1", "b"], ["'@x", "-1.5"], ["'-y", ""]]
