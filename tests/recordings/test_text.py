"""Frames as text and as folders, as people save them."""

import numpy as np
import openpyxl
import pytest
import tifffile
from numpy.testing import assert_allclose

import irthermo
from irthermo import DataWarning, InputError
from irthermo._io.formats.detection import open_unless_table
from irthermo._io.recording_checks import file_notices
from irthermo._io.settings import RecordingSettings
from irthermo._workflows.recordings.opening import as_recording
from tests.recordings import camera_files as files

CELSIUS = np.round(22 + np.random.default_rng(2).normal(0, 0.3, (4, 12, 20)), 2)


def matrix(separator=",", mark=".", frame=0, before="", after="", end="\n"):
    rows = (separator.join(f"{value:.2f}".replace(".", mark) for value in row) for row in CELSIUS[frame])
    return "".join(f"{before.format(number)}{row}{after}{end}" for number, row in enumerate(rows))


def numbered(separator, corner="", stem=""):
    return corner + separator.join(f"{stem}{number}" for number in range(20)) + "\n"


INFRATEC = "[Settings]\nVersion=3\nImageWidth=20\nImageHeight=12\nShotRange=290,00;310,00\nTempUnit=°C\n\n[Data]\n"
BARE = {
    "commas": matrix(),
    "german": matrix(";", ",", after=";", end="\r\n"),
    "tabs": matrix("\t", ",", end="\r"),
    "aligned": matrix("   ", before="  "),
    "spaces and commas": matrix(" ", ","),
    "comma and space": matrix(", "),
    "quoted": matrix('","', ",", before='"', after='"'),
    "double spaced": matrix(end="\r\r\n"),
    "blank rows": "\n" + matrix().replace("\n", "\n,,,\n", 2) + "\n\n",
    "no last line end": matrix()[:-1],
    "size line": "20,12\n" + matrix(),
    "title and footer": "Wärmebild 3 vom 12.05.2024, 14:30\n\n" + matrix(";", ",") + "\nMax;23,1\n",
    "title in words": "Thermal image of sample 3\n" + matrix(" "),
    "padded title": "Sample 3" + "," * 19 + "\n" + matrix(),
    "indented": matrix(before=",,"),
    "column names": numbered(",", "", "Spalte ").replace("Spalte 0", "links") + matrix(),
    "pandas": numbered(",", ",") + matrix(before="{},"),
    "column numbers": numbered(",") + matrix(),
    "row numbers": matrix(before="{},"),
    "axes named": numbered(";", "X\\Y;") + matrix(";", before="{};"),
    "columns of a region": ",".join(map(str, range(100, 120))) + "\n" + matrix(),
    "places in mm": "y\\x;"
    + ";".join(f"{0.25 * n}" for n in range(20))
    + ";\n"
    + matrix(";", before="{}.5;", after=";"),
    "named rows and columns": numbered("\t", "\t", "X") + matrix("\t", before="Y{}\t"),
}
WITH_UNIT = {
    "infratec": INFRATEC + matrix(";", ",", after=";"),
    "researchir": "Filename = a.ats\nUnits = Temperature (C)\nTime = 123:14:22:33.125\nFrameNumber = 7\n\n" + matrix(),
    "title": "All temperatures in °C.\n" + matrix("\t"),
    "french": "Température en degrés Celsius\n" + matrix(";", ","),
    "japanese": "温度(℃)\n" + matrix(),
    "unit in cells": matrix(" °C;", ",", after=" °C"),
}


@pytest.mark.parametrize("way", BARE | WITH_UNIT)
def test_a_matrix_reads_the_same_however_it_was_saved(tmp_path, way):
    path = tmp_path / "é.CSV"
    for encoding in ("utf-8-sig", "utf-16", "cp932" if way == "japanese" else "cp1252"):
        path.write_bytes((BARE | WITH_UNIT)[way].encode(encoding))
        assert open_unless_table(path, RecordingSettings())
        frames = as_recording(path, {})
        assert (frames.calibration.unit, file_notices(frames)) == ("degC" if way in WITH_UNIT else None, ())
        assert_allclose(frames.read(0, 1), CELSIUS[:1] + 273.15 * (way in WITH_UNIT), 2e-7)


