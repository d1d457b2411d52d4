import numpy as np
import xarray as xr

from irthermo._report.csv_files import write_long_table


def test_numbers_have_ten_digits_and_a_missing_one_is_an_empty_cell(tmp_path):
    values = [1 / 3, np.nan, np.inf, -np.inf, -2.5e-12]
    write_long_table(tmp_path / "t.csv", xr.Dataset({"rise": ("time", values)}, {"time": np.arange(5) / 2}))
    assert (tmp_path / "t.csv").read_bytes() == b"time,rise\r\n0,0.3333333333\r\n0.5,\r\n1,\r\n1.5,\r\n2,-2.5e-12\r\n"


def test_names_beside_numbers_stay_text(tmp_path):
    write_long_table(tmp_path / "t.csv", xr.Dataset({"rise": ("series", [1.5, np.nan])}, {"series": ["=nan", "inf"]}))
    assert (tmp_path / "t.csv").read_bytes() == b"series,rise\r\n'=nan,1.5\r\ninf,\r\n"


def test_a_long_table_is_written_alike_with_and_without_a_missing_number(tmp_path):
    rise = np.append(np.full(4999, 1 / 3), np.nan)
    write_long_table(tmp_path / "t.csv", xr.Dataset({"rise": ("time", rise)}, {"time": np.arange(5000.0)}))
    rows = "".join(f"{time},0.3333333333\r\n" for time in range(4999))
    assert (tmp_path / "t.csv").read_bytes() == f"time,rise\r\n{rows}4999,\r\n".encode()
