"""The first bytes by which each binary format is recognised."""

import re
from collections.abc import Callable
from pathlib import Path

from irthermo._recordings.cedip import PtwReader
from irthermo._recordings.flir import FlirReader
from irthermo._recordings.infiray import IrgReader
from irthermo._recordings.infratec import IrbReader
from irthermo._recordings.jpeg import open_jpeg
from irthermo._recordings.reader import Reader
from irthermo._recordings.sfmov import SfmovReader
from irthermo._recordings.telops import HccReader
from irthermo._recordings.tiff import TiffReader

# How each format begins. Where that is only letters, a zero byte must follow, or a table might begin so too.
_SIGNATURES: dict[bytes, Callable[[Path], Reader]] = {
    rb"FFF\0": FlirReader,
    rb"\xff\xd8\xff": open_jpeg,
    rb"(?i:HdSize)\s": SfmovReader,
    rb"CED.{0,12}\0": PtwReader,
    rb"TC.[\x01-\x1f].{0,40}\0": HccReader,
    rb"\xffIRB\0": IrbReader,
    rb"(\xca\xac|\xba\xab|\xb0\x0b|\x04\xa0).{0,12}\0": IrgReader,
    rb"II[*+]\0|MM\0[*+]": TiffReader,
}


def reader_for(start: bytes) -> Callable[[Path], Reader] | None:
    """The reader of a file that begins with these bytes, if there is one."""
    return next((reader for pattern, reader in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL)), None)
