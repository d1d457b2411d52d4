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