def test_a_matrix_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Temperatur in °C"], [], *CELSIUS[0].tolist()):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_allclose(irthermo.open_recording(tmp_path / "a.xlsx")[0], CELSIUS[0] + 273.15)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Units = Counts\nReflected = 20 °C", "counts"),
        ("TempUnit=K", "K"),
        ("Temperature [K]", "K"),
        ("Einheit: °F", "degF"),
        ("Surface temperature [K]", "K"),
        ("Values in K", "K"),
        ("Ambient = 20 °C", "degC"),
        ("Lens 25° F1.0", None),
        ("Folder /temp/K/a.seq", None),
        ("Air 20 °C, object in °F", None),
        ("Phase change of sample K", None),
    ],
)
def test_the_unit_in_a_header(tmp_path, header, unit):
    (tmp_path / "a").write_text(f"{header}\n{matrix()}", "utf-8")
    assert as_recording(tmp_path / "a", {}).calibration.unit == unit


@pytest.mark.parametrize(
    ("between", "times"),
    [
        ("\n", None),
        ("Frame {0}\n", None),
        ("\n# Bild {0}\n", None),
        ("20,12\n", None),
        ("Time = 12:00:0{0}.5\nFrameNumber = {0}\n\n", [0, 1, 2, 3]),
        ("Zeit: {0}00 ms\n", [0, 0.1, 0.2, 0.3]),
        ("Time (ms),{0}00\n", [0, 0.1, 0.2, 0.3]),
        ("Кадр {0}", None),
    ],
)
def test_several_frames_in_one_file(tmp_path, between, times):
    indent = "," * (not between.endswith("\n"))
    text = "".join(between.format(number + 1) + matrix(frame=number, before=indent) for number in range(4))
    (path := tmp_path / "a").write_text(text, "utf-8")
    recording = irthermo.open_recording(path, unit="degC")
    assert_allclose(recording[:], CELSIUS + 273.15, 2e-7)
    assert recording.times == pytest.approx(times)
    path.write_text(text[:-200], "utf-8")
    with pytest.warns(DataWarning, match="truncated"):
        assert_allclose(irthermo.open_recording(path, unit="degC")[:], CELSIUS[:3] + 273.15, 2e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (matrix(",", ","), "separator and decimal mark"),
        (matrix(",", ",").replace(",00", ""), "separator and decimal mark"),
        (matrix() + "\n" + matrix(frame=1), "one frame or two"),
        (matrix()[:-30], "line 12: this row has 16 values"),
        (matrix()[:-5], "line 12: this row has 19 values"),
        (matrix().replace("\n", ",1.5\n", 1), "line 1: this row has 21"),
        (INFRATEC + "".join(matrix(";").splitlines(True)[:9]), "ends before its first frame"),
        (INFRATEC.replace("TempUnit=°C", "Content=Amplitude\nTempUnit=K") + matrix(";"), "not temperatures"),
        (INFRATEC.replace("°C", "°") + matrix(";"), "not temperatures"),
        ("Phase (deg)\n" + matrix(), "not temperatures"),
        ("Lock-in amplitude, °C\n" + matrix(), "not temperatures"),
        ("Mode = Phase\nAmbient = 20 °C\n" + matrix(), "not temperatures"),
        ("Temperature difference in °C\n" + matrix(), "not temperatures"),
        ("Units = Radiance (W/sr/cm2)\n" + matrix(), "not temperatures"),
        (numbered(",", "time,", "T") + matrix(before="{},"), "a table"),
    ],
    ids=lambda value: value[-12:],
)
def test_what_would_give_a_wrong_picture_is_refused(tmp_path, text, message):
    (tmp_path / "a").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        irthermo.open_recording(tmp_path / "a", unit="degC")


@pytest.mark.parametrize(
    "text",
    [
        numbered(",", "time,", "T") + matrix(before="{},"),
        numbered(",", "Time (s),") + matrix(before="{},"),
        numbered(";", "Zeit;", "T") + matrix(";", ",", before="{};"),
        numbered(" ", "# t ", "T") + matrix(" ", before="{} "),
        numbered(",", "clock,", "T") + matrix(before="12:00:{:02},"),
        numbered(",", "time,", "T") + "[s]" + ",[K]" * 20 + "\n" + matrix(before="{},"),
        matrix(before="{}.5,"),
        matrix(before="12:00:{:02},"),
        "0,295\n1,296\n2,297\n3,297\n",
        "time,center\n0,295\n",
        "words alone\n",
    ],
    ids=lambda value: value[-12:],
)
def test_a_table_is_not_taken_for_a_picture(tmp_path, text):
    (tmp_path / "a").write_text(text)
    assert open_unless_table(tmp_path / "a", RecordingSettings()) is None


