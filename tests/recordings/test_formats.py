"""Each binary format: whole, cut, corrupted, and in the variants that are refused."""

import pickle
import struct
import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from irthermo import InputError
from irthermo._io.recording_checks import lossy_error, lossy_notices
from irthermo._workflows.recordings.opening import as_recording
from tests.recordings import camera_files as files
from tests.recordings.camera_files import COUNTS, KINDS, facts_of

IN_HDF5 = ("hdf5", "netcdf", "time last", "mat 7.3")  # whose library opens no file that is cut


@pytest.fixture
def path(tmp_path):
    return tmp_path / "Prüfung [1].DAT"


@pytest.fixture
def opened(path):
    def open_(content=None, **settings):
        if content is not None:
            path.write_bytes(content)
        return as_recording(path, settings)

    return open_


def codes(frames):
    return [warning["code"] for warning in facts_of(frames)["warnings"]]


@pytest.mark.parametrize("kind", KINDS)
def test_every_frame_comes_back(path, opened, kind):
    write, file_format, expected = KINDS[kind]
    write(path)
    frames = opened()
    assert (frames.reader.file_format, frames.shape, codes(frames)) == (file_format, expected.shape, [])
    assert_allclose(frames.read(0, len(expected)), expected, 2e-7)
    assert_allclose(pickle.loads(pickle.dumps(frames)).read(len(expected) - 1, len(expected)), expected[-1:], 2e-7)
    if len(expected) > 1 and file_format not in ("flir-sfmov", "hdf5", "mat", "tiff"):
        assert_allclose(frames.times, np.arange(6) / 10, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_file_keeps_whole_frames_and_says_so_or_is_refused(path, opened, kind):
    write, _, expected = KINDS[kind]
    write(path)
    whole, kept = path.read_bytes(), set()
    for length in np.random.default_rng(0).integers(1, len(whole), 30):
        try:
            frames = opened(whole[:length])
        except InputError:
            continue
        kept.add(count := frames.shape[0])
        assert_allclose(frames.read(0, count), expected[:count], 2e-7)
        assert count == len(expected) or "truncated" in codes(frames)
    if kind not in IN_HDF5 and len(expected) > 1:
        assert kept >= {2, 3, 4}


@pytest.mark.parametrize("kind", KINDS)
def test_a_corrupt_file_is_read_or_refused_in_little_memory(path, opened, kind):
    KINDS[kind][0](path)
    whole = path.read_bytes()
    places = st.integers(0, min(420, len(whole) - 4)) | st.integers(0, len(whole) - 4)
    patches = st.sampled_from([b"\0", b"\xff", b"\xff" * 4, b"\xff\xff\xff\x7f", bytes(4)]) | st.binary(max_size=2)

    @settings(max_examples=25)
    @given(st.lists(st.tuples(places, patches), min_size=1, max_size=3))
    def check(changes):
        content = bytearray(whole)
        for place, patch in changes:
            content[place : place + len(patch)] = patch
        tracemalloc.start()
        try:
            assert facts_of(opened(content))["shape"][0] >= 1
        except InputError as error:
            assert path.name in str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 50e6

    facts_of(opened())  # so that the imports are not counted
    check()


def patched(content, offset, layout, *values):
    return content[:offset] + struct.pack(layout, *values) + content[offset + struct.calcsize(layout) :]


REFUSED = {
    "IRB sequence.*ASCII export": files.irb(other=4),
    "sequence": files.irb(tag=b"IRBIS 3"),
    "InfraTec IRB seq": files.irb(tag=b"oSaveIRB"),
    "an InfraTec IRB sequence": files.irb() + files.irb(),
    "compressed.*ASCII export": files.irb(compression=2),
    "radiance": files.hcc(mode=3),
    "old header 9.7": files.hcc(major=9),
    "frame 6 has no header, or another": files.hcc() + files.hcc(mode=2),
    "BytOrd HL": files.sfmov(BytOrd="HL"),
    "Multi Headers": files.sfmov(Multi="Headers"),
    "DaType Flt64": files.sfmov(kind="Flt64"),
    "over the limit": files.sfmov(xPixls=10**9),
    "claims 4000000000 frames": patched(files.ptw(), 27, "<I", 4 * 10**9),
    "sizes in its header": patched(files.ptw(), 377, "<H", 31),
    "impossible directory": patched(files.seq(), 0x1C, "<I", 2**31),
    "size and length disagree": patched(files.seq(), 160 + 0x97C + 2, "<HH", 60000, 60000),
    "frame 6 differs": files.seq() + files.fff(COUNTS[0, :5]),
    "recording.emissivity": files.seq(emissivity=0),
    "no likely temperatures": files.irg(COUNTS[0] // 100),
    "AFF format.*ResearchIR": b"AFF\0" + bytes(99),
    "FPF.*ResearchIR": b"FPF Public Image Format\0" + bytes(99),
    "Hikmicro.*CSV": b"\xff\xd8\xff\xe0\0\2\xff\xd9HDRI" + bytes(99),
    "no FLIR or InfiRay data": b"\xff\xd8\xff\xe0\0\2\xff\xd9",
    "AVI.*radiometric": b"RIFF\0\1\0\0AVI LIST",
    "MP4": b"\0\0\0\x18ftypmp42",
    "PNG": b"\x89PNG\r\n\x1a\n\0\0",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(opened, message):
    with pytest.raises(InputError, match=message):
        opened(REFUSED[message])


@pytest.mark.parametrize(
    ("ending", "program"), [("RAVI", "PIX Connect"), ("ats", "ResearchIR"), ("is2", "SmartView"), ("bmt", "IRSoft")]
)
def test_a_format_with_no_sign_is_named_by_its_ending(command, tmp_path, ending, program):
    (tmp_path / f"a.{ending}").write_bytes(b"RIFF\0\1\0\0AVI LIST")
    done = command("info", f"a.{ending}")
    assert done.status == 2
    assert program in done.err


def test_blocks_of_any_length_with_padding_and_settings_after_them(opened):
    blocks = [files.fff(frame, number / 10, padding=3 * number) + bytes(number) for number, frame in enumerate(COUNTS)]
    frames = opened(b"".join(blocks) + b"<?xml version='1.0'?><workspaceFileSettings emissivity='0.5'/>")
    assert_allclose(frames.read(0, 6), files.kelvin(COUNTS), 2e-7)
    assert codes(frames) == []


def test_a_damaged_block_costs_only_its_frame(opened):
    whole = files.seq()
    frames = opened(patched(whole, len(whole) // 2, "4s", b"junk"))
    assert_allclose(frames.read(0, 5), files.kelvin(COUNTS[[0, 1, 2, 4, 5]]), 2e-7)
    assert_allclose(frames.times, [0, 0.1, 0.2, 0.4, 0.5])
    assert set(codes(frames)) == {"dropped-frames"}


@pytest.mark.parametrize(("lost", "count"), [(4, 6), (5, 5)])
def test_a_csq_may_lack_its_last_padding_but_no_more(opened, lost, count):
    frames = opened(files.seq(coding=0)[:-lost])
    assert (frames.shape[0], codes(frames)) == (count, ["truncated"] * (count < 6))


def test_a_lossy_csq_says_how_lossy(opened):
    frames = opened(files.seq(COUNTS[:3], coding=2) + files.seq(COUNTS[3:], [0.3, 0.4, 0.5], coding=9))
    error = np.abs(frames.read(0, 6) - files.kelvin(COUNTS)).max()
    assert lossy_error(frames) == pytest.approx(error, rel=0.05)
    assert codes(frames) == ["lossy"]
    assert (len(lossy_notices(frames, 1.0)), len(lossy_notices(frames, 30.0))) == (1, 0)


GAPPED = [0, 1, 2, 5, 6, 7]


@pytest.mark.parametrize("rate", [{}, {"frame_rate": 10}])
@pytest.mark.parametrize(
    "content",
    [files.seq(times=np.divide(GAPPED, 10)), files.ptw(times=np.divide(GAPPED, 10)), files.hcc(numbers=GAPPED)],
    ids=["seq", "ptw", "hcc"],
)
def test_a_gap_is_reported_and_stays_in_the_times(opened, content, rate):
    frames = opened(content, **rate)
    assert_allclose(frames.times, np.divide(GAPPED, 10), atol=1e-9)
    assert codes(frames) == ["dropped-frames"]


def test_stamps_rounded_to_milliseconds_are_no_gaps(opened):
    assert codes(opened(files.seq(times=np.arange(6) / 800))) == []


@pytest.mark.parametrize(("times", "usable"), [([0, 1, 2, 2, 4, 5], True), ([0, 1, 2, 1, 4, 5], False)])
def test_stamps_that_do_not_increase(opened, times, usable):
    frames = opened(files.seq(times=times))
    assert codes(frames) == ["timing"]
    assert_array_equal(frames.times, np.arange(6) if usable else None)


def test_frozen_frames_are_reported(opened):
    assert codes(opened(files.seq(COUNTS[[0, 1, 1, 1, 4, 5]]))) == ["dropped-frames"]


def test_marked_pixels_are_missing_before_they_are_scaled(opened):
    counts = COUNTS.copy()
    counts[:, 2, 3] = 65534
    frames = opened(files.hcc(counts, mode=2, exponent=-8, offset=273.15))
    assert np.argwhere(np.isnan(frames.read(5, 6))).tolist() == [[0, 2, 3]]


def test_telops_temperatures_that_cannot_be_kelvin_leave_the_unit_open(opened):
    assert opened(files.hcc(mode=2, exponent=-9)).calibration.kind is None


def test_an_sfmov_takes_its_rate_from_the_file_beside_it(path, opened):
    (include := path.with_name("Rec.INC")).write_text("Group Imager\nFRate_0 50.0\n")
    frames = opened(files.sfmov(Include=r"C:\Data\rec.inc"))
    assert (frames.frame_rate, frames.paths) == (pytest.approx(50), [path, include])


@pytest.mark.parametrize(
    "write",
    [
        lambda path, arrays: files.hdf5(path, arrays),
        lambda path, arrays: files.old_mat(path, **arrays),
        lambda path, arrays: files.new_mat(path, **arrays),
    ],
    ids=["hdf5", "mat", "mat 7.3"],
)
def test_several_arrays_are_listed(path, opened, write):
    write(path, {"cold": COUNTS - 1, "warm": COUNTS, "time": np.arange(6.0) / 4})
    with pytest.raises(InputError, match=r"cold \(6 x 10 x 32\), warm.*recording\.dataset="):
        opened()
    with pytest.raises(InputError, match=r"no array wram.*dataset=warm"):
        opened(dataset="wram")
    frames = opened(dataset="warm", axes="TYX")
    assert_array_equal(frames.read(2, 5), COUNTS[2:5])
    assert (frames.frame_rate, codes(frames)) == (4, [])


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_packed_netcdf_with_missing_values(path, opened, engine):
    celsius = COUNTS / 500
    celsius[1, 2, 3] = np.nan
    packing = {"frames": {"dtype": "int16", "scale_factor": 0.002, "add_offset": 20.0, "_FillValue": -999}}
    files.netcdf(path, celsius, attrs={"units": "degree_Celsius"}, engine=engine, encoding=packing)
    assert_allclose(opened().read(0, 6), celsius + 273.15, 2e-7)
    assert any("an offset of 20" in notice.message for notice in opened(scale=0.002).warnings)


@pytest.mark.parametrize("unit", ["mK", "degrees", "W/(m2 sr)"])
def test_an_array_of_something_else_is_refused(path, opened, unit):
    files.netcdf(path, attrs={"units": unit}, engine="h5netcdf")
    with pytest.raises(InputError, match="not temperatures"):
        opened(unit="K")


@pytest.mark.parametrize("shape", [(10**12, 4, 4), (2, 10**6, 10**6), (9, 9, 9)])
def test_an_array_that_was_declared_and_never_written(path, opened, shape):
    with h5py.File(path, "w") as file:
        file.create_dataset("frames", shape, "f4", chunks=(1, 4, 4))
    with pytest.raises(InputError, match=r"over the limit|ends before its first frame"):
        opened()


@pytest.mark.parametrize("ending", ["nc", "tif"])
def test_what_convert_writes_opens_again(command, tmp_path, ending):
    (tmp_path / "a.seq").write_bytes(files.seq())
    assert command("convert", "a.seq", "--out", f"b.{ending}").status == 0
    frames = as_recording(tmp_path / f"b.{ending}", {})
    assert (frames.calibration.kind, frames.frame_rate) == ("kelvin", pytest.approx(10))
    assert_allclose(frames.read(0, 6), files.kelvin(COUNTS), 2e-7)


def test_imagej_calibrates_its_integers(path, opened):
    metadata = {"axes": "TYX", "cf": 0, "c0": -100.0, "c1": 0.01, "vunit": "C"}
    tifffile.imwrite(path, COUNTS, imagej=True, metadata=metadata)
    assert_allclose(opened().read(0, 6), COUNTS / 100 - 100 + 273.15, 2e-7)


def test_an_8_bit_tiff_needs_a_scale(path, opened):
    tifffile.imwrite(path, np.full((9, 9), 50, np.uint8))
    with pytest.raises(InputError, match="8-bit picture"):
        opened(unit="degC")
    assert opened(unit="degC", scale=0.5).read(0, 1)[0, 0, 0] == pytest.approx(298.15)


def test_a_png_with_a_wrong_checksum_gives_no_pixels(opened):
    block = files.fff(COUNTS[0], coding="png")
    with pytest.raises(InputError, match="checksum"):
        opened(patched(block, len(block) - 100, "B", block[-100] ^ 1)).read(0, 1)


def test_a_seq_with_only_the_fields_that_it_needs(tmp_path):
    """Its clock begins at 0, it states no range, and a program has appended its settings."""
    counts = COUNTS.copy()
    counts[3, 4, 5] = 65535
    content = files.seq(counts, np.arange(6) / 10 - files.EPOCH)
    content = content.replace(np.array([393.15, 253.15, 423.15, 233.15], "<f4").tobytes(), bytes(16))
    content = content.replace(np.array([100, 65000], "<u2").tobytes(), bytes(4))
    (tmp_path / "a").write_bytes(content + "<?xml?><settings><range>from 0 to 100 °C</range></settings>".encode())
    frames = as_recording(tmp_path / "a", {})
    assert (frames.frame_rate, codes(frames)) == (10, ["saturated"])
    assert frames.calibration.saturation == pytest.approx(files.kelvin(65535), abs=0.01)


@pytest.mark.parametrize(("times", "doubts"), [([0, 0.04], []), ([0, 40], ["timing"]), ([7e5, 7e5 + 0.04], ["timing"])])
def test_times_with_no_unit_are_doubted_unless_they_look_like_seconds(tmp_path, times, doubts):
    files.hdf5(tmp_path / "a", {"frames": COUNTS[:2], "time": times})
    assert codes(as_recording(tmp_path / "a", {})) == doubts


def test_matlabs_order_of_axes_holds_without_its_header(tmp_path):
    files.new_mat(tmp_path / "a", T=COUNTS.transpose(1, 2, 0))
    (tmp_path / "a").write_bytes(bytes(512) + (tmp_path / "a").read_bytes()[512:])
    assert_array_equal(as_recording(tmp_path / "a", {}).read(0, 6), COUNTS)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_disk_that_fills_under_a_netcdf_file(tmp_path):
    import resource

    (tmp_path / "a").write_bytes(files.seq(np.tile(COUNTS, (4, 4, 1))))
    done = subprocess.run(
        [sys.executable, "-B", "-m", "irthermo", "convert", tmp_path / "a", "--out", tmp_path / "a.nc"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
        capture_output=True,
        check=False,
    )
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["a"])
    assert b"free some space" in done.stderr


@pytest.mark.parametrize("step", [1e-4, 0.01, 0.1])
def test_a_flat_top_in_an_export_is_clipping_and_stuck_pixels_are_not(tmp_path, step):
    spot = 40 * np.exp(-np.sum((np.indices((60, 80)) - 30) ** 2, axis=0) / 100)
    frames = 295 + np.multiply.outer([0, 0.5, 1], spot) + np.random.default_rng(0).normal(0, 0.1, (3, 60, 80))
    frames = (frames / step).round() * step
    stuck = np.where(np.arange(80) == 5, 600, frames)
    for values, expected in ((frames, []), (stuck, []), (frames.clip(0, 330), ["saturated"])):
        np.save(tmp_path / "a.npy", values)
        assert codes(as_recording(tmp_path / "a.npy", {})) == expected
