"""Whatever looks like a unit or a time in a table is used, or named."""

import numpy as np
import openpyxl
import pytest
import xlwt
from numpy.testing import assert_allclose
from odf import opendocument, table

from irthermo import InputError
from irthermo._core.units import scale_of
from irthermo._io.formats.detection import open_unless_table
from irthermo._io.settings import RecordingSettings
from irthermo._measurement.tables.columns import MeasuredTable, match_columns
from irthermo._tables.reading import read_table

ROWS = "0,200\n0.5,210\n1,220\n"  # minutes and °C, which as kelvin would also be possible


def read(path, columns=(), **settings):
    settings = RecordingSettings(columns=dict(columns), **settings)
    assert open_unless_table(path, settings) is None
    axis, (series, *_) = match_columns(MeasuredTable(path), settings, ["time", "center"])
    times = axis.column.in_si("s", axis.unit)
    return times[np.isfinite(times)], series.column.in_si("K", series.unit)[np.isfinite(times)]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("time (min),center (*C)\n" + ROWS, {}),
        ("time (min),center (oC)\n" + ROWS, {}),
        ("time (min),center (Â°C)\n" + ROWS, {}),
        ("# Temperatures in °C, time in min\ntime,center\n" + ROWS, {}),
        ("Time unit,min\nTemperature unit,Celsius\ntime,center\n" + ROWS, {}),
        ("min,°C\ntime,center\n" + ROWS, {}),
        ("time,center\n# min,degC\n" + ROWS, {}),
        ("time,center\nCH0,CH1\nmin,°C\n" + ROWS, {}),
        (",Thermocouples (°C)\ntime (min),center\n" + ROWS, {}),
        ("time (min),center\n" + ROWS + "All temperatures in °C\n", {}),
        ("Time (min) Run 1,Temp °C avg\n" + ROWS, {"Time (min) Run 1": "time", "Temp °C avg": "center"}),
        ("t_min,T_degC\n" + ROWS, {"t_min": "time", "T_degC": "center"}),
        ("Zeit in min,Fühler in Grad C\n" + ROWS, {"Zeit": "time", "Fühler in Grad C": "center"}),
        (ROWS, {"1": "time (min)", "2": "center (degC)"}),
        ("Latest: Time (min),Latest: Temperature 1 (°C)\n" + ROWS, {"1": "time", "2": "center"}),
        ("time (min),7\n" + ROWS, {"7": "center (degC)"}),
        ("a (min),b (°C)\n" + ROWS, {"1": "time", "2": "center"}),
        ("time (min);center (°C)\n0 min;200 °C\n0,5 min;210 °C\n1 min;220 °C\n", {}),
    ],
)
def test_a_unit_is_used_wherever_it_stands(tmp_path, text, columns):
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    assert_allclose(read(path, columns), [[0, 30, 60], [473.15, 483.15, 493.15]])


def test_two_units_for_one_column_are_named(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,center (°C)\ns,°F\n" + ROWS, "utf-8")
    with pytest.raises(InputError, match=r"may be in °C .* or in °F"):
        read(path)


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "cp850", "cp932", "utf-16-le"])
def test_a_degree_sign_in_any_code_page(tmp_path, encoding):
    unit = "℃" if encoding in ("gbk", "cp932") else "°C"
    (path := tmp_path / "a.csv").write_text(f"time (min),center ({unit})\n{ROWS}", encoding)
    assert_allclose(read(path)[1], [473.15, 483.15, 493.15])


def test_a_stated_encoding(tmp_path):
    (path := tmp_path / "a.csv").write_text(f"Время (min),Датчик (°C)\n{ROWS}", "cp1251")
    assert_allclose(read(path, {"Время": "time", "Датчик": "center"}, encoding="cp1251")[0], [0, 30, 60])


def test_milliseconds_and_microseconds_beside_a_clock(tmp_path):
    rows = "10:00:00,0,0,300\n10:00:00,0,500,301\n10:00:01,1,0,302\n"
    (path := tmp_path / "a.csv").write_text("time,ms,us,center\n" + rows)
    assert_allclose(read(path)[0], [0, 0.0005, 1.001])


def save_xlsx(path, rows, number_format):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = number_format
    book.save(path)


def save_xls(path, rows, number_format):
    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    for number, (first, second) in enumerate(rows):
        sheet.write(number, 0, first)
        sheet.write(number, 1, second, xlwt.easyxf(num_format_str=number_format))
    book.save(path)


def save_ods(path, rows, number_format):
    sheet = table.Table(name="Data")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell, kind in zip(row, ("float", "percentage" if number_format == "0%" else "float"), strict=True):
            value = (
                {"valuetype": "string", "stringvalue": cell}
                if cell == str(cell)
                else {"valuetype": kind, "value": cell}
            )
            line.addElement(table.TableCell(**value))
    (book := opendocument.OpenDocumentSpreadsheet()).spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.mark.parametrize("heading", ["water (%)", "water"])
@pytest.mark.parametrize(("ending", "save"), [(".xlsx", save_xlsx), (".xls", save_xls), (".ods", save_ods)])
def test_a_cell_that_is_shown_as_a_percentage(tmp_path, ending, save, heading):
    save(path := tmp_path / f"a{ending}", [("time", heading), (0, 0.9), (1, 0.5)], "0%")
    assert_allclose(read_table(path, "time")[1].in_si(""), [0.9, 0.5])
    save(path, [("time", "water (%)"), (0, 90), (1, 50)], '0"%"')
    assert_allclose(read_table(path, "time")[1].in_si(""), [0.9, 0.5])


def test_a_unit_in_capitals():
    assert scale_of("J/(KG K)", "J/(kg K)").factor == 1


def test_optris_commas_that_are_both_separator_and_decimal_mark(shared):
    times, kelvin = read(shared / "data/optris-paper-spot/silicon-3A-1s.dat", {"ROI": "center"})
    assert_allclose([*times[:2], kelvin[0]], [0, 0.037, 300.15])


def test_a_real_table_with_no_headings(shared):
    path = shared / "data/flash/pyroceram/4741.dat"
    assert_allclose(read(path, {"1": "time", "2": "center"}), np.loadtxt(path, skiprows=1).T[:2])


@pytest.mark.parametrize("header", ["", "t\tsignal\tt_model\tmodel\n"])
@pytest.mark.parametrize("longer_rows", [1, 17, 60])
def test_numbered_columns_keep_every_row_when_other_columns_end_early(tmp_path, header, longer_rows):
    rows = [f"{row / 10}\t{300 + row % 7}" + "\t1.5\t2.5" * (row < longer_rows) for row in range(100)]
    (path := tmp_path / "shot.txt").write_text(header + "\n".join(rows) + "\n")
    assert_allclose(read(path, {"1": "time", "2": "center"}), [np.arange(100) / 10, 300 + np.arange(100) % 7])


def test_numbered_columns_skip_a_row_of_settings_above_them(tmp_path):
    rows = [f"{row / 10}\t{300 + row % 7}" for row in range(100)]
    (path := tmp_path / "shot.txt").write_text("100\t0.1\t3\n" + "\n".join(rows) + "\n")
    assert_allclose(read(path, {"1": "time", "2": "center"}), [np.arange(100) / 10, 300 + np.arange(100) % 7])