def fill(folder, names):
    for number, name in enumerate(names):
        (folder / name).write_text(matrix(frame=number))


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["0.txt", "5.txt", "10.TXT", "120.txt"], [0, 5, 10, 120]),
        (["-1.csv", "0.25.csv", "0.5.csv", "2.csv"], [-1, 0.25, 0.5, 2]),
        (["run7_t0,5s.csv", "run7_t2s.csv", "run7_t30s.csv", "run7_t1min.csv"], [0.5, 2, 30, 60]),
        (["a-1_0ms.csv", "a-2_40ms.csv", "a-3_90ms.csv", "a-4_1000ms.csv"], [0, 0.04, 0.09, 1]),
        ([f"IR_2024{moment}.csv" for moment in ("0229_235950", "0301_000000", "0301_000015")], [0, 10, 25]),
        (["IR_10-00-00.csv", "IR_10-00-40.csv", "IR_10-01-00.csv"], [0, 40, 60]),
        (["IR_105920.csv", "IR_105940.csv", "IR_110000.csv"], [0, 20, 40]),
        (["000000.csv", "000050.csv", "000100.csv"], [0, 50, 100]),
    ],
)
def test_a_folder_in_natural_order_with_times_in_its_names(tmp_path, names, times):
    fill(tmp_path, names)
    for stray in ("README.txt", "Thumbs.db", "._0.txt", "run1.toml"):
        (tmp_path / stray).write_text("no frame")
    frames = as_recording(tmp_path, {"times": "filename", "unit": "degC"})
    assert_allclose(frames.times, times)
    assert_allclose(frames.read(0, len(names)), CELSIUS[: len(names)] + 273.15, 2e-7)
    assert ([path.name for path in frames.paths], file_notices(frames)) == (names, ())


@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (lambda path, n: path.write_bytes(files.jpeg(files.COUNTS[n], time=2.5 * n)), files.kelvin(files.COUNTS)),
        (lambda path, n: path.write_bytes(files.irb(files.COUNTS[n], 2.5 * n)), 200 + files.COUNTS / 128),
        (
            lambda path, n: path.write_text(f"Params.Rec.Time=10:00:{2.5 * n:06.3f}\n{matrix(frame=n)}"),
            CELSIUS,
        ),
    ],
    ids=["jpeg", "irb", "text"],
)
def test_a_folder_with_times_in_its_files(tmp_path, write, expected):
    for number in range(4):
        write(tmp_path / f"IR_{8 + number}.x", number)
    frames = as_recording(tmp_path, {})
    assert_allclose(frames.times, [0, 2.5, 5, 7.5], atol=1e-4)
    assert_allclose(frames.read(1, 4), expected[1:4], 2e-7)


def test_a_missing_file_leaves_a_gap_and_a_short_last_one_is_left_out(tmp_path):
    for number in (1, 2, 3, 5, 6):
        tifffile.imwrite(tmp_path / f"f{number}.tif", files.COUNTS[number - 1])
    (tmp_path / "f6.tif").write_bytes((tmp_path / "f6.tif").read_bytes()[:400])
    frames = as_recording(tmp_path / "F*.tif", {"frame_rate": 2})
    assert frames.times.tolist() == [0, 0.5, 1, 2]
    assert [notice.code for notice in file_notices(frames)] == ["truncated", "dropped-frames"]


