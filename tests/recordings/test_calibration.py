import numpy as np
import pytest
from numpy.testing import assert_allclose

import irthermo
from irthermo import InputError
from tests import specimens

KELVIN = np.linspace(280, 400, 32).reshape(2, 4, 4)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    specimens.write_camera(tmp_path / "camera.toml")
    np.save("counts.npy", specimens.counts(KELVIN, 0.8, 310))
    return tmp_path


@pytest.mark.parametrize("dtype", [np.uint16, np.int32, np.float32])
def test_counts_give_the_surface_temperature(folder, dtype):
    np.save("counts.npy", np.load("counts.npy").astype(dtype))
    recording = irthermo.open_recording(
        "counts.npy", calibration="camera.toml", emissivity=0.8, reflected_temperature=310
    )
    # Half a count is 4 mK at the cold end.
    assert_allclose(recording[:], KELVIN, atol=0.004)


def test_a_shipped_camera_by_name_and_by_hand(folder):
    # 16000 / (0.012 (exp(1430/300) - 1)) + 3000 = 14442.3 counts, and the slope there is 183 counts a kelvin.
    np.save("counts.npy", np.array([[14442, 0]], np.uint16))
    with pytest.warns(irthermo.DataWarning, match="1 of its 2 pixels lack a temperature"):
        frame = irthermo.open_recording("counts.npy", calibration="example-camera")[0]
    assert frame[0, 0] == pytest.approx(300, abs=0.003)
    assert np.isnan(frame[0, 1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"calibration": "other"}, "example-camera"),
        ({"calibration": "camera", "unit": "K"}, "is for counts"),
        ({"unit": "K", "emissivity": 0.9}, "used as it is"),
        ({"emisivity": 0.9}, "Did you mean recording.emissivity"),
    ],
)
def test_refusals(folder, settings, message):
    with pytest.raises(InputError, match=message):
        irthermo.open_recording("counts.npy", **settings)[0]


def test_a_camera_file_with_a_constant_missing(folder):
    (folder / "camera.toml").write_text("[planck]\nr1 = 1\nr2 = 1\nb = 1400\nf = 1\n")
    with pytest.raises(InputError, match=r"camera\.toml: planck\.o is missing"):
        irthermo.open_recording("counts.npy", calibration="camera.toml")
