import numpy as np
import pandas as pd
import pytest
import xarray as xr

import irthermo
from irthermo import InputError

FRAMES = (300 + np.arange(5)[:, None, None] + 0.5 * np.arange(12)[:, None] + 0.25 * np.arange(16)).astype(np.float32)


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "run.npy", FRAMES)
    return irthermo.open_recording(tmp_path / "run.npy", unit="K", frame_rate=2)


def test_a_region_includes_its_last_row_and_column(recording):
    trace = recording.trace(region=[[2, 4], [8, 8]]).sel(time=1.0)
    assert [float(trace[name]) for name in trace] == pytest.approx([305.5, 305, 306, 0.5 * np.sqrt(2 / 3)])
    assert recording.trace(point=(2, 8))["mean"].to_numpy() == pytest.approx(FRAMES[:, 2, 8])
    assert recording.trace()["maximum"][0] == FRAMES[0].max()


def test_a_line_is_interpolated(recording):
    line = recording.line((1, 2), (4, 6))
    assert line["distance"].values.tolist() == pytest.approx([0, 1, 2, 3, 4, 5]) and line["distance"].units == "pixel"
    assert line[0].to_numpy() == pytest.approx(np.linspace(301, 303.5, 6))
    assert irthermo.trace(recording, lines=[[(1, 2), (4, 6)]], pixel_size="2 mm")["line_1_distance"][-1] == 0.01


def test_missing_pixels_are_left_out(tmp_path):
    frames = FRAMES.copy()
    frames[1, 2, 8], frames[2, 2:5, 8] = np.nan, np.nan
    np.save(tmp_path / "run.npy", frames)
    means = irthermo.trace(tmp_path / "run.npy", regions=[[[2, 4], [8, 8]]], unit="K")["region_1_mean"]
    assert means[:3].to_numpy() == pytest.approx([303.5, 304.75, np.nan], nan_ok=True)


@pytest.mark.parametrize("region", [[[0, 12], [0, 3]], [[4, 2], [0, 3]], [[-1, 2], [0, 3]], [1, 2], [[0.5, 2], [0, 3]]])
def test_a_wrong_region(recording, region):
    with pytest.raises(InputError, match=r"run\.npy: .*region"):
        recording.trace(region)


def test_the_command(command, recording):
    places = (
        "--point=2,8",
        "--region=2,4,8,8",
        "--line=1,2,4,6",
        "--set=recording.unit=K",
        "--set=recording.frame_rate=2",
    )
    assert command("trace", "run.npy", *places, "--out=t.csv").status == 0
    table = pd.read_csv("t.csv")
    assert table.shape == (5, 12)
    assert table.iloc[2, [0, 1, 2, -1]].tolist() == [1, 305, 305.5, 305.5]
    assert command("trace", "run.npy", *places, "--out=t.nc", "--json").json["series"][-1] == "line_1"
    assert xr.load_dataset("t.nc", engine="h5netcdf", decode_timedelta=False)["line_1"].shape == (5, 6)
    assert "write R,C" in command("trace", "run.npy", "--point=2", "--out=t.csv").err
