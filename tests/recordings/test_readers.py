import pickle
import re
import warnings

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import irthermo
from irthermo import DataWarning, InputError

FRAMES = (29000 + np.random.default_rng(0).integers(0, 100, (12, 9, 14))).astype(np.uint16)
CELSIUS = FRAMES / 100 - 273.15


def frame_by_frame(path, **options):
    with tifffile.TiffWriter(path) as writer:
        for frame in FRAMES:
            writer.write(frame, **options)


def save(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


def text(separator=",", mark=".", numbers=None):
    lines = [
        f"Parameters:{separator}Emissivity:{separator}1{mark}00 ",
        f"{separator}Refl. temp.:{separator}5 °C",
        "",
    ]
    for number, frame in zip(numbers or range(1, 13), CELSIUS, strict=True):
        rows = [separator + separator.join(f"{value:.3f}".replace(".", mark) for value in row) for row in frame]
        lines += [f"Frame {number}{rows[0]}", *rows[1:-1], rows[-1] + separator, ""]
    return "\n".join(lines)


WRITERS = {
    "tiff": lambda path: tifffile.imwrite(path, FRAMES),
    "big-endian tiff": lambda path: tifffile.imwrite(path, FRAMES.astype(np.float32), byteorder=">"),
    "bigtiff": lambda path: tifffile.imwrite(path, FRAMES, bigtiff=True),
    "lzw tiff": lambda path: tifffile.imwrite(path, FRAMES, compression="lzw"),
    "imagej": lambda path: tifffile.imwrite(path, FRAMES, imagej=True, metadata={"axes": "TYX"}),
    "imagej in one page": lambda path: tifffile.imwrite(path, FRAMES, imagej=True, truncate=True),
    "frame by frame": frame_by_frame,
    "bare pages": lambda path: frame_by_frame(path, metadata=None, compression="zlib"),
    "npy": lambda path: save(path, FRAMES),
    "big-endian npy": lambda path: save(path, FRAMES.astype(">u2")),
    "signed npy": lambda path: save(path, FRAMES.astype(np.int32)),
    "fortran npy": lambda path: save(path, np.asfortranarray(FRAMES.astype(float))),
    "text": lambda path: path.write_bytes(text().encode("utf-8-sig")),
    "german text": lambda path: path.write_bytes(text(";", ",").replace("\n", "\r\n").encode("cp1252")),
    "unicode text": lambda path: path.write_bytes(text("\t").encode("utf-16")),
}


def opened(path, kind):
    return irthermo.open_recording(path, **{} if "text" in kind else {"unit": "cK"})


@pytest.mark.parametrize("kind", WRITERS)
def test_every_frame_comes_back_whatever_the_ending(tmp_path, kind):
    WRITERS[kind](path := tmp_path / "Messung ä.DAT")
    recording = opened(path, kind)
    assert (len(recording), recording.shape, recording.times) == (12, FRAMES.shape, None)
    for index in (np.s_[:], np.s_[3:9:2], -1, np.s_[2:5, 1, 3:], np.s_[..., 2], np.s_[7:7], [0, 11]):
        assert_allclose(recording[index], FRAMES[index] / 100, atol=1e-4, strict=False)
        assert recording[index].shape == FRAMES[index].shape
    assert_array_equal(pickle.loads(pickle.dumps(recording))[5], recording[5])


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if "fortran" not in kind])
@pytest.mark.parametrize("share", [0.3, 0.41, 0.47])
def test_a_file_that_ends_early_keeps_its_whole_frames_and_says_so(tmp_path, kind, share):
    WRITERS[kind](path := tmp_path / "cut")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.warns(DataWarning, match="truncated"):
        recording = opened(path, kind)
    assert 1 < len(recording) < 12
    assert_allclose(recording[:], FRAMES[: len(recording)] / 100, atol=1e-4)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, kind):
    WRITERS[kind](path := tmp_path / "a")
    whole = path.read_bytes()

    @given(st.integers(0, len(whole)), st.lists(st.tuples(st.integers(0, 300), st.integers(0, 255)), max_size=3))
    def check(lost, changes):
        content = bytearray(whole)
        for place, byte in changes:
            content[place] = byte
        path.write_bytes(content[: len(whole) - lost])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                recording = opened(path, kind)
                assert recording[-1].shape == recording.shape[1:]
        except InputError as error:
            assert re.fullmatch(rf"{re.escape(str(path))}[:,] .+\. [A-Z].+\.", str(error))  # file, cause and remedy

    check()