@pytest.mark.parametrize(
    ("names", "settings", "message"),
    [
        (["a1.csv", "a2.csv", "b1.csv", "b2.csv"], {}, r"different recordings.*a\*\.csv"),
        (["run1_1.csv", "run1_2.csv", "run2_1.csv", "run2_2.csv"], {}, r"run1_\*\.csv"),
        (["1.csv", "1.0.csv", "2.csv"], {"times": "filename"}, "the same number"),
        (["run1.1.csv", "run1.2.csv", "run1.10.csv"], {}, "the same number"),
        (["a1_5s.csv", "a2_3s.csv"], {"times": "filename"}, "is not after"),
        (["t_0m00s.csv", "t_1m10s.csv", "t_2m20s.csv"], {"times": "filename"}, "one number in each name"),
        (["cold.csv", "warm.csv"], {"times": "filename"}, "one number in each name"),
    ],
)
def test_an_unclear_folder_is_refused(tmp_path, names, settings, message):
    fill(tmp_path, names)
    with pytest.raises(InputError, match=message):
        as_recording(tmp_path, settings)


def test_frames_that_differ_are_refused_by_name(tmp_path):
    fill(tmp_path, ["1.csv", "2.csv", "3.csv"])
    (tmp_path / "2.csv").write_text("°F\n" + matrix(), "utf-8")
    with pytest.raises(InputError, match=r"2\.csv: it is text, 12 x 20, float32 in degF"):
        as_recording(tmp_path, {})


def test_no_frame_of_a_folder_is_overwritten(command, tmp_path):
    for number in range(3):
        tifffile.imwrite(tmp_path / f"{number}.tif", files.COUNTS[number])
    done = command("convert", ".", "--set", "recording.unit=cK", "--out", "1.tif")
    assert done.status == 2
    assert "is an input" in done.err


def test_a_gradient_that_begins_like_row_numbers_keeps_its_first_column(tmp_path):
    ramp = np.add.outer(np.arange(12), np.arange(20) / 10)
    np.savetxt(tmp_path / "a", ramp, "%g")
    assert_allclose(as_recording(tmp_path / "a", {}).read(0, 1)[0], ramp, 2e-7)


def test_a_gradient_under_a_title_of_many_words_is_no_table(tmp_path):
    ramp = 20 + np.arange(48).reshape(6, 8) / 4
    np.savetxt(tmp_path / "a", ramp, "%g", header="Temperature of the sample in °C", comments="", encoding="utf-8")
    assert_allclose(irthermo.open_recording(tmp_path / "a")[0], ramp + 273.15)


@pytest.mark.parametrize("value", [295.15, 14000])
def test_the_degrees_of_a_setting_do_not_turn_kelvin_or_counts_into_celsius(tmp_path, value):
    for header, unit in (("Reflected = 20 °C", None), ("Temperatures in °C", "degC")):
        np.savetxt(tmp_path / "a", np.full((9, 9), value), "%g", ";", header=header, comments="", encoding="utf-8")
        assert as_recording(tmp_path / "a", {}).calibration.unit == unit


def test_a_spreadsheet_that_leaves_out_a_last_zero_has_not_cut_the_file(tmp_path):
    (tmp_path / "a").write_text("22.5;22.4" + ";22.25" * 8 + "\n" + "22.25;" * 9 + "22.5")
    assert as_recording(tmp_path / "a", {}).read(0, 1)[0, -1, -1] == 22.5


@pytest.mark.parametrize("header", ["", "Time: {} s\nUnit: °C\n"])
def test_a_folder_of_like_files_gives_each_one_s_values_and_time(tmp_path, header):
    frames = np.random.default_rng(0).uniform(20, 30, (12, 9, 10)).round(2)
    frames[7, 4, 5] = np.nan
    for number, frame in enumerate(frames):
        path = tmp_path / f"frame_{number}.csv"
        np.savetxt(path, frame, "%.2f", ",", header=header.format(number**2).strip(), comments="", encoding="utf-8-sig")
    with pytest.warns(irthermo.DataWarning, match="frame_7.csv: 1 cells are not numbers"):
        recording = irthermo.open_recording(tmp_path, unit="degC")
    np.testing.assert_allclose(np.array(list(recording)), frames + 273.15, atol=1e-4)
    assert list(recording.times) == [number**2 for number in range(12)] if header else recording.times is None


def test_a_narrow_file_is_a_picture_once_a_pixel_size_is_stated(tmp_path):
    np.savetxt(path := tmp_path / "small.csv", np.random.default_rng(0).normal(22, 1, (6, 6)), "%.2f", ",")
    assert open_unless_table(path, RecordingSettings()) is None
    assert open_unless_table(path, RecordingSettings(pixel_size=1e-4)).shape == (1, 6, 6)
