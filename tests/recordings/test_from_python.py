"""A recording in a program: indices, threads, masks, and files that change or are in the way."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import irthermo
from irthermo import DataWarning, InputError
from tests.recordings import camera_files as files
from tests.specimens import Specimen, film

KELVIN = np.round(295 + np.random.default_rng(0).random((6, 9, 10)), 2).astype("f4")
WRITERS = {
    "text": lambda path, frames: path.write_text(
        "".join(
            f"Frame {n}\n" + "\n".join(",".join(map(str, row)) for row in frame) + "\n"
            for n, frame in enumerate(frames)
        )
    ),
    "tiff": lambda path, frames: tifffile.imwrite(path, frames, photometric="minisblack", compression="zlib"),
    "hdf5": lambda path, frames: files.hdf5(path, {"a": frames}, chunks=(2, 3, 3)),
    "mat": lambda path, frames: files.old_mat(path, True, a=frames.transpose(1, 2, 0)),
}


def opened(folder, kind="tiff", **settings):
    WRITERS[kind](folder / "a", KELVIN)
    return irthermo.open_recording(folder / "a", unit="K", **settings)


@pytest.mark.parametrize(
    "index",
    [
        *(np.s_[[0, 1], [2, 3], [4, 5]], np.s_[[0, 1], :, [4, 5]], np.s_[[[0], [5]], [2, 3]], np.s_[[4, 0], 2]),
        *(np.s_[:, [1, 2], [3, 4]], np.s_[1, :, [3, 4]], np.s_[::-2, 3, 4], np.s_[..., 2], np.s_[None, 1], np.s_[-1]),
        *(np.s_[:, None], np.s_[[]], np.s_[2:2], np.s_[1, 2, 3], (), ..., np.array(2), np.s_[[-1, 0], 1:4]),
        *(KELVIN > 295.5, KELVIN[:, :, 0] > 295.5, KELVIN[:, 0, 0] > 295.5, np.s_[:, KELVIN[0] > 295.5]),
    ],
)
def test_any_index_is_as_in_numpy(tmp_path, index):
    assert_array_equal(opened(tmp_path)[index], KELVIN[index], strict=True)


@pytest.mark.parametrize("index", [6, np.s_[[0, 6]], np.s_[:, 9], np.s_[0, 0, 0, 0], 1.5])
def test_an_index_that_numpy_refuses(tmp_path, index):
    with pytest.raises(IndexError):
        opened(tmp_path)[index]


@pytest.mark.parametrize("kind", WRITERS)
def test_four_threads_get_the_right_frames(tmp_path, kind):
    recording, numbers = opened(tmp_path, kind), np.random.default_rng(0).integers(6, size=600)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(recording.__getitem__, numbers)), KELVIN[numbers])


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_overwritten_is_refused(tmp_path, kind):
    recording = opened(tmp_path, kind)
    WRITERS[kind](tmp_path / "a", KELVIN[::-1])
    os.utime(tmp_path / "a", (1e9, 1e9))  # as if time had passed
    with pytest.raises(InputError, match="changed while it was in use"):
        recording[3]


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="open files are listed only on Linux")
@pytest.mark.parametrize("kind", WRITERS)
def test_no_file_stays_open(tmp_path, kind):
    recording = opened(tmp_path, kind)
    assert_array_equal(recording[2], KELVIN[2])
    assert tmp_path / "a" not in [link.resolve() for link in Path("/proc/self/fd").iterdir()]


def test_a_region_is_not_passed_over_in_silence(tmp_path):
    with pytest.warns(DataWarning, match="nothing is changed by recording.region"):
        opened(tmp_path, region=[[0, 3], [0, 3]])


def test_counts_are_given_only_when_they_are_asked_for(tmp_path):
    (path := tmp_path / "a.ptw").write_bytes(files.ptw())
    assert_array_equal(irthermo.open_recording(path, unit="counts")[:], files.COUNTS)
    with pytest.raises(InputError, match="Name a camera file"):
        irthermo.open_recording(path)[0]


def test_a_mask_is_as_nan():
    specimen, times = Specimen(), np.arange(120) / 2
    frames = film(specimen, times)
    mask = np.zeros(frames.shape, bool)
    mask[:, 50:70, 90:110] = True
    experiment = irthermo.load_experiment(
        specimen.experiment(), {"recording.frame_rate": 2, "recording.pixel_size": 2e-4}
    )
    masked = irthermo.fit(
        experiment, np.ma.array(np.where(mask, frames + 3 * times[:, None, None] / 60, frames), mask=mask)
    )
    assert masked.estimates["conductivity"].value == pytest.approx(0.2, 0.02)
    with_nan = irthermo.fit(experiment, np.where(mask, np.nan, frames))
    assert masked.estimates["conductivity"].value == pytest.approx(with_nan.estimates["conductivity"].value, 1e-4)


@pytest.mark.parametrize(
    ("stored", "unit", "cause"),
    [
        (KELVIN - 307, "K", "unit is the likely cause"),
        (KELVIN * 100, "degC", "unit is the likely cause"),
        (KELVIN / 10, "K", "unit is the likely cause"),
        (np.where(KELVIN > 295.98, -9999, KELVIN), "K", "an impossible temperature, such as -9999"),
        (KELVIN * np.nan, "K", "90 of its 90 pixels lack"),
    ],
)
def test_impossible_temperatures_get_a_warning(tmp_path, stored, unit, cause):
    np.save(tmp_path / "a.npy", stored)
    with pytest.warns(DataWarning, match=cause):
        irthermo.open_recording(tmp_path / "a.npy", unit=unit)


@pytest.mark.parametrize(("shift", "unit"), [(-218, "K"), (-491, "degC"), (2700, "K"), (1500, "degC")])
def test_true_cold_and_heat_pass(tmp_path, shift, unit):
    np.save(tmp_path / "a.npy", KELVIN + shift)
    assert irthermo.open_recording(tmp_path / "a.npy", unit=unit).warnings == ()


def test_brackets_in_a_folders_name(tmp_path):
    folder = tmp_path / "data [2024]" / "run 1"
    folder.mkdir(parents=True)
    for number, frame in enumerate(KELVIN):
        np.save(folder / f"[a] {number}.npy", frame)
    for path in (folder, folder / "*.npy", folder / "[a] *.npy", folder.parent / "run ?" / "*[0-9].npy"):
        assert_allclose(irthermo.open_recording(path, unit="K")[:], KELVIN)
    with pytest.raises(InputError, match="no such file"):
        irthermo.open_recording(folder / "b.npy")