def test_three_frames_are_not_taken_for_colours(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", FRAMES[:3], photometric="rgb", planarconfig="separate")
    assert_allclose(irthermo.open_recording(tmp_path / "a.tif", unit="cK")[:], FRAMES[:3] / 100)


@pytest.mark.parametrize("order", ["C", "F"])
def test_axes_in_another_order(tmp_path, order):
    np.save(tmp_path / "a.npy", np.asarray(FRAMES.transpose(1, 2, 0), order=order))
    assert_allclose(irthermo.open_recording(tmp_path / "a.npy", unit="cK", axes="YXT")[2:5], FRAMES[2:5] / 100)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_bytes(b"\xe0\0\0\1"), "not a recording"),
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "a folder with no files"),
        (lambda path: tifffile.imwrite(path, np.zeros((9, 9, 3), np.uint8)), "colour picture"),
        (lambda path: tifffile.imwrite(path, np.zeros((5, 2, 9, 9), np.uint16), imagej=True), "channels"),
        (lambda path: tifffile.imwrite(path, np.zeros((5, 2, 9, 9), np.uint16), ome=True), "channels"),
        (lambda path: save(path, np.zeros(9)), "its shape"),
        (lambda path: save(path, np.array([[{}]])), "real numbers"),
        (lambda path: path.write_text(text(",", ","), "utf-8"), "separator and decimal mark"),
        (
            lambda path: path.write_text(text().replace("Frame 3", "Frame 1"), "utf-8"),
            "line 24: frame 1 follows",
        ),
        (
            lambda path: path.write_text(text().replace("Frame 3,", "Frame 3,1,"), "utf-8"),
            "line 24: this row has 15",
        ),
    ],
)
def test_what_is_no_recording_is_refused(tmp_path, write, message):
    write(tmp_path / "file")
    with pytest.raises(InputError, match=message):
        irthermo.open_recording(tmp_path / "file", unit="K")


def test_an_open_unit_is_asked_for_and_never_guessed(tmp_path):
    np.save(tmp_path / "a.npy", CELSIUS)
    with pytest.raises(InputError, match=r"recording\.unit=degC"):
        irthermo.open_recording(tmp_path / "a.npy")[0]


def test_scale_and_offset_come_before_the_unit(tmp_path):
    np.save(tmp_path / "a.npy", np.full((2, 4, 4), 1220, np.uint16))
    assert_allclose(irthermo.open_recording(tmp_path / "a.npy", unit="°C", scale=0.1, offset=-100)[0], 295.15)


def test_timing(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", FRAMES, imagej=True, metadata={"axes": "TYX", "finterval": 0.25})
    assert_allclose(irthermo.open_recording(path, start="1 s").times, 1 + np.arange(12) / 4)
    assert_allclose(irthermo.open_recording(path, frame_rate=4).times, np.arange(12) / 4)
    with pytest.warns(DataWarning, match="timing"):
        assert_allclose(irthermo.open_recording(path, frame_rate="10 Hz").times, np.arange(12) / 10)
    with pytest.raises(InputError, match="2 values for 12 frames"):
        irthermo.open_recording(path, times=[0, 1])


def test_skipped_frame_numbers_keep_the_clock_right(tmp_path):
    (tmp_path / "a.csv").write_text(text(numbers=[*range(5, 16), 20]), "utf-8")
    with pytest.warns(DataWarning, match="dropped-frames"):
        assert irthermo.open_recording(tmp_path / "a.csv", frame_rate=10).times[-1] == 1.5


def test_a_real_export(shared):
    recording = irthermo.open_recording(shared / "data" / "tamu-spot" / "Sample2 RT M1.csv")
    assert recording.shape == (1923, 15, 15)
    assert_allclose(recording[:2, 0, 0], np.array([25.913, 25.869]) + 273.15)


def test_a_cell_that_is_no_number_is_reported(tmp_path):
    (tmp_path / "a.csv").write_text(text().replace("Frame 3,", "Frame 3,>"), "utf-8")
    with pytest.warns(DataWarning, match="1 cells.*missing-values"):
        assert np.argwhere(np.isnan(irthermo.open_recording(tmp_path / "a.csv")[:])).tolist() == [[2, 0, 0]]
