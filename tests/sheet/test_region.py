"""Fits to an infrared recording of the face. The frames come from a closed form."""

import tracemalloc

import numpy as np
import pytest

import irthermo
from irthermo._io.formats.reader import ArrayReader
from irthermo._measurement.frames.region_mean import region_series
from irthermo._measurement.frames.scene import seen_by
from tests.recordings import camera_files
from tests.sheet.sheets import CAPACITY, CONDUCTIVITY, START, plain

TIMES = np.arange(200) / 4
# The face of a semi-infinite solid that takes in 0.8 of 2500 W/m²: it rises by 29 K.
FACE = START + 2 * 2000 * np.sqrt(TIMES / (np.pi * CONDUCTIVITY * CAPACITY))


def frames(noise=0.05, shape=(20, 24)):
    return FACE[:, None, None] + np.random.default_rng(1).normal(0, noise, (len(TIMES), *shape))


def experiment(changes=None):
    settings = {"thickness": 0.03, "absorptivity": 0.8, "conductivity": None, "heaters.top.incident_flux": 2500}
    settings |= {"recording.frame_rate": 4, "fit.estimate": ["conductivity"]}
    return plain(settings | (changes or {}))


def measured(stack, changes=None):
    found = region_series(config := experiment(changes).config, seen_by(config, ArrayReader(stack)), "surface_top")
    series = found.readings.measured[:, 0]
    true = np.interp(series["time"], TIMES, FACE)
    return len(series), float(np.abs(series - true).max()), {notice.code for notice in found.notices}


@pytest.mark.parametrize("region", [None, [[3, 12], [5, 20]], [[7, 7], [23, 23]]])
def test_conductivity_from_a_recording(region):
    result = irthermo.fit(experiment({"recording.region": region}), frames())
    assert result.estimates["conductivity"].value == pytest.approx(CONDUCTIVITY, rel=2e-3)


def test_the_back_is_the_bottom_face_and_a_region_can_name_its_series():
    below = {"heaters.top": None, "heaters.bottom.incident_flux": 2500}
    result = irthermo.fit(experiment(below | {"recording.columns": {"region": "surface_bottom"}}), frames())
    assert result.estimates["conductivity"].value == pytest.approx(CONDUCTIVITY, rel=2e-3)
    with pytest.warns(irthermo.DataWarning, match="taken as surface_bottom"):
        back = irthermo.fit(experiment(below | {"recording.camera_side": "back"}), frames())
    assert back.estimates == result.estimates


def test_counts_of_the_bottom_face_are_not_read_with_the_emissivity_of_a_coating_on_top(tmp_path):
    counts = 0.7 * camera_files.signal(frames()) + 0.3 * camera_files.signal(START)
    (tmp_path / "run.seq").write_bytes(camera_files.seq(counts.round().astype(np.uint16), TIMES))
    changes = {"emissivity": 0.7, "recording.frame_rate": None, "recording.distance": 0}
    changes |= {"coating.material": "graphite-spray", "coating.thickness": 1e-5, "coating.emissivity": 0.95}
    changes |= {"heaters.top": None, "heaters.bottom.incident_flux": 2500}
    result = irthermo.fit(
        experiment(changes | {"recording.columns": {"region": "surface_bottom"}}), tmp_path / "run.seq"
    )
    assert result.estimates["conductivity"].value == pytest.approx(CONDUCTIVITY, rel=2e-3)


def test_an_excluded_stretch_of_frames_is_left_out():
    stack = frames()
    stack[40:61] += 2
    count, error, _ = measured(stack, {"fit.window.exclude": [[10, 15]]})
    assert count == 179 and error < 0.02


def test_a_cameras_counts_are_read_with_the_sheets_emissivity(tmp_path):
    counts = 0.7 * camera_files.signal(frames()) + 0.3 * camera_files.signal(START)
    (tmp_path / "run.seq").write_bytes(camera_files.seq(counts.round().astype(np.uint16), TIMES))
    changes = {"emissivity": 0.7, "recording.frame_rate": None, "recording.distance": 0}
    result = irthermo.fit(experiment(changes), tmp_path / "run.seq")
    assert result.estimates["conductivity"].value == pytest.approx(CONDUCTIVITY, rel=2e-3)


def test_part_of_a_zoned_sheet_is_doubted():
    with pytest.warns(irthermo.DataWarning, match="mean over all of sample.zones"):
        irthermo.fit(experiment({"zones": [2, 1], "recording.region": [[0, 9], [0, 9]]}), frames())


def test_bad_pixels_and_gaps_do_not_move_the_mean():
    stack = frames() + np.linspace(-3, 3, 24)
    stack[:, 2, [2, 21]], stack[:, 5, [5, 18]] = 500, np.nan
    stack[:, 9, [9, 14]] += 40
    stack[50:55, :, :8] = np.nan
    count, error, codes = measured(stack)
    assert (count, codes) == (200, set())
    assert error < 0.02


