"""The first bytes by which each binary format is recognised."""

import re

from irthermo._recordings.cedip import PtwReader
from irthermo._recordings.flir import FlirJpegReader, FlirReader
from irthermo._recordings.infiray import IrgReader
from irthermo._recordings.infratec import IrbReader
from irthermo._recordings.reader import FileReader
from irthermo._recordings.sfmov import SfmovReader
from irthermo._recordings.telops import HccReader
from irthermo._recordings.tiff import TiffReader

# How each format begins. Where that is only letters, a zero byte must follow, or a table might begin so too.
_SIGNATURES: dict[bytes, type[FileReader]] = {
    rb"FFF\0": FlirReader,
    rb"\xff\xd8\xff": FlirJpegReader,
    rb"(?i:HdSize)\s": SfmovReader,
    rb"CED.{0,12}\0": PtwReader,
    rb"TC.[\x01-\x1f].{0,40}\0": HccReader,
    rb"\xffIRB\0": IrbReader,
    rb"(\xca\xac|\xba\xab).{0,12}\0": IrgReader,
    rb"II[*+]\0|MM\0[*+]": TiffReader,
}


def reader_for(start: bytes) -> type[FileReader] | None:
    """The reader of a file that begins with these bytes, if there is one."""
    return next((reader for pattern, reader in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL)), None)
