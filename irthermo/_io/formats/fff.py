"""One block of FLIR's FFF format: a directory of records, among them a picture and the camera's settings."""

import functools
import math
import struct
import zlib
from dataclasses import replace
from typing import IO, Literal, NamedTuple

import numpy as np

from irthermo._core.arrays import Array
from irthermo._io.formats.reader import bytes_at
from irthermo.radiometry._curves import Planck
from irthermo.radiometry._scene import Scene

SIGN = b"FFF\0"
_PICTURE, _CAMERA = 1, 0x20
_MOST_ENTRIES = 1024
_CAMERA_BYTES = 0x468
_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"


class Truncated(Exception):
    """The file ends inside the block."""


class Damaged(Exception):
    """The block contradicts itself. The text says how."""


class RawImage(NamedTuple):
    offset: int
    length: int
    order: str
    rows: int
    columns: int
    coding: Literal["plain", "png", "jpeg-ls"]
    lossy_error: int = 0


class Block(NamedTuple):
    end: int
    picture: RawImage | None
    camera: bytes  # the record, or nothing


def read_block(stream: IO[bytes], start: int, size: int) -> Block:
    """Follow the directory of the block at ``start``, in a file of ``size`` bytes."""
    header = _whole(stream, start, 32)
    order = next((order for order in "<>" if 100 <= struct.unpack_from(order + "I", header, 0x14)[0] < 200), None)
    if not header.startswith(SIGN) or order is None:
        raise Damaged("a frame has no known header")
    directory, count = struct.unpack_from(order + "II", header, 0x18)
    if not (0 < count <= _MOST_ENTRIES and 32 <= directory < 1 << 28):
        raise Damaged("a frame has an impossible directory")
    end = directory + 32 * count
    records: dict[int, tuple[int, int]] = {}
    for kind, offset, length in struct.iter_unpack(order + "H10xII12x", _whole(stream, start + directory, 32 * count)):
        if kind and length:
            records.setdefault(kind, (start + offset, length))
            end = max(end, offset + length)
    if end > 1 << 28:
        raise Damaged("a frame has an impossible size")
    camera = b""
    if _CAMERA in records:
        camera = _whole(stream, records[_CAMERA][0], min(records[_CAMERA][1], _CAMERA_BYTES))
        _order_of(camera)
    return Block(start + end, _picture(stream, *records[_PICTURE], size) if _PICTURE in records else None, camera)


def _whole(stream: IO[bytes], offset: int, count: int) -> bytes:
    content = bytes_at(stream, offset, count)
    if len(content) < count:
        raise Truncated
    return content


def _order_of(record: bytes) -> str:
    """Return a record's byte order, which is the one in which it begins with the number 2."""
    if record[:2] not in (b"\2\0", b"\0\2"):
        raise Damaged("a frame's pixels do not have 16 bits")
    return "<" if record[0] else ">"


def _picture(stream: IO[bytes], offset: int, length: int, size: int) -> RawImage:
    head = _whole(stream, offset, 32) + stream.read(256)
    order, data = _order_of(head), head[32:]
    columns, rows = struct.unpack_from(order + "HH", head, 2)
    picture = RawImage(offset + 32, length - 32, order, rows, columns, "plain")
    spare = picture.length - 2 * rows * columns
    if data.startswith(_PNG):
        picture, ending = picture._replace(coding="png"), b"IEND\xaeB`\x82"
        coded_shape = struct.unpack_from(">II", data.ljust(24), 16)[::-1]
    elif data.startswith(_JPEG) and (spare or data[3] == 0xF7) and b"\xff\xf7\0\x0b" in data:
        scan = data.partition(b"\xff\xda\0\x08")[2]
        picture, ending = picture._replace(coding="jpeg-ls", lossy_error=sum(scan[3:4])), b"\xff\xd9"
        coded_shape = struct.unpack_from(">HH", data.partition(b"\xff\xf7\0\x0b")[2].ljust(5), 1)
    elif 0 <= spare < max(32, 2 * min(rows, columns)):  # padding, and no row or column more
        if picture.offset + 2 * rows * columns > size:
            raise Truncated
        return picture
    else:
        raise Truncated if len(data) < 256 and offset + length > size else Damaged("a frame's size and length disagree")
    # Cameras leave out the last frame's padding. Only the coding's own end shows whether that is all.
    if offset + length > size and not bytes_at(stream, max(0, size - 64), 64).rstrip(b"\0").endswith(ending):
        raise Truncated
    if coded_shape != (rows, columns) or picture.length < 1:
        raise Damaged("a frame has two different sizes")
    return picture


def decode(coded: bytes, picture: RawImage) -> Array:
    """Return the counts in a compressed picture."""
    import imagecodecs

    if picture.coding == "png":
        _check_sums(coded)
    counts = np.empty((picture.rows, picture.columns), np.uint16)
    try:
        # Given the array to fill, a codec refuses a picture of any other size or type.
        (imagecodecs.png_decode if picture.coding == "png" else imagecodecs.jpegls_decode)(coded, out=counts)
    except (RuntimeError, ValueError) as error:
        raise Damaged(str(error)[:80]) from None
    # Against the standard, a PNG's samples are in the record's byte order.
    return counts.byteswap() if picture.coding == "png" and picture.order == "<" else counts


def _check_sums(png: bytes) -> None:
    """Check the checksums. The codec would pass over a wrong checksum, and return wrong pixels."""
    place = len(_PNG)
    while place < len(png) and png[place + 4 : place + 8] != b"IEND":
        end = place + 8 + int.from_bytes(png[place : place + 4])
        if zlib.crc32(png[place + 4 : end]).to_bytes(4) != png[end : end + 4]:
            raise Damaged("its checksum is wrong")
        place = end + 4


def field(camera: bytes, offset: int, layout: str) -> tuple[float, ...]:
    """Return numbers in a camera record, or NaN where it is too short for them."""
    layout = _order_of(camera) + layout if camera else layout
    size = struct.calcsize(layout)
    if len(camera) < offset + size:
        return (math.nan,) * len(struct.unpack(layout, bytes(size)))
    return struct.unpack_from(layout, camera, offset)


def stamp_of(camera: bytes) -> float:
    """Return the Unix time [ms], or NaN."""
    seconds, fraction = field(camera, 0x384, "II")
    return 1000 * seconds + fraction % 0x10000


def scene_in(camera: bytes) -> Scene | None:
    """Return the curve and settings, or None for a camera that was never calibrated."""
    if len(camera) < 0x310:
        return None
    return _scene(_order_of(camera), camera[0x20:0x40] + camera[0x58:0x64] + camera[0x70:0x84] + camera[0x308:0x310])


@functools.lru_cache(maxsize=256)  # frames with the same settings share one scene
def _scene(order: str, content: bytes) -> Scene | None:
    emissivity, distance, reflected, air, window, transmission, entered, humidity, r1, b, f, *constants, o, r2 = (
        struct.unpack(order + "16fif", content)
    )
    if not (all(0 < value < math.inf for value in (r1, r2, b)) and math.isfinite(f)):
        return None
    curve = Planck(r1=r1, r2=r2, b=b, f=f, o=float(o))
    humidity = humidity / 100 if humidity > 2 else humidity
    scene = Scene(curve, emissivity, reflected, air, distance, humidity, transmission, window, tuple(constants))
    # Some programs store the transmission that they worked out, which must follow the settings.
    is_entered = 0 < entered <= 1 and not abs(entered - scene.air_transmission) < 1e-5
    return replace(scene, entered_transmission=entered) if is_entered else scene