def test_frozen_blank_and_lost_frames_are_left_out():
    stack = frames()
    stack[40:50], stack[80], stack[120] = stack[39], 0, np.nan
    count, error, codes = measured(stack)
    assert (count, codes) == (188, {"dropped-frames"})
    assert error < 0.02


@pytest.mark.parametrize(
    ("noise", "limits", "stated"),
    [
        (0.05, (0, 315), None),
        (0.05, (0, 315), 315),
        (0, (0, 315), None),
        (0.5, (0, 315), None),
        (0.05, (303, 999), None),
    ],
)
def test_frames_that_clip_are_left_out(noise, limits, stated):
    count, error, codes = measured(np.clip(frames(noise), *limits), {"recording.saturation": stated})
    assert codes == {"saturated"}
    assert 60 < count < 190
    assert error < 0.001 + noise / 4


def test_a_glint_costs_only_its_pixels():
    stack = frames()
    stack[:, 4:8, 4:8] += FACE[:, None, None] - START
    count, error, codes = measured(np.minimum(stack, 330), {"recording.saturation": 330})
    assert (count, codes) == (200, {"saturated"})
    assert error < 0.02


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_steady_state_in_coarse_steps_is_not_clipping(noise):
    steady = START + 50 * -np.expm1(-TIMES / 3)[:, None, None] + frames(noise) - FACE[:, None, None]
    assert "saturated" not in measured(steady.round(1))[2]


def test_background_is_noticed_and_can_be_excluded():
    stack = frames()
    stack[:, :, :4] += START - FACE[:, None, None]
    assert measured(stack)[2] == {"unlikely-setting"}
    count, error, codes = measured(stack, {"recording.exclude": [[[0, 19], [0, 3]]], "fit.window.time": [10, 20]})
    assert (count, codes) == (41, set())
    assert error < 0.02


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recording.region": [[0, 20], [0, 5]]}, "recording.region reaches outside"),
        ({"recording.exclude": [[[0, 5], [0, 24]]]}, "recording.exclude reaches outside"),
        ({"recording.exclude": [[[0, 19], [0, 23]]]}, "leaves no pixel"),
        ({"fit.window.time": [60, 70]}, "4 frames or more"),
        ({"recording.columns": {"region": "surface_tpo"}}, "Did you mean surface_top"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(irthermo.InputError, match=message):
        irthermo.fit(experiment(changes), frames())


def test_the_picture_shows_the_region():
    config = experiment({"recording.region": [[3, 12], [5, 20]], "recording.exclude": [[[3, 4], [5, 6]]]}).config
    picture = region_series(config, seen_by(config, ArrayReader(frames())), "surface_top").thermogram
    assert picture["row"].values.tolist() == list(range(3, 13))
    assert not picture["used"].sel(row=4, column=6)
    assert picture["used"].sum() == 156
    last = picture["thermogram"][-1]
    assert float(last.mean()) == pytest.approx(np.interp(last["moment"], TIMES, FACE), abs=0.02)


def test_memory_does_not_grow_with_the_recording():
    peaks = []
    for repeats in (3, 12):
        reader = ArrayReader(np.tile(frames(shape=(32, 32)).astype(np.float32), (repeats, 1, 1)))
        tracemalloc.start()
        region_series(experiment().config, seen_by(experiment().config, reader), "surface_top")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_the_frame_rate_counts_in_the_budget_and_can_be_estimated():
    """The rise goes as the root of time over conductivity, so 2 % in the clock is 2 % in the conductivity."""
    estimate = irthermo.fit(experiment({"recording.frame_rate": "4 Hz ± 2 %"}), frames()).estimates["conductivity"]
    assert estimate.budget["recording.frame_rate"] == pytest.approx(0.02 * CONDUCTIVITY, rel=0.02)
    sought = {"conductivity": CONDUCTIVITY, "recording.frame_rate": 3, "fit.estimate": ["recording.frame_rate"]}
    assert irthermo.fit(experiment(sought), frames()).estimates["recording.frame_rate"].value == pytest.approx(4, 2e-3)


def test_an_uncertainty_that_cannot_be_carried_is_named():
    with pytest.warns(irthermo.DataWarning, match="recording.saturation adds nothing to the budget"):
        irthermo.fit(experiment({"recording.saturation": "500 ± 5 K"}), frames())


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"recording.band": ["8 um", "14 um"]}, "in spite of recording.band"),
        ({"recording.reflected_temperature": 300}, "in spite of recording.reflected_temperature"),
        ({"recording.columns": {"T1": "midplane"}}, "no effect on frames"),
    ],
)
def test_a_key_that_does_nothing_to_frames_is_named(stated, message):
    with pytest.warns(irthermo.DataWarning, match=message):
        result = irthermo.fit(experiment(stated), frames())
    assert result.estimates["conductivity"].value == pytest.approx(CONDUCTIVITY, rel=2e-3)
