"""A logger's long table gives what its rows hold, though they are read in bulk and averaged."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import irthermo
from irthermo._tables import rows as table_rows
from irthermo._tables.reading import read_table
from tests.long_tables import TRUTH, sample_of, write_long_table

pytestmark = pytest.mark.filterwarnings("ignore::irthermo.DataWarning")


@pytest.mark.parametrize("model", TRUTH)
def test_every_model_finds_the_truth_in_a_long_table(tmp_path, model):
    table = write_long_table(tmp_path / "long.csv", model, 40_000, decimals=4, noise_factor=0.05)
    result = irthermo.fit(sample_of(model), table)
    assert "poor-fit" not in {warning.code for warning in result.warnings}
    for name, truth in TRUTH[model].items():
        assert result.estimates[name].value == pytest.approx(truth, rel=0.004)


@pytest.mark.parametrize("rows", [2000, 100_000])
def test_the_steps_of_a_quiet_digitizer_are_not_taken_for_the_flash(tmp_path, rows):
    table = write_long_table(tmp_path / "shot.csv", "flash", rows, decimals=2, noise_factor=0.05)
    assert irthermo.fit(sample_of("flash"), table).estimates["diffusivity"].value == pytest.approx(3.9e-6, rel=0.005)


@pytest.mark.parametrize(
    ("separator", "mark", "quote"), [(",", ".", ""), (";", ",", ""), ("  ", ".", ""), (",", ",", '"')]
)
def test_odd_rows_deep_in_a_long_table_keep_their_place(tmp_path, separator, mark, quote):
    expected = np.column_stack([np.arange(9000) / 8, 300 + np.arange(9000) % 97 / 4])
    lines = [separator.join(f"{quote}{value}{quote}".replace(".", mark) for value in row) for row in expected]
    lines[5000], expected[5000, 1] = f"625{separator}OVER", np.nan
    lines.insert(7000, "# the door was opened")
    (path := tmp_path / "log.txt").write_text("\r\n".join([f"time{separator}center", *lines, ""]), newline="")
    time, center = read_table(path, "time")
    assert_allclose(np.column_stack([time.in_si("s"), center.in_si("K")]), expected)
    assert (center.lines[5000], center.lines[-1]) == (5002, 9002)


def test_a_long_table_s_clock_runs_through_midnight(tmp_path):
    stamps = np.datetime64("2024-05-01T23:50:00") + np.arange(9000) * np.timedelta64(250, "ms")
    (path := tmp_path / "log.csv").write_text("time,center\n" + "".join(f"{str(at)[11:]},300\n" for at in stamps))
    assert_allclose(read_table(path, "time")[0].in_si("s"), np.arange(9000) / 4, atol=1e-6)


@pytest.mark.parametrize("limit", ["_MOST_LINES", "_MOST_BYTES"])
def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(table_rows, limit, 100)
    (path := tmp_path / "log.csv").write_text("time,center\n" + "1,300\n" * 100)
    with pytest.raises(irthermo.InputError, match=r"log\.csv: a table may have up to .* log less often"):
        read_table(path, "time")
